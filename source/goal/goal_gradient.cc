#include <slabfem/goal/goal_gradient.h>

#include <slabfem/base/error.h>
#include <slabfem/goal/cell_interpolation.h>
#include <slabfem/goal/functional_moments.h>
#include <slabfem/slab/quadrature_points.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
unsigned highest_degree(const SlabContext &context)
{
  unsigned degree = 0;
  for (unsigned field = 0; field < context.form.n_fields(); ++field)
    degree = std::max(degree, context.degree(field));
  return degree;
}

/// The sum over the functionals, on one slab.
class Pass
{
public:
  Pass(const EnrichedProblem &richer, const SlabMatrices &matrices, const BlockVector &blocks,
       const Rule &rule, const std::vector<double> &times)
      : richer(richer), form(richer.problem.form), spaces(richer.spaces()), matrices(matrices),
        blocks(blocks), rule(rule), degree(highest_degree(richer.context)),
        // The volume element of a collapsed cell takes one more point.
        integrals(spaces.cells(), degree,
                  points_for_terms(richer.context, degree) +
                      (richer.settings.mesh.simplices ? 1 : 0),
                  form.weight_exponent, times),
        result{blocks.like(matrices.n_blocks), blocks.like(matrices.n_unknowns())}
  {
  }

  /// With the goal's derivative by the functional at each time.
  void add(const Functional &functional, std::vector<double> factors)
  {
    using enum Functional::Kind;
    integrals.factors = std::move(factors);
    if (functional.kind == flux)
      return add_flux(functional.field, functional.parts);
    Slopes slopes = prepared(functional.expression);
    if (slopes.symbols.empty())
      return;
    if (functional.kind == integral)
      integrals.add_on_cells(slopes);
    else if (functional.kind == value)
      integrals.add_at_point(slopes, functional.point);
    else
      for (const unsigned part : functional.parts)
        integrals.add_on_part(slopes, part);
  }

  GoalGradient::Result finish()
  {
    for (auto &[key, by_time] : integrals.moments)
    {
      const unsigned field = key.first;
      BlockVector moments = blocks.like(0);
      for (CellField &each : by_time)
        moments.append(richer.adjoint().from_cell_moments(
            field, moments_with_degree(std::move(each), form.dim, richer.context.degree(field))));
      result.of_blocks.add(1, transpose(trial(field, key.second)) * moments);
    }
    return std::move(result);
  }

private:
  /// Time × block. The time derivatives of a steady solution are 0.
  Matrix trial(unsigned field, unsigned order) const
  {
    return order <= richer.context.layout.order(field)
               ? matrices.at(field, rule.points, order)
               : Matrix(rule.points.size(), matrices.n_blocks);
  }

  std::vector<CellField> on_cells(unsigned field, BlockVector vector) const
  {
    spaces.expand(vector);
    std::vector<CellField> polynomials(vector.n_blocks());
    for (unsigned block = 0; block < vector.n_blocks(); ++block)
      polynomials[block] = with_degree(spaces.to_cells(field, vector, block), form.dim, degree);
    return polynomials;
  }

  Slopes prepared(const Expression &formula)
  {
    Slopes slopes(formula);
    for (const auto &[field, order, component] : slopes.inputs)
      if (!integrals.fields.contains({field, order}))
        integrals.fields[{field, order}] = on_cells(field, trial(field, order) * blocks);
    const std::size_t size = std::size_t{spaces.cells()->size()} * power(degree + 1, form.dim);
    for (const auto &[field, order, component] : slopes.symbols)
      integrals.moments.try_emplace({field, order}, rule.points.size(),
                                    CellField{degree, 1, std::vector<double>(size)});
    return slopes;
  }

