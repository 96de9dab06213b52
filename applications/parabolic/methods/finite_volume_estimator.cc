#include "finite_volume_estimator.h"

#include "conservation_law.h"

#include <slabfem/base/error.h>
#include <slabfem/method/assembled/coefficients.h>
#include <slabfem/method/assembled/field_on_pieces.h>
#include <slabfem/method/assembled/inner_products.h>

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

Vector squared(Vector values)
{
  for (double &value : values)
    value *= value;
  return values;
}
} // namespace

FiniteVolumeEstimator::FiniteVolumeEstimator(Context &context, const LexicographicSpace &space,
                                             const Element &test, const Integrals &integrals)
    : context(context), space(space),
      duration(context.settings.time.end - context.settings.time.start),
      grid(1, gauss_rule(n_points)), quadrature(Quadrature::on_cells(space.cells(), grid)),
      value(space.element, quadrature, {}), slope(space.element, quadrature, derivative),
      diffusion(context.field.integrand.flux[0].derivative(gradient_symbol(0).variable())),
      capacity(capacity_of(context.field)),
      between_points(space.element, Element::scalar(1, Basis::indicators(grid.rules[0].points)),
                     volume_terms(context.form, space.cells(), grid.rules[0].points)),
      finer_scheme(Scheme::dg, context.scheme.degree() + 1, TimeQuadrature::gauss),
      finer_system(context, space, test, integrals)
{
}

Estimate FiniteVolumeEstimator::estimate(const TrialSlab &solved)
{
  const auto root_of_sum = [&](const Vector &squares) {
    return std::sqrt(space.cells().communicator.sum(std::reduce(squares.begin(), squares.end())));
  };
  const SlabRules rules = context.rules(solved.slab);
  const FieldsInTime &rule = rules.terms;
  const auto mean = [&](const Expression &formula)
  {
    return combine(rules.stage_weights * rule.test.weights,
                   sample(space.element, quadrature, formula, rule, solved.u))[0];
  };
  const Means means{mean(diffusion), mean(capacity)};

  Estimate result;
  result.indicators = flux_mismatch(solved.u, rules, means);
  if (solved.slab.start == context.settings.time.start && !context.is_steady())
  {
    const Expression &data = context.field.initial_value;
    CutRules features({data});
    const auto points = Quadrature::fitted(
        Quadrature::on_cells(space.cells(), Grid::gauss(1, n_points)), features, solved.slab.start);
    const Vector loss = projection_loss(
        solved, points,
        [&](Quantity quantity)
        {
          // Across a jump, the slope says nothing of what is lost.
          if (quantity.kind != Quantity::value && data.may_jump_in(Variable::x))
            return Vector(points->weights.size(), NAN);
          return evaluate(quantity.kind == Quantity::value ? data : data.derivative(Variable::x),
                          points->points, 0);
        });
    std::ranges::transform(result.indicators, loss, result.indicators.begin(), std::plus());
  }
  for (double &indicator : result.indicators)
    indicator *= safety_factor * safety_factor;
  result.space = root_of_sum(result.indicators);
  if (context.is_steady())
    return result;
  result.time = safety_factor * std::sqrt(time_error(solved, means));
  if (&solved.previous_cells != &space.cells())
  {
    const FieldOnPieces previous(space.element, space.cells(),
                                 Overlay(solved.previous_cells, space.cells()), solved.previous[0],
                                 grid);
    result.transfer =
        safety_factor *
        root_of_sum(projection_loss(solved, previous.quadrature,
                                    [&](Quantity quantity) { return previous.sample(quantity); }));
  }
  return result;
}

Vector FiniteVolumeEstimator::flux_mismatch(const Columns &u, const SlabRules &rules,
                                            const Means &means)
{
  const FieldsInTime &rule = rules.terms;
  const auto fluxes = combine(rule.test.weights, sample(space.element, quadrature,
                                                        context.field.integrand.flux[0], rule, u));
  Vector squares(space.cells().size());
  std::vector<Vector> demands(rules.n_stages, Vector(squares.size() * (n_points + 1)));
  space.cells().communicator.collectively(
      [&]
      {
        between_points.add_loads(rules, demands);
        between_points.add_operator(rules, u, demands);
      });

  for (unsigned i = 0; i < rules.n_stages; ++i)
    for (unsigned cell = 0; cell < squares.size(); ++cell)
    {
      const std::size_t first = quadrature->first(cell);
      const double h = quadrature->jacobian(cell, first).rows[0][0];
      double *demand = &demands[i][std::size_t{cell} * (n_points + 1)];
      std::partial_sum(demand, demand + n_points, demand);
      for (unsigned q = 0; q < n_points; ++q)
      {
        // With little diffusion, the length of the run limits what a residual can add up to.
        const double least_diffusion =
            means.capacity[first + q] * h * h / (bubble_eigenvalue * duration);
        const double mismatch =
            fluxes[i][first + middle] - fluxes[i][first + q] + demand[q] - demand[middle];
        squares[cell] += rules.step * rules.stage_weights(0, i) * quadrature->weights[first + q] *
                         std::pow(mismatch / (means.diffusion[first + q] + least_diffusion), 2);
      }
    }
  return squares;
}

