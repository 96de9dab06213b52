#include <slabfem/solver/smoother.h>

#include <random>

namespace slabfem
{
namespace
{
/// From 1/d: the real number Re(d · e^(−i angle))^(−½), or zero.
ComplexVector inverse_root(const ComplexVector &inverse, double angle)
{
  const double cosine = std::cos(angle);
  const double sine = std::sin(angle);
  ComplexVector result(inverse.size());
  for (std::size_t i = 0; i < result.size(); ++i)
  {
    const Batch real = part_of<0>(inverse[i]);
    const Batch imaginary = part_of<1>(inverse[i]);
    const Batch square = real * real + imaginary * imaginary;
    Batch value = square > 0 ? square / (cosine * real - sine * imaginary) : Batch{};
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      value[lane] = std::sqrt(value[lane]);
    result[i] = complex_batch(value, Batch{});
  }
  return result;
}

/// Random numbers, and zeros where `support` has them.
ComplexVector noise(const ComplexVector &support, unsigned seed)
{
  std::linear_congruential_engine<std::uint32_t, 1664525, 1013904223, 0> random(seed);
  ComplexVector result(support.size());
  for (std::size_t i = 0; i < result.size(); ++i)
  {
    ComplexBatch values{};
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      values[2 * lane] = static_cast<float>(random() >> 21U) - 1023.5F;
    result[i] = support[i] != 0 ? values : ComplexBatch{};
  }
  return result;
}
} // namespace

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
  const std::size_t n = step.size();
  const ComplexBatch turn =
      complex_batch(broadcast(std::cos(middle)), broadcast(-std::sin(middle)));
  // These three are real: `root` is zero in the imaginary parts, and so are the others.
  const ComplexVector root = inverse_root(level.inverse_diagonal(), middle);
  ComplexVector vector = noise(root, 1 + space.communicator().rank());
  ComplexVector previous(n);
  double length = 0;
  for (const ComplexBatch &entry : vector)
    length += sum_of_lanes(part_of<0>(entry * entry));
  length = std::sqrt(space.communicator().sum(length));

  ComplexVector product(n);
  Matrix tridiagonal(most_steps, most_steps);
  float diagonal = 0;
  for (unsigned k = 0; k < most_steps && length > 1e-2; ++k)
  {
    const auto scale = static_cast<float>(1 / length);
    for (std::size_t i = 0; i < n; ++i)
    {
      vector[i] = (vector[i] - diagonal * previous[i]) * scale;
      step[i] = vector[i] * root[i];
      product[i] = ComplexBatch{};
    }
    level.add_product(step, product);
    const float coupling = k == 0 ? 0 : static_cast<float>(length);
    Batch along{};
    Batch square{};
    for (std::size_t i = 0; i < n; ++i)
    {
      previous[i] = root[i] * multiply(turn, product[i]) - coupling * previous[i];
      along += part_of<0>(previous[i] * vector[i]);
      square += part_of<0>(previous[i] * previous[i]);
    }
    std::array sums{sum_of_lanes(along), sum_of_lanes(square)};
    space.communicator().sum(sums);
    tridiagonal(k, k) = sums[0];
    if (k > 0)
      tridiagonal(k, k - 1) = tridiagonal(k - 1, k) = length;
    diagonal = static_cast<float>(sums[0]);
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
