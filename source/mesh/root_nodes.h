// The nodes of a forest in which no tree is refined, read straight off the joins. p4est's general
// method spends some 25 µs on each tree in 3D, which is many times a solve with Q1.
#pragma once

#include "p4est_api.h"
#include "partition.h"

namespace slabfem
{
/// Collective. The ranks have those stretches of the trees, and a node belongs to its first tree.
template <unsigned dim>
ForestNodes number_root_nodes(const typename P4est<dim>::Connectivity &joins, unsigned degree,
                              const Cuts &trees, const Communicator &communicator);
} // namespace slabfem