Columns FiniteVolumeEstimator::finer_solution(const TrialSlab &solved)
{
  const SlabRules rules(finer_scheme, solved.slab, context.switches, context.nodal_switches);
  const auto solve = [&]
  {
    SolveReport unused;
    return finer_system.solve(rules, {solved.u.back()}, unused, {},
                              at_times(context.scheme, solved.u, finer_scheme.stages()));
  };
  try
  {
    return solve();
  }
  catch (const SolverFailure &)
  {
    // Under step control Newton's method gives up early, in the hope of a shorter slab. At a second
    // call it tries all that it has.
    return solve();
  }
}

double FiniteVolumeEstimator::time_error(const TrialSlab &solved, const Means &means)
{
  const Columns finer = finer_solution(solved);
  const auto total = [&](const Vector &values) { return integral(*quadrature, values); };
  const auto gap_at = [&](double time)
  {
    return added(at_times(finer_scheme, finer, {&time, 1})[0],
                 at_times(context.scheme, solved.u, {&time, 1})[0], -1);
  };
  const double step = solved.slab.length;
  const Rule rule = gauss_rule(finer_scheme.n_stages());
  double inside = 0;
  for (unsigned p = 0; p < rule.points.size(); ++p)
    inside += step * rule.weights[p] * total(squared(slope.evaluate(gap_at(rule.points[p]))));

  // Gaps at the ends of successive slabs add up for as long as each takes to decay.
  const Vector gap = gap_at(1);
  Vector gradient = squared(slope.evaluate(gap));
  const double size = total(gradient);
  std::ranges::transform(gradient, means.diffusion, gradient.begin(), std::multiplies());
  const double dissipation = total(gradient);
  Vector stored = squared(value.evaluate(gap));
  std::ranges::transform(stored, means.capacity, stored.begin(), std::multiplies());
  const double energy = total(stored);
  const double lifetime = energy < dissipation * duration / 2 ? energy / dissipation : duration / 2;
  return inside + size * lifetime * lifetime / step;
}

Vector FiniteVolumeEstimator::projection_loss(const TrialSlab &solved,
                                              const std::shared_ptr<const Quadrature> &points,
                                              const std::function<Vector(Quantity)> &sample) const
{
  const Vector start = Sampler(space.element, points, {}).evaluate(solved.u.back());
  const Vector start_slope = Sampler(space.element, points, derivative).evaluate(solved.u.back());
  const Vector lost = squared(added(sample({}), start, -1));
  const Vector lost_slope = squared(added(sample(derivative), start_slope, -1));
  Program program({diffusion / capacity});
  const double time = solved.slab.time(0.5);
  const Vector diffusivity =
      evaluate(program, points->points, {&time, 1},
               {{Variable::u, {start}}, {gradient_symbol(0).variable(), {start_slope}}})[0];

  const double remaining = context.settings.time.end - solved.slab.start;
  Vector decaying(space.cells().size()), lasting(decaying.size());
  for (unsigned patch = 0; patch < points->patches.size(); ++patch)
    for (std::size_t q = points->first(patch); q < points->first(patch + 1); ++q)
    {
      const unsigned cell = points->patches[patch].cell;
      decaying[cell] += points->weights[q] * lost[q] / (2 * std::abs(diffusivity[q]));
      lasting[cell] += points->weights[q] * lost_slope[q] * remaining;
    }
  // fmin passes over a bound that is undefined for want of diffusion or of a gradient.
  std::ranges::transform(decaying, lasting, decaying.begin(),
                         [](double a, double b) { return std::fmin(a, b); });
  return decaying;
}
} // namespace slabfem::assembled
