// Cuts an interval into panels on which a function is a polynomial, up to a tolerance.
#pragma once

#include <slabfem/base/polynomial.h>

#include <functional>

namespace slabfem
{
struct Interval
{
  double low = 0;
  double high = 0;

  double length() const { return high - low; }
  double at(double unit_point) const { return low + unit_point * length(); }
};

/// The values at many points.
using Sampler = std::function<std::vector<double>(const std::vector<double> &points)>;

/// Interpolation at a number of Gauss points, and a check of it at other points.
class Interpolation
{
public:
  explicit Interpolation(unsigned n_points);
  /// Estimates the L1 norm of the error.
  double error(const Sampler &function, const Interval &panel) const;

private:
  /// The nodes, then the points of the check.
  std::vector<double> points;
  Matrix to_checks;
};

struct Panels
{
  /// In ascending order.
  std::vector<Interval> intervals;
  /// The sum of the errors above the tolerance, where the limit on panels was reached.
  double unresolved = 0;
};

/// Halves the worst panel until each has an error of at most `tolerance`.
Panels refine(const std::vector<Interval> &start, const Sampler &function,
              const Interpolation &interpolation, double tolerance, unsigned max_panels);

/// Appends a rule of [0, 1], mapped to the interval.
void append(Rule &rule, const Rule &unit_rule, const Interval &interval);
} // namespace slabfem
