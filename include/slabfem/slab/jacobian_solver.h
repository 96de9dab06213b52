// Preconditioned GMRES on a slab's Jacobian. The equations of a system may differ in their units by
// many orders of magnitude, so each field's rows are scaled by the size of their own terms.
#pragma once

#include <slabfem/slab/engine.h>
#include <slabfem/solver/gmres.h>

namespace slabfem
{
class JacobianSolver
{
public:
  /// The context must outlive it.
  JacobianSolver(SlabContext &context, const FieldSpaces &spaces, const SystemSize &size);
  JacobianSolver(SlabContext &context, const Discretization &discretization)
      : JacobianSolver(context, *discretization.spaces(), discretization.size())
  {
  }

  /// Whether it has a preconditioner that was built for about these time matrices.
  bool is_ready_for(const SlabEquations &equations) const;
  void rebuild(const SlabEquations &equations);

  /// Chooses the rows' scales from the Jacobian at `blocks`, and from the residual of a first
  /// guess, which is not scaled. For a system it needs a preconditioner.
  void equilibrate(const SlabEquations &equations, const BlockVector &blocks,
                   const BlockVector &residual);
  void scale(BlockVector &residual) const { multiply(residual, 1); }
  void unscale(BlockVector &residual) const { multiply(residual, -1); }

  /// As Gmres::correct, for a scaled residual.
  Gmres::Outcome correct(const SlabEquations &equations, BlockVector &residual, BlockVector &change,
                         const Gmres::Goal &goal, unsigned most_iterations);

  double norm(const BlockVector &vector) const;

  const SystemSize size;

private:
  void multiply(BlockVector &rows, int exponent) const;
  std::vector<double> norms_by_field(const BlockVector &vector, const TimeMatrices &matrices) const;

  SlabContext &context;
  Communicator communicator;
  Gmres gmres;
  std::unique_ptr<SlabPreconditioner> preconditioner;
  /// By field; none for one field.
  std::vector<double> scales;
  BlockVector unscaled;
};
} // namespace slabfem
