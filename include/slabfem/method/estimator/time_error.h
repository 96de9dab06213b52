// The error in time: one inexact Newton step from the solution towards that of the scheme of the
// next degree, on the same mesh and from the same start. The gap at the slab's end adds to those of
// the other slabs for as long as the equation lets it live.
#pragma once

#include <slabfem/method/estimator/cell_model.h>
#include <slabfem/method/estimator/solved_slab.h>

namespace slabfem
{
class TimeError
{
public:
  struct Result
  {
    /// In L2(H1).
    double square = 0;
    /// Of u at the slab's end, in H1.
    double size = 0;
  };

  explicit TimeError(const TimeSettings &settings);

  /// Collective. Throws a SolverFailure.
  Result measure(const SolvedSlab &solved, const std::vector<CellModel> &models);

  /// Must be called before the discretisation that it last saw is destroyed.
  void forget_mesh();

private:
  /// Samples the source all over the slab, ends included, so that a switch or a pulse shows.
  TimeSamples dense_samples(const Slab &slab) const;
  BlockVector solve_finer(const SolvedSlab &solved, const SlabStencil &stencil);

  double duration;
  TimeScheme finer;
  std::optional<StagePreconditioner> preconditioner;
  std::optional<Gmres> gmres;
};
} // namespace slabfem
