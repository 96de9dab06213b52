#include <slabfem/goal/second_order.h>

#include <slabfem/form/multipliers.h>
#include <slabfem/goal/cell_interpolation.h>
#include <slabfem/goal/enriched_problem.h>
#include <slabfem/method/galerkin/engine_method.h>

#include <algorithm>

namespace slabfem
{
namespace
{
/// U⁺ only corrects a term that is as small as the error's square.
constexpr double richer_tolerance = 1e-8;

void average(CellField &richer, const CellField &own, unsigned dim)
{
  std::ranges::transform(richer.values, with_degree(own, dim, richer.degree).values,
                         richer.values.begin(), [](double a, double b) { return (a + b) / 2; });
}
} // namespace

bool has_large_second_order(const GoalProblem &problem)
{
  std::vector<Expression> formulas;
  for (const Functional &functional : problem.goal.functionals)
    if (functional.kind != Functional::Kind::value)
      formulas.push_back(functional.expression);
  for (const FieldEquation &field : problem.form.fields)
  {
    formulas.insert(formulas.end(), {field.conserved, field.integrand.value});
    std::ranges::copy(field.integrand.flux, std::back_inserter(formulas));
  }

  const std::vector<bool> is_multiplier = multipliers(problem.form);
  const auto lacks_order = [&](const FieldSymbol &symbol)
  { return symbol.component > 0 || symbol.order > 0 || is_multiplier[symbol.field]; };
  for (const Expression &formula : formulas)
    for (const FieldSymbol &symbol : field_symbols(formula))
      if (lacks_order(symbol) &&
          std::ranges::any_of(field_symbols(formula.derivative(symbol.variable())), lacks_order))
        return true;
  return false;
}

bool is_affine(const Quantity &goal)
{
  for (unsigned k = 0; k < goal.functionals.size(); ++k)
  {
    const Expression slope = goal.formula.derivative(placeholder(k));
    for (unsigned other = 0; other < goal.functionals.size(); ++other)
      if (slope.depends_on(placeholder(other)))
        return false;
  }
  return std::ranges::all_of(goal.functionals, is_affine_in_fields, &Functional::expression);
}

void store_midpoints(const WeakForm &form, const Settings &settings, const CellArchive &slabs,
                     Mesh &mesh, CellArchive &midpoints)
{
  const WeakForm richer_form = enriched(form);
  Settings richer =
      enriched(settings, richer_form, std::max(richer_tolerance, settings.solver.tolerance));
  ++richer.time.degree;
  richer.time.quadrature = TimeQuadrature::gauss;
  richer.adaptivity.mode = AdaptivityMode::off;
  // The equations are linear in the history, so that of U will do.
  richer.adaptivity.goal.clear();
  Timings timings;
  const std::unique_ptr<Method> method = create_galerkin_method(richer_form, richer, timings);

  const StateLayout layout(form);
  for (std::size_t index = 0; index < slabs.size(); ++index)
  {
    const CellArchive::Entry entry = slabs.read(index, mesh);
    const StoredSlab own = StoredSlab::unpacked(form, *mesh.cells(), entry);
    if (index == 0)
      method->start(mesh);
    method->solve(mesh, own.slab);
    StoredSlab mean =
        StoredSlab::of(layout, form.dim, own.slab, 0, method->fields(), method->start_fields());
    method->accept();

    for (unsigned k = 0; k < layout.size(); ++k)
    {
      SlabField &field = mean.fields[k];
      for (std::size_t j = 0; j < field.times.size(); ++j)
        average(field.snapshots[j], own.fields[k].at(field.times[j]), form.dim);
      average(mean.start[k], own.start[k], form.dim);
    }
    for (unsigned k = layout.size(); k < own.start.size(); ++k)
      mean.start.push_back(with_degree(own.start[k], form.dim, mean.start.front().degree));
    midpoints.append(*mesh.cells(), mean.packed(*mesh.cells()));
  }
}
} // namespace slabfem