  /// As SlabEquations::outward_flux: with θ the wanted parts' share of each Dirichlet node, it is
  /// θ·residual, and the pointwise flux where θ differs from 0 or 1.
  void add_flux(unsigned field, const std::set<unsigned> &parts)
  {
    const auto add_pointwise = [&](unsigned part, const CellField *weight)
    {
      if (Slopes slopes = prepared(pointwise_flux(form, field, part)); !slopes.symbols.empty())
        integrals.add_on_part(slopes, part, weight);
    };
    const std::set<unsigned> all_fixed = form.fields[field].dirichlet_parts();
    std::set<unsigned> fixed;
    for (const unsigned part : parts)
      if (all_fixed.contains(part))
        fixed.insert(part);
      else
        add_pointwise(part, nullptr);
    if (fixed.empty())
      return;

    const BlockVector shares = richer.adjoint().flux_shares(field, fixed);
    const CellField theta = on_cells(field, shares).front();
    for (const unsigned part : all_fixed)
    {
      CellField rest = theta;
      for (double &value : rest.values)
        value = (fixed.contains(part) ? 1 : 0) - value;
      add_pointwise(part, &rest);
    }

    const Matrix from_stages = lagrange_values(matrices.scheme().stages(), rule.points);
    for (unsigned j = 0; j < from_stages.rows; ++j)
      for (unsigned i = 0; i < matrices.n_stages; ++i)
        add_scaled(result.of_reactions[field * matrices.n_stages + i],
                   integrals.factors[j] * from_stages(j, i), shares[0], shares.n_owned());
  }

  const EnrichedProblem &richer;
  const WeakForm &form;
  const FieldSpaces &spaces;
  const SlabMatrices &matrices;
  const BlockVector &blocks;
  const Rule &rule;
  unsigned degree;
  FunctionalMoments integrals;
  GoalGradient::Result result;
};
} // namespace

GoalGradient::GoalGradient(const EnrichedProblem &richer)
    : richer(richer),
      functionals(richer.problem.goal.functionals, richer.problem.form,
                  std::vector(richer.problem.form.n_fields(), highest_degree(richer.context)),
                  false)
{
}

GoalGradient::Result GoalGradient::evaluate(const SlabMatrices &matrices, const BlockVector &blocks,
                                            const StoredSlab &stored, const Rule &rule)
{
  const SlabContext &context = richer.context;
  const Quantity &goal = richer.problem.goal;
  std::vector<SampleTime> times;
  std::vector<double> instants;
  for (const double point : rule.points)
  {
    instants.push_back(context.is_steady() ? stored.slab.end()
                                           : context.switches.inner_time(stored.slab, point));
    times.push_back({point, instants.back()});
  }
  Pass pass(richer, matrices, blocks, rule, instants);
  if (times.empty())
    return pass.finish();

  // The derivative of a linear formula needs no values.
  std::vector<Expression> slopes;
  bool is_linear = true;
  for (unsigned k = 0; k < goal.functionals.size(); ++k)
  {
    slopes.push_back(goal.formula.derivative(placeholder(k)));
    for (unsigned other = 0; other < goal.functionals.size(); ++other)
      is_linear = is_linear && !slopes.back().depends_on(placeholder(other));
  }
  Matrix values(slopes.size(), times.size());
  if (!is_linear)
  {
    const std::map<std::string, CellField> start = stored.named_start(context.layout);
    const SlabSolution solution{richer.spaces().cells(), stored.slab.length, stored.fields, start};
    values = functionals.evaluate({context.form, solution, times, context.is_steady()});
  }

  for (unsigned k = 0; k < slopes.size(); ++k)
  {
    std::vector<double> factors;
    for (unsigned j = 0; j < times.size(); ++j)
    {
      std::map<Variable, double> at{{Variable::t, times[j].time}};
      for (unsigned other = 0; other < slopes.size(); ++other)
        at[placeholder(other)] = values(other, j);
      factors.push_back(rule.weights[j] * slopes[k].evaluate(at));
      if (!std::isfinite(factors.back()))
        throw RunError("the goal has no finite derivative at the computed solution");
    }
    pass.add(goal.functionals[k], std::move(factors));
  }
  return pass.finish();
}
} // namespace slabfem
