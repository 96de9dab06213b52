// The common refinement of two meshes of one domain, whatever their partitions: either two
// refinements of the same trees, or two unrelated boxes.
#pragma once

#include <slabfem/mesh/cells.h>
#include <slabfem/mesh/gather.h>

#include <span>
#include <vector>

namespace slabfem
{
/// A box in a cell's reference coordinates. Unused axes span [0, 1].
struct ReferenceBox
{
  Point lower{0, 0, 0};
  Point upper{1, 1, 1};

  bool operator==(const ReferenceBox &) const = default;
};

class Overlay
{
public:
  /// The intersection of one target cell with one source cell. A box that is the whole cell
  /// equals ReferenceBox{} exactly.
  struct Piece
  {
    unsigned target_cell = 0;
    /// The source cell's place in what `fetch` returns.
    unsigned source_slot = 0;
    ReferenceBox in_target;
    ReferenceBox in_source;
  };

  /// Collective.
  Overlay(const Cells &source, const Cells &target);

  /// They tile this rank's target cells, and are sorted by target cell.
  const std::vector<Piece> &pieces() const { return all_pieces; }

  /// Collective. From `width` numbers for each source cell of this rank, gives `width` numbers
  /// for each source slot.
  std::vector<double> fetch(std::span<const double> cell_data, unsigned width) const;

private:
  std::vector<Piece> all_pieces;
  Gather source_cells;
};
} // namespace slabfem
