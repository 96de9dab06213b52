// Solves a slab's equations: inexact Newton with a line search, around preconditioned GMRES.
// The preconditioner is kept from slab to slab for as long as it serves.
#pragma once

#include <slabfem/method/galerkin/slab_equations.h>
#include <slabfem/method/method.h>

namespace slabfem
{
class SlabSolver
{
public:
  /// The discretisation must outlive it.
  explicit SlabSolver(Discretization &discretization);

  /// The unknown blocks hold a plain first guess, whose residual the tolerance is relative to, and
  /// get the solution, expanded. `prediction`, if it has blocks, is used if it is the better guess.
  /// Adds to the report. Throws a SolverFailure.
  void solve(SlabEquations &equations, BlockVector &blocks, const BlockVector &prediction,
             SolveReport &report);

private:
  /// Returns why it gave up, or nothing. `is_settled` tells whether the last step was harmless.
  std::string iterate(SlabEquations &equations, BlockVector &blocks, double norm, double reference,
                      bool &is_settled, SolveReport &report);
  /// Full Newton steps until they are negligible, for when the residual's norm says too little.
  /// Returns false if they do not shrink.
  bool settle(SlabEquations &equations, BlockVector &blocks, SolveReport &report);
  /// Subtracts the Jacobian's inverse times the residual, whose norm is given, from `change`.
  /// Returns whether the residual was misleading.
  bool solve_linear(const SlabEquations &equations, double norm, const Gmres::Goal &goal,
                    BlockVector &change, SolveReport &report);
  /// For the unknown blocks.
  double size_of(const BlockVector &blocks) const;
  void rebuild(const SlabEquations &equations);

  Discretization &discretization;
  const Space &space;
  Gmres gmres;
  BlockVector residual;
  std::optional<StagePreconditioner> preconditioner;
  /// Iterations for each factor 10 in the first solve with the preconditioner; 0 before that.
  double fresh_cost = 0;
  bool is_stale = false;
};
} // namespace slabfem
