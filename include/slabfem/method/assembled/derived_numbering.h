// The unknowns of an element that has some at the nodes of continuous Q_p, and some inside cells.
// The mesh has settled which cells and ranks share each node, so no second search is needed.
#pragma once

#include <slabfem/mesh/numbering.h>

namespace slabfem::assembled
{
struct DerivedNumbering
{
  /// Collective. `counts` has the number of unknowns at each owned and ghost entry of `nodes`.
  DerivedNumbering(const Numbering &nodes, const std::vector<unsigned> &counts,
                   unsigned n_inside_cell);

  /// Its cell indices and constraints are for the caller to fill.
  std::shared_ptr<Numbering> numbering = std::make_shared<Numbering>();
  /// The local index of each node's first unknown.
  std::vector<unsigned> first_at_node;
  /// The inner unknowns follow this one, cell after cell.
  unsigned first_inside = 0;
};
} // namespace slabfem::assembled
