// The error in time: one inexact Newton step from the solution towards that of the scheme of the
// next degree, on the same mesh and from the same start.
#pragma once

#include <slabfem/method/estimator/time_gap.h>

namespace slabfem
{
class TimeError
{
public:
  explicit TimeError(const TimeSettings &settings);

  /// Collective. Throws a SolverFailure.
  TimeGap measure(const SolvedSlab &solved, const std::vector<CellModel> &models);

  /// Must be called before the discretisation that it last saw is destroyed.
  void forget_mesh();

private:
  /// Samples the source all over the slab, ends included, so that a switch or a pulse shows.
  TimeSamples dense_samples(const SolvedSlab &solved) const;
  BlockVector first_guess(const SolvedSlab &solved) const;
  BlockVector solve_finer(const SolvedSlab &solved, const SlabStencil &stencil, double reduction);

  double duration;
  TimeScheme finer;
  std::optional<StagePreconditioner> preconditioner;
  std::optional<Gmres> gmres;
};
} // namespace slabfem
