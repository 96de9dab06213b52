#include <slabfem/method/galerkin/stencil.h>

namespace slabfem
{
namespace
{
TimeSamples samples(const std::vector<double> &points, Matrix weights, const Slab &slab)
{
  TimeSamples result{points, std::move(weights)};
  for (double &time : result.times)
    time = slab.time(time);
  return result;
}
} // namespace

Matrix Stencil::stages_of(unsigned field) const
{
  Matrix selection(n_stages, n_blocks);
  for (unsigned i = 0; i < n_stages; ++i)
    selection(i, field * n_stages + i) = 1;
  return selection;
}

SlabStencil::SlabStencil(const TimeScheme &scheme, const Problem &problem, const Slab &slab)
{
  n_stages = scheme.n_stages();
  n_unknowns = n_stages * (problem.rigidity > 0 ? 2 : 1);
  n_blocks = n_unknowns + problem.order();
  modes = scheme.modes();
  step = slab.length;

  Matrix stages = stages_of(0);
  for (unsigned field = 0; field < problem.order(); ++field)
  {
    Matrix &with_start = fields.emplace_back(n_stages + 1, n_blocks);
    with_start(0, n_unknowns + field) = 1;
    std::copy(stages.entries.begin(), stages.entries.end(), &with_start(1, 0));
    stages = 1 / step * scheme.rates(scheme.stages()) * with_start;
  }

  // One point is too few for dG(0), and a typed source is often less smooth than the solution.
  const unsigned extra_points = scheme.degree() == 0 ? 1 : 0;
  terms = quadrature(scheme.rule(extra_points), slab);
  leading = quadrature(scheme.rule_with_jump(extra_points), slab);
  const TimeRule rule = scheme.rule(1);
  source = samples(rule.points, rule.test, slab);
  dirichlet = samples(scheme.nodes(), lagrange_values(scheme.nodes(), scheme.stages()), slab);
}

Stencil::Quadrature SlabStencil::quadrature(const TimeRule &rule, const Slab &slab) const
{
  Quadrature result{samples(rule.points, rule.test, slab), {}};
  for (unsigned order = 0; order < fields.size(); ++order)
    result.trial[order] = rule.value * fields[order];
  result.trial[fields.size()] = 1 / step * rule.rate * fields.back();
  return result;
}

Matrix SlabStencil::at(const TimeScheme &scheme, std::span<const double> points,
                       unsigned derivative) const
{
  return derivative < fields.size() ? scheme.values(points) * fields[derivative]
                                    : 1 / step * scheme.rates(points) * fields.back();
}
} // namespace slabfem
