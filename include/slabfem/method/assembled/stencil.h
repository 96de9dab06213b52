// The small matrices with which a term of each kind enters a slab's equations.
#pragma once

#include <slabfem/method/assembled/element.h>
#include <slabfem/time/time_scheme.h>

namespace slabfem::assembled
{
/// A field on a slab: the start value y₀, the stages Y₁ … Y_n and, for an equation of second
/// order in time, the start value of y'.
using Columns = std::vector<Vector>;

/// Row i is Σ matrix(i, j) · vectors[j]. Vectors past the last count as zero.
std::vector<Vector> combine(const Matrix &matrix, std::span<const Vector> vectors);

Vector negated(Vector values);

/// Equation i gets Σ test(i, p) F(times[p], Σ value(p, j) · column j).
struct Stencil
{
  Vector times;
  Matrix test;
  Matrix value;
};

struct Stencils
{
  /// One unknown column and no time derivative, as in a projection.
  explicit Stencils(double time);
  /// `previous_end` is the slab's start as the slab before computed it, so that a jump of the
  /// data at that time is counted exactly once.
  Stencils(const TimeScheme &scheme, const Slab &slab, double previous_end);

  unsigned n_stages() const { return constant[0].test.rows; }

  double step = 0;
  /// For ∂ᵏF/∂tᵏ, by k, if F is linear in the field and does not depend on t.
  std::array<Stencil, 3> constant;
  /// For any F. Its derivative is the discrete one of its interpolant at the scheme's nodes.
  std::array<Stencil, 2> varying;
  /// Stage × point of `varying[1]`: that interpolant.
  Matrix interpolation;
  /// 1 × point of `varying[0]`: the mean over the slab.
  Matrix mean;
};
} // namespace slabfem::assembled
