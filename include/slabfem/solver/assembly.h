// The sparse matrix of a matrix-free operator.
#pragma once

#include <slabfem/solver/sparse.h>
#include <slabfem/space/block_operator.h>

namespace slabfem
{
/// The operator has as many inputs as outputs; row `unknown · n_blocks + block` belongs to a
/// block's unknown. Constraints are eliminated, and Dirichlet unknowns keep only their diagonal.
/// `extra_diagonal`, if any, is added for each owned unknown.
SparseMatrix assemble(const BlockOperator &block_operator,
                      std::span<const double> extra_diagonal = {});
} // namespace slabfem
