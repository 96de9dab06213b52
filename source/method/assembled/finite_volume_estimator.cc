#include <slabfem/method/assembled/finite_volume_estimator.h>

#include <slabfem/method/assembled/foreign_field.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace slabfem::assembled
{
namespace
{
/// Odd, so that the middle cut is one of the points.
constexpr unsigned n_points = 9;
constexpr unsigned middle = n_points / 2;
/// About the least eigenvalue of −d²/dx² on the unit cell among the shapes that cubics miss.
constexpr double bubble_eigenvalue = 150;
/// The parts are nearly exact, but up to a fifth too low with little diffusion. This makes a bound.
constexpr double safety_factor = 1.25;
constexpr Quantity derivative{Quantity::derivative};

/// Entry (q, j) is the integral of the Lagrange polynomial of point j from the middle to point q.
Matrix antiderivative(const Rule &rule)
{
  Matrix result(n_points, n_points);
  for (unsigned q = 0; q < n_points; ++q)
  {
    const double length = rule.points[q] - 0.5;
    Vector points = rule.points;
    for (double &point : points)
      point = 0.5 + length * point;
    const Matrix values = lagrange_values(rule.points, points);
    for (unsigned i = 0; i < n_points; ++i)
      for (unsigned j = 0; j < n_points; ++j)
        result(q, j) += length * rule.weights[i] * values(i, j);
  }
  return result;
}

Vector squared(Vector values)
{
  for (double &value : values)
    value *= value;
  return values;
}

Vector difference(Vector a, const Vector &b)
{
  std::ranges::transform(a, b, a.begin(), std::minus());
  return a;
}
} // namespace

FiniteVolumeEstimator::FiniteVolumeEstimator(const Context &context, const Space &space,
                                             const Element &test, const Integrals &integrals)
    : context(context), space(space),
      duration(context.settings.time.end - context.settings.time.start),
      grid(1, gauss_rule(n_points)), quadrature(Quadrature::on_cells(space.cells(), grid)),
      value(space.element, quadrature, {}), slope(space.element, quadrature, derivative),
      finer_scheme(Scheme::dg, context.scheme.degree() + 1, TimeQuadrature::gauss),
      finer_system(space, test, integrals, space.fixed_unknowns(true), context.timings)
{
}

Estimate FiniteVolumeEstimator::estimate(const SolvedSlab &solved)
{
  const auto root_of_sum = [&](const Vector &squares) {
    return std::sqrt(space.cells().communicator.sum(std::reduce(squares.begin(), squares.end())));
  };
  const Stencils stencils(context.scheme, solved.slab, solved.previous_end);
  const Vector diffusion = mean_diffusion(solved.u, stencils);

  Estimate result;
  result.indicators = flux_mismatch(solved.u, stencils, diffusion);
  if (solved.previous_end == context.settings.time.start)
  {
    const Expression &data = context.problem.initial_value;
    const Vector loss = projection_loss(
        solved, quadrature,
        [&](Quantity quantity)
        {
          return evaluate(quantity.kind == Quantity::value ? data : data.derivative(Variable::x),
                          quadrature->points, 0);
        });
    std::ranges::transform(result.indicators, loss, result.indicators.begin(), std::plus());
  }
  for (double &indicator : result.indicators)
    indicator *= safety_factor * safety_factor;
  result.space = root_of_sum(result.indicators);
  result.time = safety_factor * std::sqrt(time_error(solved, diffusion));
  if (&solved.previous_cells != &space.cells())
  {
    const ForeignField previous(space.element, space.cells(),
                                Overlay(solved.previous_cells, space.cells()), solved.previous[0],
                                grid);
    result.transfer =
        safety_factor *
        root_of_sum(projection_loss(solved, previous.quadrature,
                                    [&](Quantity quantity) { return previous.sample(quantity); }));
  }
  return result;
}

std::vector<Vector> FiniteVolumeEstimator::at_times(const Expression &formula, const Columns &u,
                                                    const Stencil &rule) const
{
  std::vector<Vector> values, slopes;
  for (const Vector &coefficients : combine(rule.value, u))
  {
    values.push_back(value.evaluate(coefficients));
    slopes.push_back(slope.evaluate(coefficients));
  }
  Program program({formula});
  return evaluate(program, quadrature->points, rule.times, slopes, values);
}

Vector FiniteVolumeEstimator::mean_diffusion(const Columns &u, const Stencils &stencils) const
{
  return combine(stencils.mean,
                 at_times(context.coefficient(Form::diffusion, 0), u, stencils.varying[0]))[0];
}

Vector FiniteVolumeEstimator::flux_mismatch(const Columns &u, const Stencils &stencils,
                                            const Vector &diffusion) const
{
  const Problem &problem = context.problem;
  const Stencil &rule = stencils.varying[0];
  const auto fluxes = combine(
      rule.test, at_times(context.coefficient(Form::diffusion, 0) * trial_variable, u, rule));
  const auto supplies =
      combine(rule.test, at_times(problem.source.value - problem.reaction, u, rule));
  const auto rates = combine(stencils.constant[1].value, u);
  const Vector stage_weights = gauss_rule(stencils.n_stages()).weights;
  const Matrix from_middle = antiderivative(grid.rules[0]);

  Vector squares(space.cells().size());
  for (unsigned i = 0; i < stencils.n_stages(); ++i)
  {
    const Vector outflow = difference(supplies[i], value.evaluate(rates[i]));
    for (unsigned cell = 0; cell < squares.size(); ++cell)
    {
      const std::size_t first = quadrature->first(cell);
      const double h = quadrature->jacobian(cell, first).rows[0][0];
      // With little diffusion, the length of the run limits what a residual can add up to.
      const double least_diffusion = h * h / (bubble_eigenvalue * duration);
      for (unsigned q = 0; q < n_points; ++q)
      {
        double mismatch = fluxes[i][first + middle] - fluxes[i][first + q];
        for (unsigned j = 0; j < n_points; ++j)
          mismatch -= h * from_middle(q, j) * outflow[first + j];
        squares[cell] += stencils.step * stage_weights[i] * quadrature->weights[first + q] *
                         std::pow(mismatch / (diffusion[first + q] + least_diffusion), 2);
      }
    }
  }
  return squares;
}

double FiniteVolumeEstimator::time_error(const SolvedSlab &solved, const Vector &diffusion)
{
  const Stencils stencils(finer_scheme, solved.slab, solved.previous_end);
  Columns finer = space.first_guess(solved.u[0], stencils);
  finer_system.solve(stencils, finer, context.settings.solver.tolerance);

  const auto total = [&](const Vector &values)
  { return integral(space.cells(), *quadrature, values); };
  const auto gap_at = [&](double time)
  {
    return difference(combine(finer_scheme.values({&time, 1}), finer)[0],
                      combine(context.scheme.values({&time, 1}), solved.u)[0]);
  };
  const double step = solved.slab.length;
  const Rule rule = gauss_rule(finer_scheme.n_stages());
  double inside = 0;
  for (unsigned p = 0; p < rule.points.size(); ++p)
    inside += step * rule.weights[p] * total(squared(slope.evaluate(gap_at(rule.points[p]))));

  // Gaps at the ends of successive slabs pile up for as long as each takes to decay.
  const Vector gap = gap_at(1);
  Vector gradient = squared(slope.evaluate(gap));
  const double size = total(gradient);
  std::ranges::transform(gradient, diffusion, gradient.begin(), std::multiplies());
  const double dissipation = total(gradient);
  const double content = total(squared(value.evaluate(gap)));
  const double lifetime =
      content < dissipation * duration / 2 ? content / dissipation : duration / 2;
  return inside + size * lifetime * lifetime / step;
}

Vector FiniteVolumeEstimator::projection_loss(const SolvedSlab &solved,
                                              const std::shared_ptr<const Quadrature> &points,
                                              const std::function<Vector(Quantity)> &sample) const
{
  const std::vector<Vector> start{Sampler(space.element, points, {}).evaluate(solved.u[0])};
  const Vector lost = squared(difference(sample({}), start[0]));
  const Vector lost_slope = squared(difference(
      sample(derivative), Sampler(space.element, points, derivative).evaluate(solved.u[0])));
  Program program({context.coefficient(Form::diffusion, 0)});
  const double time = solved.slab.time(0.5);
  const Vector diffusion = evaluate(program, points->points, {&time, 1}, {}, start)[0];

  const double remaining = context.settings.time.end - solved.slab.start;
  Vector decaying(space.cells().size()), lasting(decaying.size());
  for (unsigned patch = 0; patch < points->patches.size(); ++patch)
    for (std::size_t q = points->first(patch); q < points->first(patch + 1); ++q)
    {
      const unsigned cell = points->patches[patch].cell;
      decaying[cell] += points->weights[q] * lost[q] / (2 * std::abs(diffusion[q]));
      lasting[cell] += points->weights[q] * lost_slope[q] * remaining;
    }
  // fmin passes over a bound that is undefined for want of diffusion or of a gradient.
  std::ranges::transform(decaying, lasting, decaying.begin(),
                         [](double a, double b) { return std::fmin(a, b); });
  return decaying;
}
} // namespace slabfem::assembled
