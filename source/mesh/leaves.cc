#include "leaves.h"

#include "curve.h"
#include "partition.h"

namespace slabfem
{
namespace
{
/// An ancestor stays split as long as any leaf in it wants to be deeper. So a leaf that ends at
/// `depth` holds another at least this deep.
unsigned forced_depth(const CellKey &leaf, unsigned depth, const CellKey &other)
{
  return std::min(depth, n_common_ancestors(leaf, other));
}

/// Sweeps both ways along the curve; the ends of a stretch speak for all of it.
void stop_partial_merges(const Cells &cells, std::vector<unsigned> &depths)
{
  const std::vector<CellKey> &keys = cells.keys;
  const auto sweep = [&]
  {
    for (std::size_t i = 1; i < keys.size(); ++i)
      depths[i] = std::max(depths[i], forced_depth(keys[i - 1], depths[i - 1], keys[i]));
    for (std::size_t i = keys.size(); i-- > 1;)
      depths[i - 1] = std::max(depths[i - 1], forced_depth(keys[i], depths[i], keys[i - 1]));
  };
  sweep();
  if (cells.communicator.size() == 1)
    return;

  std::array<Seed, 2> ends{};
  if (!keys.empty())
    ends = {{{keys.front(), depths.front()}, {keys.back(), depths.back()}}};
  const auto all_ends = all_gather(ends, cells.communicator);
  if (keys.empty())
    return;
  for (const auto &other_ends : all_ends)
    for (const Seed &end : other_ends)
      for (const std::size_t i : {std::size_t{0}, keys.size() - 1})
        depths[i] = std::max(depths[i], forced_depth(end.key, end.depth, keys[i]));
  sweep();
}

bool is_valid(const CellKey &key, unsigned n_trees, unsigned dim)
{
  if (key.tree >= n_trees || key.depth > maximum_depth(dim))
    return false;
  for (unsigned a = 0; a < 3; ++a)
    if (key.index[a] >= (a < dim ? 1U << key.depth : 1))
      return false;
  return true;
}
} // namespace

std::vector<CellKey> grow_seeds(std::vector<Seed> seeds, unsigned dim,
                                const Communicator &communicator)
{
  const auto n_after_split = [dim](const Seed &seed)
  { return seed.depth > seed.key.depth ? 1U << dim : 1U; };
  while (communicator.any(
      std::ranges::any_of(seeds, [](const Seed &seed) { return seed.depth > seed.key.depth; })))
  {
    std::size_t n = 0;
    for (const Seed &seed : seeds)
      n += n_after_split(seed);
    std::vector<Seed> next;
    next.reserve(n);
    for (const Seed &seed : seeds)
      if (n_after_split(seed) == 1)
        next.push_back(seed);
      else
        for (unsigned which = 0; which < 1U << dim; ++which)
          next.push_back({child(seed.key, which), seed.depth});
    seeds = std::move(next);
    even_out(seeds, communicator);
  }
  std::vector<CellKey> keys(seeds.size());
  std::ranges::transform(seeds, keys.begin(), &Seed::key);
  return keys;
}

std::optional<std::vector<CellKey>> adapted_leaves(const Cells &cells,
                                                   std::vector<unsigned> wanted_depths)
{
  stop_partial_merges(cells, wanted_depths);
  if (!cells.communicator.any(!std::ranges::equal(cells.keys, wanted_depths, {}, &CellKey::depth)))
    return std::nullopt;

  std::vector<Seed> seeds;
  seeds.reserve(cells.size());
  for (unsigned cell = 0; cell < cells.size(); ++cell)
  {
    const CellKey &key = cells.keys[cell];
    const unsigned depth = wanted_depths[cell];
    if (depth >= key.depth)
      seeds.push_back({key, depth});
    // Of the cells that merge, the first stands for all.
    else if (((key.index[0] | key.index[1] | key.index[2]) & ((1U << (key.depth - depth)) - 1)) ==
             0)
      seeds.push_back({ancestor(key, depth), depth});
  }
  return grow_seeds(std::move(seeds), cells.dim, cells.communicator);
}

std::vector<CellKey> merge_siblings(std::span<const CellKey> keys, unsigned dim)
{
  const unsigned last = (1U << dim) - 1;
  std::vector<CellKey> result;
  for (std::size_t i = 0; i < keys.size(); ++i)
  {
    const CellKey parent = ancestor(keys[i], std::max(keys[i].depth, 1U) - 1);
    const bool is_whole = i + last < keys.size() && keys[i] == child(parent, 0) &&
                          keys[i + last] == child(parent, last);
    result.push_back(is_whole ? parent : keys[i]);
    i += is_whole ? last : 0;
  }
  return result;
}

bool tile_trees(std::span<const CellKey> keys, unsigned n_trees, unsigned dim,
                const Communicator &communicator)
{
  bool is_broken =
      !std::ranges::all_of(keys, [&](const CellKey &key) { return is_valid(key, n_trees, dim); });
  for (std::size_t i = 1; !is_broken && i < keys.size(); ++i)
    is_broken = curve_end(keys[i - 1], dim) != curve_start(keys[i], dim);
  if (communicator.any(is_broken))
    return false;

  CurvePoint reached;
  for (const auto &[start, end] : all_gather(curve_range(keys, dim), communicator))
    if (start != end)
    {
      if (start != reached)
        return false;
      reached = end;
    }
  return reached == CurvePoint{n_trees, 0};
}
} // namespace slabfem
