// Integration against K(s) ds on (0, horizon], for a kernel that may be weakly singular at 0, jump
// or oscillate. Panels shrink towards 0 and towards each jump, and what is left at 0 is a point
// mass.
#pragma once

#include "panels.h"

#include <slabfem/expression/expression.h>
#include <slabfem/expression/program.h>

namespace slabfem
{
class KernelMeasure
{
public:
  static constexpr unsigned highest_degree = 47;

  /// Throws an InputError if the kernel is not finite or not integrable.
  KernelMeasure(const Expression &kernel, double horizon);

  double horizon() const { return panels.back().high; }
  /// ∫ |K|.
  double norm() const { return l1_norm; }
  std::vector<double> values(const std::vector<double> &lags) const;
  std::vector<double> slopes(const std::vector<double> &lags) const;

  /// Many points that resolve K, with plain weights. It leaves out the mass at 0.
  Rule grid(const Interval &lags, unsigned degree) const;
  /// Weights that include K and the mass at 0: exact for polynomials of the degree.
  Rule fine_rule(const Interval &lags, unsigned degree) const;
  /// As `fine_rule`, with degree/2 + 1 points where K keeps its sign, else with degree + 1.
  Rule short_rule(const Interval &lags, unsigned degree) const;

private:
  /// ∫ K and ∫ |K|.
  std::pair<double, double> masses(const Interval &panel) const;
  /// Of (0, length), from values of K at lags down to about `shortest`.
  double extrapolate_mass(double length, double shortest) const;

  mutable Program kernel;
  mutable Program slope;
  /// By the number of points.
  std::vector<Rule> gauss_rules;
  std::vector<Interval> panels;
  /// For each panel, a short rule of the highest degree for all lags below it.
  std::vector<Rule> rules_below;
  double mass_at_zero = 0;
  double l1_norm = 0;
};
} // namespace slabfem
