#include <slabfem/mesh/overlay.h>

#include "box_overlay.h"
#include "curve.h"
#include "partition.h"

namespace slabfem
{
namespace
{
/// Where a cell lies in an ancestor.
ReferenceBox box_within(const CellKey &key, unsigned ancestor_depth, unsigned dim)
{
  const unsigned n = 1U << (key.depth - ancestor_depth);
  ReferenceBox box;
  for (unsigned a = 0; n > 1 && a < dim; ++a)
  {
    box.lower[a] = double(key.index[a] % n) / n;
    box.upper[a] = box.lower[a] + 1.0 / n;
  }
  return box;
}

/// The source cells that meet this rank's stretch of the target, in order; `wanted` names them.
std::vector<CellKey> keys_on_own_stretch(const Cells &source, const Cells &target,
                                         Gather::Lists &wanted)
{
  struct Offer
  {
    CellKey key;
    unsigned cell;
  };
  const unsigned dim = source.dim;
  const auto ranges = all_gather(curve_range(target.keys, dim), source.communicator);
  std::map<int, std::vector<Offer>> offers;
  for (int rank = 0; rank < source.communicator.size(); ++rank)
  {
    const CurveRange &range = ranges[rank];
    const auto first = std::ranges::partition_point(source.keys, [&](const CellKey &key)
                                                    { return curve_end(key, dim) <= range.start; });
    const auto last = std::ranges::partition_point(source.keys, [&](const CellKey &key)
                                                   { return curve_start(key, dim) < range.end; });
    if (first >= last)
      continue;
    std::vector<Offer> &list = offers[rank];
    list.reserve(last - first);
    for (auto key = first; key != last; ++key)
      list.push_back({*key, static_cast<unsigned>(key - source.keys.begin())});
  }

  std::vector<CellKey> keys;
  for (const auto &[rank, list] : slabfem::exchange(offers, source.communicator))
  {
    std::vector<unsigned> &cells = wanted[rank];
    for (const Offer &offer : list)
    {
      keys.push_back(offer.key);
      cells.push_back(offer.cell);
    }
  }
  return keys;
}

std::vector<Overlay::Piece> overlay_forests(const Cells &source, const Cells &target,
                                            Gather::Lists &wanted)
{
  const unsigned dim = source.dim;
  const std::vector<CellKey> keys = keys_on_own_stretch(source, target, wanted);
  std::vector<Overlay::Piece> pieces;
  pieces.reserve(keys.size() + target.size());
  for (unsigned cell = 0, slot = 0; cell < target.size() && slot < keys.size();)
  {
    const CellKey &to = target.keys[cell];
    const CellKey &from = keys[slot];
    const CellKey &finer = to.depth > from.depth ? to : from;
    pieces.push_back(
        {cell, slot, box_within(finer, to.depth, dim), box_within(finer, from.depth, dim)});
    const CurvePoint end = curve_end(finer, dim);
    cell += curve_end(to, dim) == end ? 1 : 0;
    slot += curve_end(from, dim) == end ? 1 : 0;
  }
  return pieces;
}
} // namespace

Overlay::Overlay(const Cells &source, const Cells &target)
{
  Gather::Lists wanted;
  all_pieces = source.box_cells == target.box_cells ? overlay_forests(source, target, wanted)
                                                    : overlay_boxes(source, target, wanted);
  source_cells = Gather(wanted, source.communicator);
}

std::vector<double> Overlay::fetch(std::span<const double> cell_data, unsigned width) const
{
  return source_cells(cell_data, width);
}
} // namespace slabfem
