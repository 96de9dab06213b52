// The flux ∫ f₁·n through parts of the boundary that closes the balance of finite volumes.
#pragma once

#include <slabfem/method/assembled/integrals.h>
#include <slabfem/method/assembled/lexicographic_space.h>

namespace slabfem::assembled
{
/// For each stage, from the cell-wise `residual` of the solution u, with the test functions `test`.
/// At a node that Dirichlet parts share, each takes its own pointwise flux, and the rest is shared
/// by area. Collective.
Vector balanced_flux(const FieldEquation &field, const LexicographicSpace &space,
                     const Element &test, const Columns &u, const SlabRules &rules,
                     const std::vector<Vector> &residual, const std::set<unsigned> &parts);
} // namespace slabfem::assembled
