#include <slabfem/space/axis_correction.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// In lengths of the box. Farther from the axis, Gauss's rule is accurate.
constexpr double largest_offset = 0.25;

/// The largest |x| on each face.
std::array<double, 6> reach_of_faces(const Cells &cells, unsigned cell)
{
  const unsigned n = cells.mapping_degree + 1;
  const unsigned n_nodes = power(n, cells.dim);
  const Point *nodes = &cells.mapping_nodes[std::size_t{cell} * n_nodes];
  std::array<double, 6> reach{};
  for (unsigned node = 0; node < n_nodes; ++node)
    for (unsigned axis = 0; axis < cells.dim; ++axis)
      if (const unsigned i = node / power(n, axis) % n; i == 0 || i == n - 1)
      {
        double &distance = reach[2 * axis + (i == 0 ? 0 : 1)];
        distance = std::max(distance, std::abs(nodes[node][0]));
      }
  return reach;
}
} // namespace

AxisCorrection::AxisCorrection(Rule gauss, double weight_exponent)
    : gauss(std::move(gauss)), fraction(weight_exponent - std::floor(weight_exponent))
{
}

AxisCorrection::Factors AxisCorrection::on(const Cells &cells, unsigned cell,
                                           const ReferenceBox &box)
{
  if (fraction == 0 || gauss.points.front() == 0)
    return {};
  const std::array<double, 6> reach = reach_of_faces(cells, cell);
  for (unsigned face = 0; face < 2 * cells.dim; ++face)
  {
    const unsigned axis = face / 2;
    const double length = (reach[face ^ 1U] - reach[face]) * (box.upper[axis] - box.lower[axis]);
    const double gap = face % 2 == 0 ? box.lower[axis] : 1 - box.upper[axis];
    const double distance = reach[face] + gap * (reach[face ^ 1U] - reach[face]);
    if (length <= 0 || distance > largest_offset * length)
      continue;
    Factors result{axis, factors(distance / length)};
    if (face % 2 == 1)
      std::reverse(result.values.begin(), result.values.end());
    return result;
  }
  return {};
}

const std::vector<double> &AxisCorrection::factors(double offset)
{
  std::vector<double> &result = known[offset];
  if (!result.empty())
    return result;
  const unsigned n = gauss.points.size();
  result.resize(n);
  // The integral from the axis to the far end, less that from the axis to the near end.
  for (const auto &[length, sign] : {std::pair{1 + offset, 1.0}, std::pair{offset, -1.0}})
  {
    Rule exact = jacobi_rule(n, fraction);
    for (double &point : exact.points)
      point = length * point - offset;
    const Matrix lagrange = lagrange_values(gauss.points, exact.points);
    for (unsigned i = 0; i < n; ++i)
      for (unsigned k = 0; k < n; ++k)
        result[i] += sign * std::pow(length, 1 + fraction) * exact.weights[k] * lagrange(k, i) /
                     (gauss.weights[i] * std::pow(gauss.points[i] + offset, fraction));
  }
  return result;
}
} // namespace slabfem
