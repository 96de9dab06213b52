// What a time discretisation supplies for one solve: small matrices over a block vector
//
//   [ stages of u | stages of w, for fourth-order equations | known vectors ].
#pragma once

#include <slabfem/input/problem.h>
#include <slabfem/time/time_scheme.h>

namespace slabfem
{
/// Σ over `times` of weights(i, ·) times a function's value, for each stage i.
struct TimeSamples
{
  std::vector<double> times;
  Matrix weights;
};

struct Stencil
{
  struct Quadrature
  {
    TimeSamples test;
    /// For each order of time derivative: time × block.
    std::array<Matrix, 3> trial;
  };

  unsigned n_stages = 1;
  unsigned n_unknowns = 1;
  unsigned n_blocks = 1;
  /// For all terms but the next.
  Quadrature terms;
  /// For a highest derivative whose coefficient depends on t but not on u.
  Quadrature leading;
  TimeSamples source;
  /// The stages' Dirichlet values are those of this time derivative of the data.
  TimeSamples dirichlet;
  unsigned dirichlet_derivative = 0;
  std::vector<TimeMode> modes;
  double step = 1;

  /// Stage × block: the stages of u (field 0) or of w (field 1).
  Matrix stages_of(unsigned field) const;
};

/// cG or dG on a slab. The known vectors are u(t₀), then p(t₀) for second order in time.
class SlabStencil : public Stencil
{
public:
  SlabStencil(const TimeScheme &scheme, const Problem &problem, const Slab &slab);

  /// For a source that is singular at a time shortly before the slab, or at its start, as a weakly
  /// singular memory kernel makes it at the start of the run: Gauss rules graded towards that time.
  void grade_source(const TimeScheme &scheme, const Slab &slab, double singular_time);

  /// Point × block: u (derivative 0) or p (derivative 1) at times in the unit slab.
  Matrix at(const TimeScheme &scheme, std::span<const double> points, unsigned derivative) const;

private:
  Quadrature quadrature(const TimeRule &rule, const Slab &slab) const;

  /// For u and p: (start value and stages) × block.
  std::vector<Matrix> fields;
};
} // namespace slabfem
