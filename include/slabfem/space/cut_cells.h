// The cells and boundary faces in which a formula is not smooth, each split into boxes that close
// in on the trouble: to round-off at a point, to a sixteenth of the cell along a line.
#pragma once

#include <slabfem/expression/smoothness.h>
#include <slabfem/mesh/overlay.h>

#include <optional>

namespace slabfem
{
struct CutCell
{
  unsigned cell = 0;
  /// The cell, or a face of it.
  ReferenceBox whole;
  std::vector<ReferenceBox> parts;
};

/// For the times from `start` to `end`. With a boundary `part`, of its faces.
std::vector<CutCell> find_cut_cells(const Cells &cells, const SmoothnessTest &test, double start,
                                    double end, std::optional<unsigned> part = {});
} // namespace slabfem
