#include <slabfem/solver/smoother.h>

#include <random>

namespace slabfem
{
Smoother::Smoother(const LevelOperator &level, unsigned n_steps, double range, const Sector &sector)
    : step(level.create_vector()), level(level), n_steps(n_steps)
{
  // Between its ends, where mass or stiffness dominates, the spectrum bulges off the real axis
  // by the sector's angle. A narrow range makes the polynomial small on a rounder set.
  const double bulge = std::sin(sector.angle / 2);
  const double largest = (1.1 + 0.2 * bulge * bulge) * estimate_largest_eigenvalue(sector.middle);
  const double smallest = largest * (1 / range + 0.5 * bulge * bulge * bulge);
  centre = (largest + smallest) / 2;
  radius = (largest - smallest) / 2;
}

/// Turned to the middle of its sector, the operator has a positive definite real part, which
/// weighs mass and stiffness as their moduli do. These are Lanczos steps on that.
double Smoother::estimate_largest_eigenvalue(double middle)
{
  constexpr unsigned most_steps = 8;
  const Space &space = level.space;
  const unsigned n = space.n_owned();
  const auto cosine = static_cast<float>(std::cos(middle));
  const auto sine = static_cast<float>(std::sin(middle));
  std::vector<float> root(n);
  std::vector<float> vector(n);
  std::vector<float> previous(n);
  std::minstd_rand random(1 + space.communicator().rank());
  double length = 0;
  for (unsigned i = 0; i < n; ++i)
    if (const Complex inverse = entries(level.inverse_diagonal())[i]; inverse != 0.0)
    {
      const double square = inverse.real() * inverse.real() + inverse.imag() * inverse.imag();
      root[i] =
          static_cast<float>(std::sqrt(square / (cosine * inverse.real() - sine * inverse.imag())));
      vector[i] = static_cast<float>(random() % 2001) - 1000.5F;
      length += vector[i] * vector[i];
    }
  length = std::sqrt(space.communicator().sum(length));

  ComplexVector product = level.create_vector();
  Matrix tridiagonal(most_steps, most_steps);
  for (unsigned k = 0; k < most_steps && length > 1e-2; ++k)
  {
    const auto scale = static_cast<float>(1 / length);
    for (unsigned i = 0; i < n; ++i)
      entries(step)[i] = (vector[i] *= scale) * root[i];
    std::fill(product.begin(), product.end(), ComplexBatch{});
    level.add_product(step, product);
    const float coupling = k == 0 ? 0 : static_cast<float>(length);
    std::array<double, 2> sums{};
    for (unsigned i = 0; i < n; ++i)
    {
      const ComplexFloat value = entries(product)[i];
      previous[i] =
          root[i] * (cosine * value.real() + sine * value.imag()) - coupling * previous[i];
      sums[0] += previous[i] * vector[i];
      sums[1] += previous[i] * previous[i];
    }
    space.communicator().sum(sums);
    tridiagonal(k, k) = sums[0];
    if (k > 0)
      tridiagonal(k, k - 1) = tridiagonal(k - 1, k) = length;
    for (unsigned i = 0; i < n; ++i)
      previous[i] -= static_cast<float>(sums[0]) * vector[i];
    vector.swap(previous);
    length = std::sqrt(std::max(0.0, sums[1] - sums[0] * sums[0]));
  }
  return std::max(1.0, symmetric_eigensystem(tridiagonal).first.back());
}

void Smoother::correct(ComplexVector &solution, ComplexVector &defect)
{
  level.add_product(step, defect);
  iterate(solution, defect, Start::corrected, false);
}

void Smoother::smooth(ComplexVector &solution, ComplexVector &defect, bool updates_defect)
{
  iterate(solution, defect, Start::zero, updates_defect);
}

void Smoother::iterate(ComplexVector &solution, ComplexVector &defect, Start start,
                       bool updates_defect)
{
  const ComplexBatch *__restrict inverse = level.inverse_diagonal().data();
  double rho = radius / centre;
  for (unsigned k = 0; k < n_steps; ++k)
  {
    const double next_rho = k == 0 ? rho : 1 / (2 * centre / radius - rho);
    const auto keep = static_cast<float>(rho * next_rho);
    const auto gain = static_cast<float>(k == 0 ? -1 / centre : -2 * next_rho / radius);
    rho = next_rho;
    const bool is_used = k + 1 < n_steps || updates_defect;
    ComplexBatch *x = solution.data();
    ComplexBatch *d = step.data();
    const ComplexBatch *r = defect.data();
    for (std::size_t i = 0, n = step.size(); i < n; ++i)
    {
      const ComplexBatch jacobi = gain * multiply(inverse[i], r[i]);
      const ComplexBatch change = k == 0 ? jacobi : keep * d[i] + jacobi;
      x[i] = k > 0 ? x[i] + change : start == Start::zero ? change : x[i] + d[i] + change;
      if (is_used)
        d[i] = change;
    }
    if (is_used)
      level.add_product(step, defect);
  }
}
} // namespace slabfem
