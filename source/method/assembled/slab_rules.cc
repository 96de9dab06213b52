#include <slabfem/method/assembled/slab_rules.h>

#include <slabfem/time/data_projection.h>

#include <algorithm>
#include <cassert>

namespace slabfem::assembled
{
namespace
{
/// From a TimeScheme's columns, which begin with y₀, to those of Columns.
Matrix on_columns(const Matrix &matrix)
{
  Matrix result(matrix.rows, matrix.columns + 1);
  for (unsigned i = 0; i < matrix.rows; ++i)
    for (unsigned j = 0; j < matrix.columns; ++j)
      result(i, j == 0 ? matrix.columns - 1 : j - 1) = matrix(i, j);
  return result;
}

/// The discrete derivative of the stage values that `stages` gives, with a start value in `column`.
Matrix differentiated(const TimeScheme &scheme, double step, Matrix stages, unsigned column)
{
  for (unsigned i = 0; i < stages.rows; ++i)
    stages(i, column) -= 1;
  return (1 / step) * (scheme.derivative() * stages);
}

Matrix rows_of(const Matrix &matrix, unsigned first, unsigned n)
{
  Matrix result(n, matrix.columns);
  std::copy_n(matrix.entries.data() + std::size_t{first} * matrix.columns, result.entries.size(),
              result.entries.begin());
  return result;
}

FieldsInTime rule_of(TimeSamples test, Matrix value, Matrix rate = {})
{
  FieldsInTime rule{std::move(test), {}};
  rule.trial.push_back({std::move(value), std::move(rate), {}});
  return rule;
}
} // namespace

std::vector<Vector> combine(const Matrix &matrix, std::span<const Vector> vectors)
{
  std::vector<Vector> result(matrix.rows, Vector(vectors[0].size()));
  for (unsigned i = 0; i < matrix.rows; ++i)
    for (unsigned j = 0; j < std::min<std::size_t>(matrix.columns, vectors.size()); ++j)
      if (const double weight = matrix(i, j); weight != 0)
        for (std::size_t k = 0; k < result[i].size(); ++k)
          result[i][k] += weight * vectors[j][k];
  return result;
}

std::vector<Vector> at_times(const TimeScheme &scheme, const Columns &field,
                             std::span<const double> points)
{
  return combine(on_columns(scheme.values(points)), field);
}

Vector negated(Vector values)
{
  std::ranges::transform(values, values.begin(), std::negate());
  return values;
}

Vector added(Vector a, const Vector &b, double factor)
{
  assert(a.size() == b.size());
  for (std::size_t k = 0; k < a.size(); ++k)
    a[k] += factor * b[k];
  return a;
}

FieldsInTime part_of(const FieldsInTime &rule, unsigned first, unsigned n)
{
  const auto &[times, weights] = rule.test;
  if (n == times.size())
    return rule;
  const auto &[value, rate, unused] = rule.trial[0];
  return rule_of({Vector(times.begin() + first, times.begin() + first + n),
                  transpose(rows_of(transpose(weights), first, n))},
                 rows_of(value, first, n), rate.rows == 0 ? rate : rows_of(rate, first, n));
}

SlabRules::SlabRules(double time)
{
  n_blocks = 3;
  modes = {{1.0, true, {1.0}, {1.0}}};
  start = end = time;
  dirichlet = {instant(time)};
  const Matrix zero(1, n_blocks);
  terms = at_stages[0] = rule_of(instant(time), stages_of(0), zero);
  conserved = rate_of_data = at_stages[1] = at_stages[2] =
      rule_of({{time}, Matrix(1, 1)}, stages_of(0), zero);
}

SlabRules::SlabRules(const TimeScheme &scheme, const Slab &slab, const SwitchingTimes &all,
                     const SwitchingTimes &nodal)
    : may_jump(nodal.switches_at(slab)), projects_data(!nodal.breaks(slab).empty()),
      stage_weights(1, scheme.n_stages())
{
  const unsigned n = n_stages = scheme.n_stages();
  n_blocks = n + 2;
  modes = scheme.modes();
  step = slab.length;
  start = all.inner_time(slab, 0);
  end = all.inner_time(slab, 1);
  stage_weights.entries = gauss_rule(n).weights;
  const auto samples = [&](Vector points, Matrix weights)
  {
    for (double &point : points)
      point = all.inner_time(slab, point);
    return TimeSamples{std::move(points), std::move(weights)};
  };

  const TimeSamples stages = samples(scheme.stages(), Matrix::identity(n));
  const Matrix rates = differentiated(scheme, step, stages_of(0), n);
  at_stages = {rule_of(stages, stages_of(0), rates), rule_of(stages, rates),
               rule_of(stages, differentiated(scheme, step, rates, n + 1))};

  const TimeRule rule = scheme.rule(1, all.breaks(slab));
  terms = rule_of(samples(rule.points, rule.test), on_columns(rule.value),
                  (1 / step) * on_columns(rule.rate));

  // The first point is the start: it is a node of cG, and dG needs it for the jump.
  const auto derivative = [&](const Vector &points, const Matrix &to_stages)
  {
    dirichlet = {samples(points, to_stages)};
    Matrix values = scheme.values(points);
    for (unsigned j = 0; j <= n; ++j)
      values(0, j) = j == 0 ? 1 : 0;
    return rule_of(samples(points, differentiated(scheme, step, to_stages, 0)), on_columns(values));
  };
  Vector nodes = scheme.nodes();
  Matrix by_node = transpose(lagrange_values(nodes, scheme.stages()));
  if (!scheme.is_continuous())
  {
    nodes.insert(nodes.begin(), 0);
    by_node.entries.insert(by_node.entries.begin(), n, 0);
    ++by_node.rows;
  }
  rate_of_data = conserved = derivative(nodes, transpose(by_node));
  if (!projects_data)
    return;
  const DataProjection projection(scheme, rule);
  rate_of_data = derivative(projection.points, projection.to_stages);
}
} // namespace slabfem::assembled
