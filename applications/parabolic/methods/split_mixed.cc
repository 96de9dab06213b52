// The splitting mixed method for m u_t − ∇·(a∇u) + c u = f. With σ = −a∇u, by parts,
//
//   (u, ∇·w) = A(σ, w) := (σ/a, w) + ⟨g, w·n⟩ on Dirichlet + ⟨(σ·n + h)/β, w·n⟩ on Robin parts.
//
// So σ in RT_p solves (m ∂/∂t + c) A(σ, w) + (∇·σ − f, ∇·w) = 0 alone, and then u in discontinuous
// Q_p solves m u_t + c u = f − ∇·σ on each cell. Neumann data fix σ·n.

#include <slabfem/method/assembled/coefficients.h>
#include <slabfem/method/assembled/field_view.h>
#include <slabfem/method/assembled/inner_products.h>
#include <slabfem/method/assembled/recipes.h>
#include <slabfem/method/assembled/scalar_space.h>
#include <slabfem/method/assembled/splitting.h>

#include <utility>

namespace slabfem::assembled
{
namespace
{
bool fixes_flux(const FieldCondition &condition)
{
  return !condition.is_dirichlet && LinearCondition(condition).coefficient.is_zero();
}

std::vector<NormalCondition> normal_conditions(const FieldEquation &field)
{
  std::vector<NormalCondition> conditions;
  for (const auto &[id, condition] : field.boundary)
    if (fixes_flux(condition))
      conditions.push_back({id, -LinearCondition(condition).value});
  return conditions;
}

/// A discontinuous field has no gradient to project.
ProjectionKind without_gradient(ProjectionKind kind)
{
  return kind == ProjectionKind::interpolation ? kind : ProjectionKind::l2;
}

class SplitParabolic : public MethodOnMesh
{
public:
  SplitParabolic(Context &context, const LexicographicElement &flux_element,
                 const LexicographicElement &element, const Mesh &mesh)
      : context(context), field(context.field), equation(field),
        shared_flux_space(
            std::make_shared<FluxSpace>(flux_element, mesh, normal_conditions(field))),
        shared_space(std::make_shared<ScalarSpace>(context, element, mesh)),
        flux_space(*shared_flux_space), space(*shared_space),
        grid(Grid::gauss(context.form.dim, space.element.degree() + 3)),
        cells(Quadrature::on_cells(space.cells(), grid)),
        flux_system(context, flux_space, flux_equation()), system(context, space, cell_equation()),
        flux_divergence(flux_space.element, cells, divergence), test(space.element, cells, {}),
        flux_view(flux_space), view(space)
  {
  }

  StateSpaces state_spaces() const override { return {shared_space, shared_flux_space}; }

  /// σ comes from A(σ, w) = (u, ∇·w), which sees the jumps of rough data, unlike their gradient.
  State initial_state(double t) override
  {
    Integrals integrals = weak_gradient();
    integrals.terms.push_back({"the initial value", cells, -field.initial_value, divergence});
    const ProjectionKind kind = without_gradient(context.settings.space.initial_projection);
    return {space.project(field.initial_value, kind, t),
            SlabSystem(context, flux_space, integrals).solve_with_data(t)};
  }

  State transfer(const StateSpaces &from, const State &state, double t) override
  {
    const ProjectionKind kind = without_gradient(context.settings.adaptivity.transfer);
    const Vector u = space.transfer(*from[0], state[0], kind, t);
    return reconciled(u, FluxTransfer(context, flux_space, from[1]->cells()).apply(state[1], t), t);
  }

  State after_switch(const State &state, double, double after) override
  {
    return {state[0], flux_of(state[0], after)};
  }

  std::map<std::string, CellField> fields(const State &state, double) override
  {
    return {{"u", view.nodal_values(state[0])}, {"flux", flux_view.nodal_values(state[1])}};
  }

  SlabSolution solve(const State &start, const SlabRules &rules) override
  {
    SlabSolution solution;
    Columns flux = flux_system.solve(rules, {start[1]}, solution.report);
    solution.report.space_dofs = space.spaces->n_unknowns(0);

    std::vector<Vector> outflow(rules.n_stages, Vector(space.n_coefficients()));
    for (unsigned i = 0; i < outflow.size(); ++i)
      test.integrate(flux_divergence.evaluate(flux[i]), outflow[i]);
    const Columns u = system.solve(rules, {start[0]}, solution.report, std::move(outflow));

    const TimeScheme &scheme = context.scheme;
    const std::vector<Vector> nodal_u = at_times(scheme, u, scheme.nodes());
    const std::vector<Vector> nodal_flux = at_times(scheme, flux, scheme.nodes());
    solution.fields = {
        view.slab_field("u", exact_value(field), scheme, nodal_u),
        flux_view.slab_field("flux", exact_gradient(field, context.form.dim, -equation.diffusion),
                             scheme, nodal_flux)};
    solution.end = {nodal_u.back(),
                    rules.projects_data ? flux_of(nodal_u.back(), rules.end) : nodal_flux.back()};
    solution.u = std::move(flux);
    return solution;
  }

