// Finds the cell that holds a point.
#pragma once

#include <slabfem/mesh/cells.h>

#include <optional>

namespace slabfem
{
struct Location
{
  unsigned cell = 0;
  /// In [0, 1]^dim.
  Point reference{};
  /// How far the point lies outside the cell, in cell widths; 0 if inside up to round-off.
  double distance = 0;
};

/// The first own cell that holds `point`, borders included; does not communicate. Failing that,
/// a curved cell that just misses it, as polynomials only approximate a curved boundary. If
/// several ranks find one, take the least `distance`, then the lowest rank.
std::optional<Location> locate(const Cells &cells, const Point &point);
} // namespace slabfem
