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

/// Dirichlet data for cG of even degree with u_tt. There p(t₁) − p(t₀) is the change in the slope
/// of u, whose error would add up from slab to slab and cost p an order. So the interpolant gets
/// a small bubble, which gives it the change of an interpolant of two degrees more.
TimeSamples samples_with_true_slopes(const TimeScheme &scheme, const Slab &slab)
{
  const std::vector<double> &nodes = scheme.nodes();
  const std::vector<double> finer = lobatto_rule(nodes.size() + 2).points;
  Matrix difference(1, 2);
  difference.entries = {-1, 1};
  const auto slope_change = [&](const std::vector<double> &points) {
    return difference * lagrange_derivatives(points, std::array{0.0, 1.0});
  };

  // The integral of a Legendre polynomial, which leaves the lower moments of u as they are.
  const std::vector<double> roots = lobatto_rule(scheme.degree()).points;
  Matrix bubble(nodes.size(), 1);
  for (unsigned i = 0; i < bubble.rows; ++i)
  {
    bubble(i, 0) = 1;
    for (const double root : roots)
      bubble(i, 0) *= nodes[i] - root;
  }
  bubble = 1 / (slope_change(nodes) * bubble)(0, 0) * bubble;

  const Matrix at_stages = lagrange_values(nodes, scheme.stages());
  const Matrix of_nodes = at_stages + -1 * at_stages * bubble * slope_change(nodes);
  Matrix weights = transpose(of_nodes);
  const Matrix of_finer = transpose(at_stages * bubble * slope_change(finer));
  weights.entries.insert(weights.entries.end(), of_finer.entries.begin(), of_finer.entries.end());
  weights.rows += of_finer.rows;
  std::vector<double> points = nodes;
  points.insert(points.end(), finer.begin(), finer.end());
  return samples(points, transpose(weights), slab);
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
  if (problem.order() == 2 && scheme.is_continuous() && scheme.degree() % 2 == 0)
    dirichlet = samples_with_true_slopes(scheme, slab);
  else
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
