// The derivative of a slab's share of the goal with respect to the slab's blocks.
#pragma once

#include <slabfem/goal/enriched_problem.h>
#include <slabfem/method/quantities/functionals.h>

namespace slabfem
{
class GoalGradient
{
public:
  /// The problem must outlive it.
  explicit GoalGradient(const EnrichedProblem &richer);

  struct Result
  {
    /// For all blocks.
    BlockVector of_blocks;
    /// For the rows of the residual at Dirichlet nodes, of which a flux is a sum.
    BlockVector of_reactions;
  };
  /// `rule` has the unit times and the weights with which the quantity enters the goal. The blocks
  /// hold the stored slab. Collective.
  Result evaluate(const SlabMatrices &matrices, const BlockVector &blocks, const StoredSlab &stored,
                  const Rule &rule);

private:
  const EnrichedProblem &richer;
  Functionals functionals;
};
} // namespace slabfem
