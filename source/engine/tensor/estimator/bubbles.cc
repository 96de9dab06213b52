#include <slabfem/engine/tensor/estimator/bubbles.h>
#include <slabfem/mesh/cells.h>

#include <cmath>

namespace slabfem::tensor
{
namespace
{
/// Of L_m − L_(m−2). For even m, a chain of L_m is continuous, so the projection removes all lower
/// degrees. For odd m, some must stay to keep the ends at zero.
double unresolved_mass(unsigned m, unsigned degree)
{
  double lower = 0;
  for (unsigned j = 1; j <= degree; j += 2)
    lower += 2 * j + 1;
  return 1.0 / (2 * m + 1) + (m % 2 == 1 ? 1 / lower : 0);
}
} // namespace

Matrix legendre_values(unsigned n, std::span<const double> points)
{
  Matrix values(points.size(), n);
  for (unsigned i = 0; i < values.rows; ++i)
    for (unsigned m = 0; m < n; ++m)
      values(i, m) =
          std::sqrt(2 * m + 1) * std::legendre(m, std::clamp(2 * points[i] - 1, -1., 1.));
  return values;
}

Matrix legendre_stiffness(unsigned n)
{
  Matrix stiffness(n, n);
  for (unsigned i = 0; i < n; ++i)
    for (unsigned j = i % 2; j < n; j += 2)
      stiffness(i, j) =
          2 * std::min(i, j) * (std::min(i, j) + 1) * std::sqrt((2 * i + 1) * (2 * j + 1));
  return stiffness;
}

Bubbles::Bubbles(unsigned dim, unsigned degree)
    : dim(dim), degree(degree), along(degree + 3, 2), across(degree + 3, degree + 1)
{
  const auto [values, eigenvectors] = symmetric_eigensystem(legendre_stiffness(degree + 1));
  // The least belongs to the constant, and all others are at least π².
  for (const double value : values)
    eigenvalues.push_back(value < 1 ? 0 : value);
  std::ranges::copy(eigenvectors.entries, across.entries.begin());
  for (unsigned k = 0; k < 2; ++k)
  {
    const unsigned m = degree + 1 + k;
    along(m, k) = 1 / std::sqrt(2 * m + 1);
    along(m - 2, k) = -1 / std::sqrt(2 * m - 3);
  }

  part.resize(2 * power(degree + 1, dim - 1));
  for (unsigned axis = 0; axis < dim; ++axis)
    for (unsigned index = 0; index < part.size(); ++index)
    {
      const unsigned m = degree + 1 + index / power(degree + 1, axis) % 2;
      Mode &mode = modes.emplace_back();
      mode.mass = unresolved_mass(m, degree);
      mode.full_mass = 1.0 / (2 * m + 1) + 1.0 / (2 * m - 3);
      mode.is_highest = m == degree + 2;
      for (unsigned a = 0, rest = index; a < dim; rest /= a++ == axis ? 2 : degree + 1)
      {
        const double eigenvalue = eigenvalues[rest % (degree + 1)];
        mode.stiffness[a] = a == axis ? 4 * (2 * m - 1) : mode.mass * eigenvalue;
        // The derivative of one bubble, tested with the next, is 2 at every degree.
        mode.transport[a] = a == axis ? 2 : mode.mass * std::sqrt(eigenvalue);
      }
    }
}

BubbleFactors Bubbles::values(std::span<const double> points) const
{
  const Matrix legendre = legendre_values(degree + 3, points);
  return {transpose(legendre * along), transpose(legendre * across)};
}

void Bubbles::add_moments(const BubbleFactors &tests, const Batch *weighted, Batch *moments) const
{
  for (unsigned axis = 0; axis < dim; ++axis)
  {
    apply_tensor(dim, tests.on(axis), weighted, part.data(), scratch);
    for (const Batch &moment : part)
      *moments++ += moment;
  }
}
} // namespace slabfem::tensor
