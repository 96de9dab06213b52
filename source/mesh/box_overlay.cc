// Cell borders are fractions of the box and are compared in integers, so that borders which
// coincide leave no slivers.
#include "box_overlay.h"

#include "mapping.h"
#include "partition.h"

#include <cmath>
#include <limits>
#include <unordered_map>

namespace slabfem
{
namespace
{
__extension__ using Wide = __int128;

/// Covers [index, index + 1] / (trees · 2^depth) of the box on each axis.
struct GridCell
{
  std::array<std::int64_t, 3> index{};
  std::int64_t depth = 0;

  bool operator==(const GridCell &) const = default;
};

struct GridHash
{
  std::size_t operator()(const GridCell &cell) const
  {
    std::size_t hash = cell.depth;
    for (const std::int64_t index : cell.index)
      hash = (hash ^ static_cast<std::size_t>(index)) * 0x9e3779b97f4a7c15U;
    return hash;
  }
};

struct Bounds
{
  static constexpr double huge = std::numeric_limits<double>::max();
  Point lower{huge, huge, huge};
  Point upper{-huge, -huge, -huge};

  void include(const Point &low, const Point &high)
  {
    for (unsigned a = 0; a < 3; ++a)
    {
      lower[a] = std::min(lower[a], low[a]);
      upper[a] = std::max(upper[a], high[a]);
    }
  }

  bool meets(const Point &low, const Point &high) const
  {
    for (unsigned a = 0; a < 3; ++a)
      if (high[a] < lower[a] || low[a] > upper[a])
        return false;
    return true;
  }
};

/// Of each rank's cells. The margin covers the two meshes' different round-off.
std::vector<Bounds> rank_bounds(const Cells &cells)
{
  Bounds own;
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    own.include(cell_mapping(cells, cell).nodes.front(), cell_mapping(cells, cell).nodes.back());
  for (unsigned a = 0; cells.size() > 0 && a < 3; ++a)
  {
    const double margin = 1e-14 * (std::abs(own.lower[a]) + std::abs(own.upper[a]));
    own.lower[a] -= margin;
    own.upper[a] += margin;
  }
  return all_gather(own, cells.communicator);
}

GridCell grid_cell(const Cells &cells, unsigned cell, const Bounds &box)
{
  const CellKey &key = cells.keys[cell];
  const Point centre = cells.position(cell, {0.5, 0.5, 0.5});
  GridCell result{{}, key.depth};
  for (unsigned a = 0; a < cells.dim; ++a)
  {
    const double in_trees =
        (centre[a] - box.lower[a]) / (box.upper[a] - box.lower[a]) * cells.box_cells[a];
    const double in_tree = (key.index[a] + 0.5) / (1U << key.depth);
    result.index[a] = (std::llround(in_trees - in_tree) << key.depth) + key.index[a];
  }
  return result;
}

/// The source cells near this rank's target cells, and their ancestors.
class SourceTrees
{
public:
  SourceTrees(const Cells &source, const Cells &target) : source(source), target(target) {}

  void add(GridCell cell, unsigned slot)
  {
    slots[cell] = slot;
    while (cell.depth > 0)
    {
      cell = {{cell.index[0] / 2, cell.index[1] / 2, cell.index[2] / 2}, cell.depth - 1};
      if (!slots.try_emplace(cell, is_split).second)
        return;
    }
  }

