// The error in time: one inexact Newton step from the solution towards that of the scheme of the
// next degree, on the same mesh and from the same start. While the mesh, the step and the size of
// that scheme's residual stay the same, a few slabs scale the last result instead.
#pragma once

#include <slabfem/method/estimator/time_gap.h>

namespace slabfem
{
class TimeError
{
public:
  explicit TimeError(const TimeSettings &settings);

  /// `slowest` is that of SlowestMode. Collective. Throws a SolverFailure.
  TimeGap measure(const SolvedSlab &solved, const std::vector<CellModel> &models,
                  const BlockVector *slowest);

  /// Must be called before the discretisation that it last saw is destroyed.
  void forget_mesh();

  void save(Record &record) const;
  void load(const Record &record);

private:
  /// Samples the source all over the slab, ends included, so that a switch or a pulse shows.
  TimeSamples dense_samples(const SolvedSlab &solved) const;
  BlockVector first_guess(const SolvedSlab &solved) const;
  /// Minus the Jacobian's inverse times the residual, whose norm is given.
  BlockVector newton_step(Discretization &discretization, const SlabEquations &equations,
                          BlockVector &residual, double norm, double reduction);

  double duration;
  TimeScheme finer;
  std::optional<StagePreconditioner> preconditioner;
  std::optional<Gmres> gmres;

  /// Of the last slab for which the Newton step was taken, and the slabs since.
  struct Reference
  {
    double step = 0;
    double residual = 0;
    TimeGap gap;
    double n_uses = 0;
  };
  Reference reference;
};
} // namespace slabfem
