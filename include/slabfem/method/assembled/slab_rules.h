// The time matrices of an assembled method. Its derivative of a term that varies in time is the
// scheme's own, of the interpolant, where SlabMatrices integrates by parts.
#pragma once

#include <slabfem/method/assembled/element.h>
#include <slabfem/slab/time_matrices.h>

namespace slabfem::assembled
{
/// A field on a slab, as cell-wise coefficients: the stages Y₁ … Y_n, the start value y₀ and, for
/// an equation of second order in time, the start value of y'.
using Columns = std::vector<Vector>;

/// Row i is Σ matrix(i, j) · vectors[j]. Vectors past the last count as zero.
std::vector<Vector> combine(const Matrix &matrix, std::span<const Vector> vectors);

/// The field at times in the unit slab.
std::vector<Vector> at_times(const TimeScheme &scheme, const Columns &field,
                             std::span<const double> points);

Vector negated(Vector values);

/// a + factor · b.
Vector added(Vector a, const Vector &b, double factor = 1);

/// The rule at n of its times only.
FieldsInTime part_of(const FieldsInTime &rule, unsigned first, unsigned n);

/// `terms` serves any F, and `conserved` its derivative ∂F/∂t by the interpolant, so that the gain
/// of F is exact. `start` and `end` are the times for the data's limits from inside the slab.
struct SlabRules : TimeMatrices
{
  /// One unknown column and no time derivative, as in a projection or a steady problem.
  explicit SlabRules(double time);
  /// `nodal` has the switches of the boundary data and the flux, which are taken at nodes in time
  /// if they can be.
  SlabRules(const TimeScheme &scheme, const Slab &slab, const SwitchingTimes &all,
            const SwitchingTimes &nodal);

  /// Whether the data may jump at the start.
  bool may_jump = false;
  /// Whether data switch between the nodes in time. They are then projected, not interpolated, so
  /// that no pulse is lost, and the solution's end value need not meet them.
  bool projects_data = false;

  /// For ∂ᵏF/∂tᵏ, by k, if F is affine in the field and does not depend on t.
  std::array<FieldsInTime, 3> at_stages;
  /// For ∂F/∂t, if F depends on t: by the interpolant or projection that `dirichlet` has too.
  FieldsInTime rate_of_data;
  /// 1 × stage: the mean over the slab.
  Matrix stage_weights = Matrix::identity(1);
};
} // namespace slabfem::assembled
