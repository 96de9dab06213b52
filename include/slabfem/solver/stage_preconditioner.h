// The preconditioner of a slab system: its coefficients are frozen in time, and the time matrices
// diagonalised, which leaves one shifted spatial problem for each mode.
#pragma once

#include <slabfem/solver/multigrid.h>
#include <slabfem/time/time_scheme.h>

namespace slabfem
{
/// A term of a slab's Jacobian.
struct StageTerm
{
  Pairing pairing = Pairing::mass;
  Channels channels;
  std::vector<SampledCoefficient> coefficients;
};

/// What the preconditioner inverts.
struct StageSystem
{
  /// On the stages of u, which are the leading blocks.
  std::vector<StageTerm> terms;
  std::vector<TimeMode> modes;
  /// The streamline and Robin parts of each mode's form.
  ShiftedForm common;
  /// With κ > 0, the stages of w follow those of u, and the system is
  ///   terms(u) + κ K w = f,   constraint_scale · (M w − K u) = g.
  double rigidity = 0;
  double constraint_scale = 1;

  /// For each mode and term, the number that the term's time matrix acts as.
  std::vector<Complex> weights() const;
};

class StagePreconditioner
{
public:
  /// The hierarchy and the kernel must outlive it.
  StagePreconditioner(SpaceHierarchy &hierarchy, CellKernel &kernel, const StageSystem &system,
                      const Strategy &strategy);

  /// Whether it was built for about these time matrices.
  bool suits(const StageSystem &system) const;

  void apply(const BlockVector &residual, BlockVector &result);

private:
  void factorise_mixed(SpaceHierarchy &hierarchy, CellKernel &kernel, const ShiftedForm &form,
                       const Strategy &strategy);
  void apply_mixed(unsigned mode, const BlockVector &residual, BlockVector &result);

  std::vector<TimeMode> modes;
  std::vector<Complex> weights;
  std::vector<std::shared_ptr<ShiftedSolver>> solvers;

  double root_rigidity, constraint_scale;
  /// With κ > 0, each mode has two solvers, and these are their shifts.
  std::vector<Complex> shifts;
  std::optional<BlockOperator> mass;
  BlockVector intermediate, tested;
};
} // namespace slabfem
