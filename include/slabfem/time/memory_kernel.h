// The memory term ∫ K(t − τ) g(τ) dτ, from the start to t, at a cost a slab that does not grow.
//
// The present slab is integrated with the true kernel, whose singularity at 0 may be weak. For the
// earlier slabs K is replaced by a sum of exponentials Re Σ wⱼ exp(−λⱼ s), so the past is a fixed
// number of real history values H. They are 0 at the start. On a slab, g is a polynomial, given by
// its values at nodes in [0, 1]:
//
//   memory term = local g + from_history H(t₀),      H(t₁) = decay H(t₀) + into_history g.
//
// H means the same whatever the step, the scheme and the nodes, which may all change between slabs.
// It does depend on the constructor's arguments. Each history is of the size of g or less.
#pragma once

#include <slabfem/base/polynomial.h>
#include <slabfem/expression/expression.h>
#include <slabfem/time/time_scheme.h>

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

namespace slabfem
{
/// The memory term at points of a slab.
struct PointWeights
{
  /// Point × node.
  Matrix local;
  /// Point × history.
  Matrix from_history;
};

/// The memory term against the test functions, on the unit slab as ∫ f ψᵢ in time_scheme.h.
struct SlabWeights
{
  /// Stage × node.
  Matrix local;
  /// Stage × history.
  Matrix from_history;
  /// History × history; zero but for blocks of size 1 and 2 on the diagonal.
  Matrix decay;
  /// History × node.
  Matrix into_history;
};

/// Copies are cheap and share the fit, which is the same on all ranks.
class MemoryKernel
{
public:
  /// `kernel` is a function of s on (0, horizon], and the horizon is End − Start. The fit's error,
  /// in the L1 norm that steps down to `shortest_step` feel, is at most `tolerance` times the
  /// kernel's L1 norm. Shorter steps are served too; the error grows at most as 1/step. Throws an
  /// InputError if the kernel is not a finite number somewhere, or not integrable. Where the
  /// kernel allows, the fit holds for lags up to `headroom` horizons, so that it can be `extended`.
  MemoryKernel(const Expression &kernel, double horizon, double shortest_step, double tolerance,
               double headroom = 1);

  /// The same histories for another horizon. Empty if the fit does not hold that far: a new fit
  /// would need more of the past than the histories have kept.
  std::optional<MemoryKernel> extended(double horizon) const;

  /// If not, there are no histories, and the caller keeps all slabs and uses `past`.
  bool has_fit() const;
  unsigned n_histories() const;
  /// A line for the log.
  std::string description() const;

  SlabWeights weights(const TimeScheme &scheme, double step, std::span<const double> nodes) const;
  PointWeights pointwise(double step, std::span<const double> nodes,
                         std::span<const double> unit_points) const;

  /// Stage × node: what g on `earlier_slab` adds to the tested memory term on `slab`.
  Matrix past(const TimeScheme &scheme, const Slab &slab, const Slab &earlier_slab,
              std::span<const double> nodes) const;
  /// Point × node: the same at points of `slab`.
  Matrix past_pointwise(const Slab &slab, const Slab &earlier_slab, std::span<const double> nodes,
                        std::span<const double> unit_points) const;

  /// Lags s in (0, length), and weights that include K(s), for ∫ K(s) g(s) ds over (0, length). It
  /// has 24 points (48 if K changes sign), and is accurate to 1e-11 while g is as smooth as a wave
  /// of 6 periods.
  Rule convolution_rule(double length) const;
  /// The same with as many points as functions like `sample`, of the lag, need for that accuracy:
  /// a few if it is nearly a polynomial, more if it oscillates or has kinks.
  Rule convolution_rule(double length, const std::function<double(double)> &sample) const;

private:
  class Implementation;
  std::shared_ptr<const Implementation> implementation;
};
} // namespace slabfem
