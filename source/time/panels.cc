#include "panels.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace slabfem
{
namespace
{
/// Many, so that a low degree does not pass by missing a pulse.
constexpr unsigned n_inner_checks = 30;
} // namespace

Interpolation::Interpolation(unsigned n_points) : points(gauss_rule(n_points).points)
{
  // The ends reveal a jump outside the nodes. They are moved inwards, as the function may be
  // singular.
  std::vector<double> checks = {1e-12, 1 - 1e-12};
  for (unsigned i = 0; i < n_inner_checks; ++i)
    checks.push_back((i + 0.4) / n_inner_checks);
  to_checks = lagrange_values(points, checks);
  points.insert(points.end(), checks.begin(), checks.end());
}

double Interpolation::error(const Sampler &function, const Interval &panel) const
{
  std::vector<double> mapped(points.size());
  std::ranges::transform(points, mapped.begin(), [&](double point) { return panel.at(point); });
  const std::vector<double> values = function(mapped);
  double largest = 0;
  for (unsigned i = 0; i < to_checks.rows; ++i)
  {
    double difference = values[to_checks.columns + i];
    for (unsigned j = 0; j < to_checks.columns; ++j)
      difference -= to_checks(i, j) * values[j];
    largest = std::max(largest, std::abs(difference));
  }
  return largest * panel.length();
}

Panels refine(const std::vector<Interval> &start, const Sampler &function,
              const Interpolation &interpolation, double tolerance, unsigned max_panels)
{
  std::multimap<double, Interval, std::greater<>> by_error;
  const auto add = [&](const Interval &panel)
  { by_error.emplace(interpolation.error(function, panel), panel); };
  std::ranges::for_each(start, add);
  while (by_error.size() < max_panels && by_error.begin()->first > tolerance)
  {
    const Interval worst = by_error.extract(by_error.begin()).mapped();
    add({worst.low, worst.at(0.5)});
    add({worst.at(0.5), worst.high});
  }
  Panels panels;
  for (const auto &[error, panel] : by_error)
  {
    panels.intervals.push_back(panel);
    panels.unresolved += error > tolerance ? error : 0;
  }
  std::ranges::sort(panels.intervals, {}, &Interval::high);
  return panels;
}

void append(Rule &rule, const Rule &unit_rule, const Interval &interval)
{
  for (unsigned i = 0; i < unit_rule.points.size(); ++i)
  {
    rule.points.push_back(interval.at(unit_rule.points[i]));
    rule.weights.push_back(interval.length() * unit_rule.weights[i]);
  }
}
} // namespace slabfem
