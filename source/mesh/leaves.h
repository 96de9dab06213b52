// Lists of leaves, worked out on keys alone. Each is cut into stretches of the curve, one a rank;
// neighbours may still differ by any number of levels. Whatever takes or holds a
// communicator is collective.
#pragma once

#include <slabfem/mesh/cells.h>

#include <optional>
#include <span>
#include <vector>

namespace slabfem
{
/// A cell that is to be split uniformly, down to `depth`.
struct Seed
{
  CellKey key;
  unsigned depth = 0;
};

/// Ranks trade cells as they grow, so none holds much more than its share.
std::vector<CellKey> grow_seeds(std::vector<Seed> seeds, unsigned dim,
                                const Communicator &communicator);

/// The fewest leaves that are nowhere coarser than the depth wanted for the cell that is there
/// now; nothing if these are the present ones.
std::optional<std::vector<CellKey>> adapted_leaves(const Cells &cells,
                                                   std::vector<unsigned> wanted_depths);

/// With each whole family among these leaves replaced by its parent.
std::vector<CellKey> merge_siblings(std::span<const CellKey> keys, unsigned dim);

/// Whether the keys of all ranks tile the trees, in order.
bool tile_trees(std::span<const CellKey> keys, unsigned n_trees, unsigned dim,
                const Communicator &communicator);
} // namespace slabfem
