#include <slabfem/mesh/locate.h>

#include "mapping.h"

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// In cell widths.
constexpr double round_off = 1e-10;
constexpr double curved_tolerance = 0.02;

/// The longest side of the box around a cell's nodes, if `point` is in or near that box.
std::optional<double> width_if_near(const CellMapping &mapping, const Point &point)
{
  Point lower = mapping.nodes[0];
  Point upper = lower;
  for (const Point &node : mapping.nodes)
    for (unsigned a = 0; a < mapping.dim; ++a)
    {
      lower[a] = std::min(lower[a], node[a]);
      upper[a] = std::max(upper[a], node[a]);
    }
  const double width = std::max({upper[0] - lower[0], upper[1] - lower[1], upper[2] - lower[2]});
  const double margin = (mapping.degree > 1 ? 0.5 : curved_tolerance) * width;
  for (unsigned a = 0; a < mapping.dim; ++a)
    if (!(point[a] >= lower[a] - margin && point[a] <= upper[a] + margin))
      return std::nullopt;
  return width;
}

Point residual(const CellMapping &mapping, const Point &reference, const Point &point)
{
  const Point image = mapping.position(reference);
  Point difference{};
  for (unsigned a = 0; a < mapping.dim; ++a)
    difference[a] = point[a] - image[a];
  return difference;
}

/// Newton's method, kept inside the cell, where the map is invertible.
Point invert(const CellMapping &mapping, const Point &point)
{
  Point reference{};
  std::fill_n(reference.begin(), mapping.dim, 0.5);
  for (unsigned iteration = 0; iteration < 40; ++iteration)
  {
    const Point difference = residual(mapping, reference, point);
    const Jacobian jacobian = mapping.jacobian(reference);
    const double volume = determinant(jacobian);
    double change = 0;
    for (unsigned a = 0; volume != 0 && a < mapping.dim; ++a)
    {
      Jacobian replaced = jacobian;
      for (unsigned i = 0; i < 3; ++i)
        replaced[i][a] = difference[i];
      const double next = std::clamp(reference[a] + determinant(replaced) / volume, 0.0, 1.0);
      change = std::max(change, std::abs(next - reference[a]));
      reference[a] = next;
    }
    if (change < 1e-14)
      break;
  }
  return reference;
}
} // namespace

std::optional<Location> locate(const Cells &cells, const Point &point)
{
  const double noise = 1e-15 * std::hypot(point[0], point[1], point[2]);
  std::optional<Location> nearest;
  for (unsigned cell = 0; cell < cells.size(); ++cell)
  {
    const CellMapping mapping = cell_mapping(cells, cell);
    const std::optional<double> width = width_if_near(mapping, point);
    if (!width)
      continue;
    const Point reference = invert(mapping, point);
    const Point miss = residual(mapping, reference, point);
    const double distance = std::hypot(miss[0], miss[1], miss[2]) / *width;
    if (distance <= round_off + noise / *width)
      return Location{cell, reference, 0};
    if (!cells.cartesian && distance < (nearest ? nearest->distance : curved_tolerance))
      nearest = Location{cell, reference, distance};
  }
  return nearest;
}
} // namespace slabfem
