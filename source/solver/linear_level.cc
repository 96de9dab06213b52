#include <slabfem/solver/linear_level.h>
#include <slabfem/solver/smoother.h>

namespace slabfem
{
namespace
{
/// Of the residual. Solving more accurately does not improve the cycle.
constexpr double reduction = 0.05;
constexpr unsigned most_jacobi_steps = 50;
constexpr unsigned most_ml_steps = 3;
/// Above it, Jacobi's steps would leave smooth errors that the residual does not show.
constexpr double largest_ratio_for_jacobi = 3000;

ComplexBatch spread(Complex value)
{
  return complex_batch(broadcast(value.real()), broadcast(value.imag()));
}
} // namespace

LinearLevelSolver::LinearLevelSolver(const LevelOperator &level, double stiffness_ratio,
                                     std::function<SparseMatrix()> assemble)
    : level(level), assemble(std::move(assemble)),
      // On a mesh that is small, no error is very smooth.
      needs_ml(std::min<double>(stiffness_ratio, level.space.numbering().n_global) >
               largest_ratio_for_jacobi),
      preconditioned(level.create_vector()), direction(preconditioned), product(preconditioned)
{
}

void LinearLevelSolver::solve(ComplexVector &solution, ComplexVector &defect)
{
  if (needs_ml && !ml)
    ml = algebraic_multigrid(assemble(), false);
  std::fill(solution.begin(), solution.end(), ComplexBatch{});
  std::fill(direction.begin(), direction.end(), ComplexBatch{});
  double target = 0;
  Complex last_rho = 1;
  for (unsigned k = 0; k < (ml ? most_ml_steps : most_jacobi_steps); ++k)
  {
    if (ml && k > 0 && products(level.space, defect, defect).second <= target)
      return;
    precondition(defect);
    const auto [rho, square] = products(level.space, defect, preconditioned);
    if (k == 0)
      target = reduction * reduction * square;
    if (square <= target || rho == 0.0)
      return;
    const ComplexBatch beta = spread(k == 0 ? 0 : rho / last_rho);
    last_rho = rho;
    for (std::size_t i = 0; i < direction.size(); ++i)
    {
      direction[i] = multiply(beta, direction[i]) - preconditioned[i];
      product[i] = ComplexBatch{};
    }
    level.add_product(direction, product);
    const Complex curvature = products(level.space, product, direction).first;
    if (curvature == 0.0)
      return;
    const ComplexBatch alpha = spread(rho / curvature);
    for (std::size_t i = 0; i < direction.size(); ++i)
    {
      solution[i] += multiply(alpha, direction[i]);
      defect[i] += multiply(alpha, product[i]);
    }
  }
  needs_ml = true;
}

void LinearLevelSolver::precondition(const ComplexVector &defect)
{
  if (!ml)
  {
    for (std::size_t i = 0; i < defect.size(); ++i)
      preconditioned[i] = multiply(level.inverse_diagonal()[i], defect[i]);
    return;
  }
  const std::size_t n = level.space.n_owned();
  right.resize(2 * n);
  left.resize(2 * n);
  bool is_complex = false;
  for (std::size_t i = 0; i < n; ++i)
  {
    right[i] = entries(defect)[i].real();
    right[n + i] = entries(defect)[i].imag();
    is_complex = is_complex || right[n + i] != 0;
  }
  is_complex = level.space.communicator().any(is_complex);
  ml->solve(right.data(), left.data(), is_complex ? 2 : 1);
  for (std::size_t i = 0; i < n; ++i)
    entries(preconditioned)[i] = Complex(left[i], is_complex ? left[n + i] : 0);
  level.clear_unowned(preconditioned);
}
} // namespace slabfem
