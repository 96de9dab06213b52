// The source's part of the residual against the bubbles.
#pragma once

#include <slabfem/method/estimator/bubbles.h>
#include <slabfem/method/estimator/solved_slab.h>

namespace slabfem
{
/// To CellResiduals::moments. Collective.
void add_source_moments(const SolvedSlab &solved, const Bubbles &bubbles,
                        std::vector<Batch> &moments);
} // namespace slabfem
