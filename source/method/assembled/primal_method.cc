#include <slabfem/method/assembled/primal_method.h>

#include <slabfem/method/assembled/inner_products.h>

#include <algorithm>

namespace slabfem::assembled
{
Requirements primal_requirements(std::string method, const WeakForm &form, const Settings &settings)
{
  Requirements needs(std::move(method), form, settings);
  needs.refuse(form.order() == 2, "a second derivative in time");
  needs.refuse(std::ranges::any_of(field_symbols(form.fields[0].integrand.flux),
                                   [](FieldSymbol symbol) { return symbol.order > 0; }),
               "a time derivative under the divergence");
  return needs;
}

PrimalMethod::PrimalMethod(Context &context, const LexicographicElement &trial, const Mesh &mesh,
                           const Element &test, const Integrals &integrals)
    : context(context), shared_space(std::make_shared<ScalarSpace>(context, trial, mesh)),
      space(*shared_space), system(context, space, test, integrals), view(space)
{
}

State PrimalMethod::initial_state(double t)
{
  return {space.project(context.field.initial_value, context.settings.space.initial_projection, t)};
}

State PrimalMethod::transfer(const StateSpaces &from, const State &state, double t)
{
  return {space.transfer(*from[0], state[0], context.settings.adaptivity.transfer, t)};
}

Vector PrimalMethod::meeting_data(const Vector &u, double t)
{
  if (!mass)
    mass.emplace(context, space, mass_form(space.element, space.cells()));
  return added(u, mass->solve_stationary(t, added(space.with_boundary_data(u, t), u, -1)));
}

/// dG takes a jump as it is, but cG would carry it along undamped.
State PrimalMethod::after_switch(const State &state, double, double after)
{
  return context.scheme.is_continuous() ? State{meeting_data(state[0], after)} : state;
}

std::map<std::string, CellField> PrimalMethod::fields(const State &state, double)
{
  return {{"u", view.nodal_values(state[0])}};
}

SlabSolution PrimalMethod::solve(const State &start, const SlabRules &rules)
{
  SlabSolution solution;
  Columns u = system.solve(rules, start, solution.report);
  solution.report.space_dofs = space.spaces->n_unknowns(0);
  solution.report.balance_defect = balance_defect(u, rules);

  const std::vector<Vector> nodal = at_times(context.scheme, u, context.scheme.nodes());
  solution.fields = {view.slab_field("u", exact_value(context.field), context.scheme, nodal)};
  solution.end = {rules.projects_data ? meeting_data(nodal.back(), rules.end) : nodal.back()};
  solution.u = std::move(u);
  return solution;
}

Invariants PrimalMethod::invariants(const State &state, double)
{
  return {view.integral(state[0]), {}};
}
} // namespace slabfem::assembled
