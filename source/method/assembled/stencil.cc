#include <slabfem/method/assembled/stencil.h>

#include <algorithm>

namespace slabfem::assembled
{
namespace
{
/// The matrix, moved `shift` columns to the right among `columns`.
Matrix embedded(const Matrix &matrix, unsigned shift, unsigned columns)
{
  Matrix result(matrix.rows, columns);
  for (unsigned i = 0; i < matrix.rows; ++i)
    for (unsigned j = 0; j < matrix.columns; ++j)
      result(i, shift + j) = matrix(i, j);
  return result;
}

/// The discrete derivative of the stage values that `stages` gives, with a start value in `column`.
Matrix differentiated(const TimeScheme &scheme, double step, Matrix stages, unsigned column)
{
  for (unsigned i = 0; i < stages.rows; ++i)
    stages(i, column) -= 1;
  return (1 / step) * (scheme.derivative() * stages);
}

Vector times_of(const Slab &slab, Vector points)
{
  for (double &point : points)
    point = slab.time(point);
  return points;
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

Vector negated(Vector values)
{
  std::ranges::transform(values, values.begin(), std::negate());
  return values;
}

Stencils::Stencils(double time)
{
  constant[0] = {{time}, Matrix::identity(1), embedded(Matrix::identity(1), 1, 3)};
  varying[0] = constant[0];
}

Stencils::Stencils(const TimeScheme &scheme, const Slab &slab, double previous_end)
    : step(slab.length)
{
  const unsigned n = scheme.n_stages();
  const Matrix identity = Matrix::identity(n);
  const Vector stage_times = times_of(slab, scheme.stages());
  constant[0] = {stage_times, identity, embedded(identity, 1, n + 2)};
  constant[1] = {stage_times, identity, differentiated(scheme, step, constant[0].value, 0)};
  constant[2] = {stage_times, identity, differentiated(scheme, step, constant[1].value, n + 1)};

  const TimeRule rule = scheme.rule(1);
  varying[0] = {times_of(slab, rule.points), rule.test, embedded(rule.value, 0, n + 2)};

  // The test functions, weighted as the stages, sum to 1.
  Matrix stage_weights(1, n);
  stage_weights.entries = gauss_rule(n).weights;
  mean = stage_weights * rule.test;

  // The start comes first: it is a node of cG, and dG needs it for the jump.
  Vector points = scheme.nodes();
  if (!scheme.is_continuous())
    points.insert(points.begin(), 0);
  interpolation = embedded(lagrange_values(scheme.nodes(), scheme.stages()),
                           scheme.is_continuous() ? 0 : 1, n + 1);
  varying[1] = {times_of(slab, points), differentiated(scheme, step, interpolation, 0),
                embedded(scheme.values(points), 0, n + 2)};
  varying[1].times[0] = previous_end;
  for (unsigned j = 0; j <= n; ++j)
    varying[1].value(0, j) = j == 0 ? 1 : 0;
}
} // namespace slabfem::assembled
