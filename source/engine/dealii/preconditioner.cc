#include <slabfem/engine/dealii/preconditioner.h>

#include <cmath>

namespace slabfem::general
{
namespace
{
using Complex = std::complex<double>;

/// By which share a weight may drift before new factors pay.
constexpr double largest_drift = 0.05;

/// target −= along · (functional · target); returns the product.
double project_out(const Communicator &communicator, const BlockVector &functional,
                   const BlockVector &along, double *target)
{
  const double amount = communicator.sum(dot(functional[0], target, along.n_owned()));
  add_scaled(target, -amount, along[0], along.n_owned());
  return amount;
}
} // namespace

void FloatingField::remove_mean(const Communicator &communicator, double *block) const
{
  project_out(communicator, mean, one, block);
}

double FloatingField::balance(const Communicator &communicator, double *residual) const
{
  return project_out(communicator, one, mean, residual);
}

ModeWeights mode_weights(const std::vector<TimeMode> &modes, const std::vector<Matrix> &in_time)
{
  ModeWeights result;
  for (const TimeMode &mode : modes)
  {
    const auto form = [&](const Matrix &matrix)
    {
      Complex sum = 0;
      for (unsigned k = 0; k < matrix.entries.size(); ++k)
        sum +=
            mode.from_stages[k / matrix.rows] * matrix.entries[k] * mode.to_stages[k % matrix.rows];
      return sum;
    };
    std::vector<Complex> &weights = result.emplace_back();
    for (const Matrix &matrix : in_time)
    {
      const Complex weight = form(matrix) / form(Matrix::identity(matrix.rows));
      weights.push_back(mode.is_real ? weight.real() : weight);
    }
  }
  return result;
}

ModePreconditioner::ModePreconditioner(const Spaces &spaces, const std::vector<bool> &is_fixed,
                                       System own_system, const Strategy &strategy)
    : spaces(spaces), system(std::move(own_system)), row_factors(spaces.dofs->n_owned)
{
  for (unsigned field = 0; field < spaces.n_fields(); ++field)
    for (const unsigned dof : spaces.unknowns(field))
      row_factors[dof] = system.is_solved[field] && !is_fixed[dof] ? 1 : 0;
  for (const FloatingField &floating : system.floating)
    pin(floating);
  const bool is_direct = strategy.type == SolverType::direct;
  if (!is_direct)
    choose_signs();

  for (const std::vector<Complex> &weights : system.weights)
  {
    // The multigrid gets the real matrix with the weights' moduli.
    std::vector<fe::CombinedMatrix::Term> terms;
    for (std::size_t k = 0; k < weights.size(); ++k)
      terms.push_back({is_direct ? weights[k] : std::abs(weights[k]), system.matrices[k]});
    const fe::CombinedMatrix matrix(terms, row_factors);
    solvers.push_back({is_direct
                           ? fe::direct_inverse(matrix, system.is_exact)
                           : fe::multigrid_inverse(matrix, system.is_elliptic && !strategy.is_hard,
                                                   spaces.element(0).degree > 1),
                       matrix.is_complex});
  }
  system.matrices.clear();
}

/// One of its equations follows from the others, and gives way to a fixed value.
void ModePreconditioner::pin(const FloatingField &floating)
{
  const Communicator &communicator = spaces.communicator();
  const std::vector<unsigned> &dofs = spaces.unknowns(floating.field);
  const auto found =
      std::ranges::find_if(dofs, [&](unsigned dof) { return std::abs(spaces.ones[dof]) > 0.5; });
  if (communicator.min(found != dofs.end() ? communicator.rank() : HUGE_VAL) == communicator.rank())
    row_factors[*found] = 0;
}

void ModePreconditioner::choose_signs()
{
  std::vector<double> traces(spaces.n_fields());
  for (std::size_t k = 0; k < system.matrices.size(); ++k)
  {
    const std::vector<double> diagonal = system.matrices[k]->diagonal();
    for (unsigned field = 0; field < traces.size(); ++field)
      for (const unsigned dof : spaces.unknowns(field))
        traces[field] += std::abs(system.weights[0][k]) * row_factors[dof] * diagonal[dof];
  }
  spaces.communicator().sum(traces);
  for (unsigned field = 0; field < traces.size(); ++field)
    for (const unsigned dof : spaces.unknowns(field))
      row_factors[dof] = std::copysign(row_factors[dof], traces[field]);
}

bool ModePreconditioner::suits(const ModeWeights &weights, const std::vector<bool> &is_solved) const
{
  const auto is_near = [](Complex own, Complex other)
  { return std::abs(own - other) <= largest_drift * std::abs(own); };
  return is_solved == system.is_solved &&
         std::ranges::equal(system.weights, weights,
                            [&](const auto &own, const auto &other)
                            { return std::ranges::equal(own, other, is_near); });
}

void ModePreconditioner::apply_mode(const TimeMode &mode, Solver &solver,
                                    const BlockVector &residual, BlockVector &result)
{
  const std::size_t n = row_factors.size();
  const unsigned n_stages = mode.from_stages.size();
  // Real and imaginary parts alternate, or follow each other.
  const std::size_t stride = solver.is_complex ? 2 : 1;
  const std::size_t offset = solver.is_complex ? 1 : n;
  right.assign(2 * n, 0);
  left.assign(2 * n, 0);
  for (unsigned block = 0; block < residual.n_blocks(); ++block)
  {
    if (!spaces.has_own_unknowns(block / n_stages))
      continue;
    const Complex weight = mode.from_stages[block % n_stages];
    for (const double *entry = residual[block];
         const unsigned dof : spaces.unknowns(block / n_stages))
    {
      const double value = row_factors[dof] * *entry++;
      right[dof * stride] += weight.real() * value;
      right[dof * stride + offset] += weight.imag() * value;
    }
  }
  solver.inverse->apply(right.data(), left.data());
  if (!solver.is_complex &&
      std::ranges::any_of(mode.from_stages, [](Complex weight) { return weight.imag() != 0; }))
    solver.inverse->apply(right.data() + n, left.data() + n);
  for (unsigned block = 0; block < result.n_blocks(); ++block)
  {
    const Complex weight = mode.to_stages[block % n_stages];
    for (double *entry = result[block]; const unsigned dof : spaces.unknowns(block / n_stages))
      *entry++ += std::abs(row_factors[dof]) * (weight.real() * left[dof * stride] -
                                                weight.imag() * left[dof * stride + offset]);
  }
}

void ModePreconditioner::apply(const BlockVector &residual, BlockVector &result)
{
  result.set_zero();
  for (std::size_t mode = 0; mode < solvers.size(); ++mode)
    apply_mode(system.modes[mode], solvers[mode], residual, result);
  const unsigned n_stages = result.n_blocks() / spaces.n_fields();
  for (const FloatingField &floating : system.floating)
    for (unsigned i = 0; i < n_stages; ++i)
      floating.remove_mean(spaces.communicator(), result[floating.field * n_stages + i]);
}
} // namespace slabfem::general
