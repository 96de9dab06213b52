#include <slabfem/method/galerkin/nonlinear_terms.h>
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

  // dG(0) averages its data over the slab, for which one point is too few.
  const unsigned extra_points = scheme.degree() == 0 ? 1 : 0;
  terms = quadrature(scheme.rule(extra_points), slab);
  leading = quadrature(scheme.rule_with_jump(extra_points), slab);
  // A source is often less smooth than the solution, and gets one more point. But where it balances
  // a nonlinear term, one rule for both lets their quadrature errors cancel.
  const TimeRule rule = scheme.rule(NonlinearTerms::occur_in(problem) ? extra_points : 1);
  source = samples(rule.points, rule.test, slab);
  dirichlet = samples(scheme.nodes(), lagrange_values(scheme.nodes(), scheme.stages()), slab);
}

void SlabStencil::grade_source(const TimeScheme &scheme, const Slab &slab, double singular_time)
{
  const double distance = std::max(0.0, slab.start - singular_time) / slab.length;
  if (distance > 8)
    return;
  const Rule gauss = gauss_rule(scheme.degree() + 6);
  Rule graded;
  for (double upper = 1; upper > 0;)
  {
    const double lower = upper > 1e-7 ? std::max(0.0, (upper + distance) / 4 - distance) : 0;
    for (std::size_t k = 0; k < gauss.points.size(); ++k)
    {
      graded.points.push_back(lower + (upper - lower) * gauss.points[k]);
      graded.weights.push_back((upper - lower) * gauss.weights[k]);
    }
    upper = lower;
  }
  const std::vector<double> stage_weights = gauss_rule(n_stages).weights;
  Matrix test = transpose(lagrange_values(scheme.stages(), graded.points));
  for (unsigned i = 0; i < test.rows; ++i)
    for (unsigned k = 0; k < test.columns; ++k)
      test(i, k) *= graded.weights[k] / stage_weights[i];
  source = samples(graded.points, test, slab);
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
