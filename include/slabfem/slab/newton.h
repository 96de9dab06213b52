// Solves a slab's equations: inexact Newton with a line search, around preconditioned GMRES. Where
// that fails, Picard's iteration leads up to it, and then continuation along Newton's homotopy
// F(y) = μ F(y₀), for μ from 1 to 0. The preconditioner is kept for as long as it serves.
#pragma once

#include <slabfem/slab/jacobian_solver.h>
#include <slabfem/solver/reduced_basis.h>

namespace slabfem
{
class Newton
{
public:
  /// The context must outlive it.
  Newton(SlabContext &context, std::shared_ptr<const FieldSpaces> field_spaces,
         const SystemSize &size);
  Newton(SlabContext &context, const Discretization &discretization)
      : Newton(context, discretization.spaces(), discretization.size())
  {
  }

  /// The unknown blocks hold a plain first guess, whose residual the tolerance is relative to, and
  /// get the solution, expanded. `prediction`, if it has blocks, is used if it is the better guess.
  /// Adds to the report. Throws a SolverFailure.
  void solve(SlabEquations &equations, BlockVector &blocks, const BlockVector &prediction,
             SolveReport &report);

private:
  /// One call of `solve`.
  class Attempt;

  SlabContext &context;
  std::shared_ptr<const FieldSpaces> spaces;
  JacobianSolver linear;
  BlockVector residual;
  /// Iterations for each factor 10 in the first solve with the preconditioner; 0 before that.
  double fresh_cost = 0;
  bool is_stale = false;
  /// For linear problems. It rests at first, unless it looks promising, and for longer each time
  /// that it does not pay.
  ReducedBasis basis;
  unsigned slabs_to_rest = 0;
  unsigned last_rest = 0;
  /// Whether the last call of `solve` has failed.
  bool has_failed = false;
};
} // namespace slabfem
