// The error in time: one inexact Newton step from the solution towards that of the scheme of the
// next degree, on the same mesh and from the same start. While dG's jump, or else that scheme's
// residual, stays about the same, a few slabs scale the last result instead.
#pragma once

#include <slabfem/engine/tensor/estimator/time_gap.h>
#include <slabfem/slab/jacobian_solver.h>

namespace slabfem::tensor
{
class TimeError
{
public:
  TimeError(const TimeSettings &settings, const TimeScheme &scheme);

  /// `slowest` has each field's SlowestMode, and `jump` is that of SolutionNorms. Collective.
  /// Throws a SolverFailure.
  TimeGap measure(const TensorSlab &solved, const CellModels &models,
                  const std::vector<const BlockVector *> &slowest, double jump);

  /// Must be called before the discretisation that it last saw is destroyed.
  void forget_mesh();

  void save(Record &record) const;
  void load(const Record &record);

private:
  /// The reference's gap for a step that is `stretch` times as long, if a measure of the error that
  /// goes as the step to the power q + 1 is near enough to what it was then.
  std::optional<TimeGap> scaled(double stretch, double now, double then);
  /// Samples the source all over the slab, ends included, so that a switch or a pulse shows.
  TimeSamples dense_samples(const TensorSlab &solved) const;
  unsigned points_a_piece() const { return finer.n_stages() + 2; }
  BlockVector first_guess(const TensorSlab &solved) const;
  /// Minus the Jacobian's inverse times the residual.
  BlockVector newton_step(const TensorSlab &solved, const SlabEquations &equations,
                          const BlockVector &blocks, BlockVector &residual, double reduction);

  double duration;
  TimeScheme finer;
  std::optional<JacobianSolver> linear;

  /// Of the last slab for which the Newton step was taken, and the slabs since.
  struct Reference
  {
    double step = 0;
    /// 0 once the mesh has changed.
    double residual = 0;
    TimeGap gap;
    double n_uses = 0;
    double jump = 0;
  };
  Reference reference;
};
} // namespace slabfem::tensor
