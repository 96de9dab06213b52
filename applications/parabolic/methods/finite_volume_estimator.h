// The error of finite volumes in 1D, in L2(H1), slab by slab.
//
// Space: the scheme's fluxes at the cuts extend to a continuous flux σ that balances the source
// exactly, and the part is the distance of σ/a from u_x (Prager and Synge).
// Time: the distance from the slab solved once more, by dG of the next degree, plus what the
// difference at its end adds to later slabs.
// Transfer: what the projection loses, d, adds at most ‖d‖²/2a to the squared error while it
// decays, and no more than ‖d_x‖² a unit of time. The initial projection's loss counts for space.
#pragma once

#include <slabfem/method/assembled/assembled_method.h>
#include <slabfem/method/assembled/slab_system.h>

namespace slabfem::assembled
{
class FiniteVolumeEstimator
{
public:
  /// `test` and `integrals` are the scheme's.
  FiniteVolumeEstimator(Context &context, const LexicographicSpace &space, const Element &test,
                        const Integrals &integrals);

  Estimate estimate(const TrialSlab &solved);

private:
  /// Means over the slab, at the points.
  struct Means
  {
    Vector diffusion, capacity;
  };

  /// By cell, squared.
  Vector flux_mismatch(const Columns &u, const SlabRules &rules, const Means &means);
  Columns finer_solution(const TrialSlab &solved);
  /// Squared.
  double time_error(const TrialSlab &solved, const Means &means);
  /// By cell, squared. `sample` gives a quantity of what was projected, at the points.
  Vector projection_loss(const TrialSlab &solved, const std::shared_ptr<const Quadrature> &points,
                         const std::function<Vector(Quantity)> &sample) const;

  Context &context;
  const LexicographicSpace &space;
  double duration;
  Grid grid;
  std::shared_ptr<const Quadrature> quadrature;
  Sampler value, slope;
  Expression diffusion, capacity;
  /// The terms without the flux, on the intervals between the points.
  CompiledIntegrals between_points;
  TimeScheme finer_scheme;
  SlabSystem finer_system;
};
} // namespace slabfem::assembled