  Vector tested_flux(const Columns &flux, const SlabRules &rules,
                     const std::set<unsigned> &parts) override
  {
    Vector stages(rules.n_stages);
    for (const unsigned id : parts)
    {
      const auto faces = Quadrature::on_boundary(space.cells(), grid, id);
      const Sampler outflow(flux_space.element, faces, normal_component);
      for (unsigned i = 0; i < stages.size(); ++i)
        stages[i] -= integral(*faces, outflow.evaluate(flux[i]));
    }
    return stages;
  }

  Invariants invariants(const State &state, double) override
  {
    return {view.integral(state[0]), {}};
  }

private:
  /// The form A.
  Integrals weak_gradient() const
  {
    const Expression s = trial_variable;
    const Expression &diffusion = equation.diffusion;
    Integrals integrals{{}, {{"the diffusion", cells, diffusion, false}}};
    for (const Quantity component : value_quantities(flux_space.element))
      integrals.terms.push_back({"the diffusion", cells, s / diffusion, component, component});
    for (const auto &[id, condition] : field.boundary)
    {
      if (fixes_flux(condition))
        continue;
      const auto faces = Quadrature::on_boundary(space.cells(), grid, id);
      const LinearCondition linear(condition);
      Expression value = linear.value;
      if (!condition.is_dirichlet)
      {
        const Expression &beta = linear.coefficient;
        integrals.conditions.push_back({"the Robin coefficient", faces, beta, false});
        integrals.terms.push_back(
            {"the Robin coefficient", faces, s / beta, normal_component, normal_component});
        value = value / beta;
      }
      integrals.terms.push_back({"a boundary value", faces, value, normal_component});
    }
    return integrals;
  }

  /// The σ with A(σ, w) = (u, ∇·w) for the data at time t.
  Vector flux_of(const Vector &u, double t)
  {
    if (!gradient_system)
      gradient_system.emplace(context, flux_space, weak_gradient());
    Vector loads(flux_space.n_coefficients());
    flux_divergence.integrate(negated(test.evaluate(u)), loads);
    SolveReport unused;
    return gradient_system->solve(SlabRules(t), {Vector(loads.size())}, unused, {loads})[0];
  }

  State reconciled(const Vector &u, Vector flux, double t) const
  {
    const auto total = [&](const Expression &formula)
    { return integral(*cells, evaluate(formula, cells->points, t)); };
    FluxDefect defect(context, flux_space, weak_gradient(),
                      total(1.) / total(1. / equation.diffusion), cells);
    Vector loads(u.size());
    test.integrate(negated(defect.remove(flux, test.evaluate(u), t)), loads);
    SlabSystem mass(context, space, inner_product(cells, {Quantity{}}));
    return {added(u, mass.solve_with_data(t, 0, std::move(loads))), flux};
  }

  Integrals flux_equation() const
  {
    Integrals integrals = weak_gradient();
    for (Integral term : std::exchange(integrals.terms, {}))
    {
      const Expression integrand = term.integrand;
      term.integrand = equation.decay * integrand;
      integrals.terms.push_back(term);
      term.integrand = equation.capacity * integrand;
      term.order = 1;
      integrals.terms.push_back(term);
    }
    integrals.terms.push_back({"the flux", cells, trial_variable, divergence, divergence});
    integrals.terms.push_back({"the source", cells, -equation.source, divergence});
    return integrals;
  }

  Integrals cell_equation() const
  {
    return {{{"the solution", cells, equation.capacity * trial_variable, {}, {}, 1},
             {"the reaction", cells, equation.decay * trial_variable},
             {"the source", cells, -equation.source}}};
  }

  Context &context;
  const FieldEquation &field;
  LinearEquation equation;
  std::shared_ptr<const FluxSpace> shared_flux_space;
  std::shared_ptr<const ScalarSpace> shared_space;
  const FluxSpace &flux_space;
  const ScalarSpace &space;
  Grid grid;
  std::shared_ptr<const Quadrature> cells;
  SlabSystem flux_system, system;
  std::optional<SlabSystem> gradient_system;
  Sampler flux_divergence, test;
  FieldView flux_view, view;
};
} // namespace

Recipe split_parabolic(const WeakForm &form, const Settings &settings)
{
  const Requirements needs = splitting_requirements(form, settings);
  const LinearEquation equation(form.fields[0]);
  needs.refuse(!equation.viscosity.is_zero(), "a time derivative under the divergence");
  needs.refuse(equation.diffusion.is_zero(), "an equation without diffusion");

  const unsigned p = settings.space.degree;
  const LexicographicElement flux(fe::NodalElement::raviart_thomas(form.dim, p));
  const LexicographicElement u(fe::NodalElement::discontinuous(form.dim, gauss_rule(p + 1).points));
  return {[flux, u](Context &context, const Mesh &mesh)
          { return std::make_unique<SplitParabolic>(context, flux, u, mesh); },
          splitting_notes(settings)};
}
} // namespace slabfem::assembled