  void cut(const GridCell &to, unsigned cell, std::vector<Overlay::Piece> &pieces) const
  {
    std::array<std::int64_t, 3> first{};
    std::array<std::int64_t, 3> last{};
    for (unsigned a = 0; a < source.dim; ++a)
    {
      const Wide n = Wide{target.box_cells[a]} << to.depth;
      first[a] = static_cast<std::int64_t>(Wide{to.index[a]} * source.box_cells[a] / n);
      last[a] = static_cast<std::int64_t>((Wide{to.index[a] + 1} * source.box_cells[a] - 1) / n);
    }
    for (std::int64_t k = first[2]; k <= last[2]; ++k)
      for (std::int64_t j = first[1]; j <= last[1]; ++j)
        for (std::int64_t i = first[0]; i <= last[0]; ++i)
          descend({{i, j, k}, 0}, to, cell, pieces);
  }

private:
  void descend(const GridCell &from, const GridCell &to, unsigned cell,
               std::vector<Overlay::Piece> &pieces) const
  {
    Overlay::Piece piece;
    for (unsigned a = 0; a < source.dim; ++a)
    {
      // In a unit that divides both cells.
      const Wide from_width = Wide{target.box_cells[a]} << to.depth;
      const Wide to_width = Wide{source.box_cells[a]} << from.depth;
      const Wide from_start = from.index[a] * from_width;
      const Wide to_start = to.index[a] * to_width;
      const Wide lower = std::max(from_start, to_start);
      const Wide upper = std::min(from_start + from_width, to_start + to_width);
      if (lower >= upper)
        return;
      piece.in_source.lower[a] = fraction(lower - from_start, from_width);
      piece.in_source.upper[a] = fraction(upper - from_start, from_width);
      piece.in_target.lower[a] = fraction(lower - to_start, to_width);
      piece.in_target.upper[a] = fraction(upper - to_start, to_width);
    }

    piece.target_cell = cell;
    piece.source_slot = slots.at(from);
    if (piece.source_slot != is_split)
      pieces.push_back(piece);
    else
      for (unsigned which = 0; which < 1U << source.dim; ++which)
      {
        GridCell half{{}, from.depth + 1};
        for (unsigned a = 0; a < source.dim; ++a)
          half.index[a] = 2 * from.index[a] + (which >> a & 1U);
        descend(half, to, cell, pieces);
      }
  }

  static double fraction(Wide part, Wide whole)
  {
    return double(static_cast<std::int64_t>(part)) / double(static_cast<std::int64_t>(whole));
  }

  static constexpr unsigned is_split = std::numeric_limits<unsigned>::max();
  const Cells &source;
  const Cells &target;
  std::unordered_map<GridCell, unsigned, GridHash> slots;
};

struct Offer
{
  GridCell place;
  unsigned cell = 0;
};

/// Drops the offers that no piece uses, and renumbers the slots.
Gather::Lists keep_used(const std::map<int, std::vector<Offer>> &offers, unsigned n_offers,
                        std::vector<Overlay::Piece> &pieces)
{
  std::vector<bool> is_used(n_offers);
  for (const Overlay::Piece &piece : pieces)
    is_used[piece.source_slot] = true;
  Gather::Lists wanted;
  std::vector<unsigned> new_slots;
  unsigned n_used = 0;
  for (const auto &[rank, list] : offers)
    for (const Offer &offer : list)
    {
      new_slots.push_back(n_used);
      if (is_used[new_slots.size() - 1])
      {
        wanted[rank].push_back(offer.cell);
        ++n_used;
      }
    }
  for (Overlay::Piece &piece : pieces)
    piece.source_slot = new_slots[piece.source_slot];
  return wanted;
}
} // namespace

std::vector<Overlay::Piece> overlay_boxes(const Cells &source, const Cells &target,
                                          Gather::Lists &wanted)
{
  const Communicator &communicator = source.communicator;
  const std::vector<Bounds> bounds = rank_bounds(target);
  const Bounds own = rank_bounds(source)[communicator.rank()];
  Bounds box;
  for (const Bounds &part : bounds)
    box.include(part.lower, part.upper);

  std::map<int, std::vector<Offer>> offers;
  for (int rank = 0; rank < communicator.size(); ++rank)
    if (bounds[rank].meets(own.lower, own.upper))
      for (unsigned cell = 0; cell < source.size(); ++cell)
        if (const auto nodes = cell_mapping(source, cell).nodes;
            bounds[rank].meets(nodes.front(), nodes.back()))
          offers[rank].push_back({grid_cell(source, cell, box), cell});
  offers = slabfem::exchange(offers, communicator);

  SourceTrees trees(source, target);
  unsigned n_offers = 0;
  for (const auto &[rank, list] : offers)
    for (const Offer &offer : list)
      trees.add(offer.place, n_offers++);
  std::vector<Overlay::Piece> pieces;
  for (unsigned cell = 0; cell < target.size(); ++cell)
    trees.cut(grid_cell(target, cell, box), cell, pieces);
  wanted = keep_used(offers, n_offers, pieces);
  return pieces;
}
} // namespace slabfem
