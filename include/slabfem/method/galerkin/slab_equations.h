// The discrete equations of one solve: their residual, and its Jacobian.
#pragma once

#include <slabfem/method/galerkin/discretization.h>

namespace slabfem
{
/// What a memory term adds.
struct MemoryShare
{
  const MemoryKernel *kernel = nullptr;
  std::vector<StageTerm> terms;
  /// What the past adds to the residual; it may have no blocks.
  BlockVector past;
};

class SlabEquations
{
public:
  /// `blocks` holds the stencil's known vectors. The first two arguments must outlive it.
  SlabEquations(Discretization &discretization, const Stencil &stencil, const BlockVector &blocks,
                const MemoryShare &memory = {});

  void impose_dirichlet(BlockVector &blocks) const;

  /// Returns the residual's norm, and makes the Jacobian that of `blocks`, which it expands.
  double evaluate(BlockVector &blocks, BlockVector &residual);

  const BlockOperator &jacobian() const { return linearised; }
  const StageSystem &system() const { return frozen; }
  /// Whether the Jacobian's coefficients differ from slab to slab.
  bool varies() const;

private:
  std::optional<SampledCoefficient> streamline_at(double t, const BlockVector &blocks);
  void add(BlockOperator &target, const std::vector<StageTerm> &terms) const;
  void add_mixed_terms();
  void add_robin_term();
  /// For an operator's blocks, from matrices for the stages of u's equation and for all blocks.
  Channels fitted(const BlockOperator &target, const Channels &channels) const;

  Discretization &discretization;
  const Stencil &stencil;
  BlockOperator whole, linearised;
  StageSystem frozen;
  BlockVector load;
};
} // namespace slabfem
