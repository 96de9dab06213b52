// The splitting mixed method for ρ u_tt + α u_t − ∇·(a∇u + δ∇u_t) = f with constant coefficients.
// σ = ∇u in RT_(p−1) solves, alone,
//
//   (ρ σ_tt + α σ_t, w) + (∇·(aσ + δσ_t), ∇·w) = −(f, ∇·w) + ⟨ρ g_tt + α g_t, w·n⟩,
//
// and Neumann data fix (aσ + δσ_t)·n. Then u in continuous Q_p solves (∇u, ∇v) = (σ, ∇v) at each
// node in time, and p = u_t likewise from σ_t. The state is σ and σ_t.

#include <slabfem/method/assembled/coefficients.h>
#include <slabfem/method/assembled/field_view.h>
#include <slabfem/method/assembled/inner_products.h>
#include <slabfem/method/assembled/recipes.h>
#include <slabfem/method/assembled/scalar_space.h>
#include <slabfem/method/assembled/splitting.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
class SplitPseudoHyperbolic : public MethodOnMesh
{
public:
  SplitPseudoHyperbolic(Context &context, const LexicographicElement &flux_element,
                        const LexicographicElement &element, const Mesh &mesh)
      : context(context), field(context.field), dim(context.form.dim), equation(field),
        density(equation.density.evaluate()), stiffness(equation.diffusion.evaluate()),
        viscosity(equation.viscosity.evaluate()), damping(equation.capacity.evaluate()),
        shared_flux_space(std::make_shared<FluxSpace>(flux_element, mesh, normal_conditions())),
        flux_space(*shared_flux_space), space(context, element, mesh),
        grid(Grid::gauss(dim, space.element.degree() + 2)),
        cells(Quadrature::on_cells(space.cells(), grid)),
        flux_system(context, flux_space, flux_equation()),
        poisson(context, space, inner_product(cells, gradient_quantities(dim))),
        flux_view(flux_space), view(space)
  {
    for (unsigned axis = 0; axis < dim; ++axis)
    {
      components.emplace_back(flux_space.element, cells, Quantity{Quantity::value, axis});
      slopes.emplace_back(space.element, cells, Quantity{Quantity::derivative, axis});
    }
  }

  StateSpaces state_spaces() const override { return {shared_flux_space, shared_flux_space}; }

  State initial_state(double t) override
  {
    return {weak_gradient(field.initial_value, t, 0), weak_gradient(field.initial_velocity, t, 1)};
  }

  State transfer(const StateSpaces &from, const State &state, double t) override
  {
    FluxTransfer projection(context, flux_space, from[0]->cells());
    FluxDefect defect(context, flux_space,
                      inner_product(cells, value_quantities(flux_space.element)), 1, cells);
    State result;
    for (const unsigned order : {0, 1})
    {
      Vector flux = projection.apply(state[order], t, order);
      const Vector u = Sampler(space.element, cells, {}).evaluate(potential(flux, t, order));
      defect.remove(flux, negated(u), t, dirichlet_loads(order));
      result.push_back(std::move(flux));
    }
    return result;
  }

  State after_switch(const State &state, double before, double after) override
  {
    const Vector zero(flux_space.n_coefficients());
    State change;
    for (const unsigned order : {0, 1})
      change.push_back(added(flux_space.with_boundary_data(zero, after, order),
                             flux_space.with_boundary_data(zero, before, order), -1));
    Matrix difference(1, 2);
    difference.entries = {-1, 1};
    return after_impulse(state, change, {before, after}, difference);
  }

  std::map<std::string, CellField> fields(const State &state, double t) override
  {
    return {{"u", view.nodal_values(potential(state[0], t, 0))},
            {"p", view.nodal_values(potential(state[1], t, 1))},
            {"flux", flux_view.nodal_values(state[0])}};
  }

  SlabSolution solve(const State &start, const SlabRules &rules) override
  {
    SlabSolution solution;
    const Columns flux = flux_system.solve(rules, start, solution.report);
    solution.report.space_dofs = space.spaces->n_unknowns(0);
    Columns rate = combine(rules.at_stages[1].trial[0][0], flux);
    rate.push_back(start[1]);

    const TimeScheme &scheme = context.scheme;
    std::vector<Vector> nodal_flux = at_times(scheme, flux, scheme.nodes());
    std::vector<Vector> nodal_rate = at_times(scheme, rate, scheme.nodes());
    solution.end = {nodal_flux.back(), nodal_rate.back()};
    if (rules.projects_data)
    {
      solution.end = meeting_data(solution.end, rules);
      nodal_flux.back() = solution.end[0];
      nodal_rate.back() = solution.end[1];
    }
    std::vector<Vector> u, p;
    for (unsigned i = 0; i < scheme.nodes().size(); ++i)
    {
      const double t = std::lerp(rules.start, rules.end, scheme.nodes()[i]);
      u.push_back(potential(nodal_flux[i], t, 0));
      p.push_back(potential(nodal_rate[i], t, 1));
      solution.report.linear_solves += 2;
    }
    solution.fields = {
        view.slab_field("u", exact_value(field), scheme, u),
        view.slab_field("p", exact_value(field, 1), scheme, p),
        flux_view.slab_field("flux", exact_gradient(field, dim, 1.), scheme, nodal_flux)};
    return solution;
  }

  Invariants invariants(const State &state, double t) override
  {
    const auto square = [&](Vector values)
    {
      std::ranges::transform(values, values.begin(), [](double value) { return value * value; });
      return integral(*cells, values);
    };
    const Vector u = potential(state[0], t, 0);
    double energy =
        density * square(Sampler(space.element, cells, {}).evaluate(potential(state[1], t, 1))) / 2;
    for (const Sampler &slope : slopes)
      energy += stiffness * square(slope.evaluate(u)) / 2;
    return {view.integral(u), energy};
  }

private:
  std::vector<NormalCondition> normal_conditions() const
  {
    std::vector<NormalCondition> conditions;
    for (const auto &[id, condition] : field.boundary)
      if (!condition.is_dirichlet)
        conditions.push_back({id, condition.datum.value, stiffness, viscosity});
    return conditions;
  }

  Integrals flux_equation() const
  {
    const Expression s = trial_variable;
    Integrals integrals{{{"the flux", cells, stiffness * s, divergence, divergence},
                         {"the flux", cells, viscosity * s, divergence, divergence, 1},
                         {"the source", cells, equation.source, divergence}}};
    for (const Quantity component : value_quantities(flux_space.element))
    {
      integrals.terms.push_back({"the flux", cells, density * s, component, component, 2});
      integrals.terms.push_back({"the flux", cells, damping * s, component, component, 1});
    }
    for (Integral term : momentum_loads().terms)
    {
      term.order = 1;
      integrals.terms.push_back(term);
    }
    return integrals;
  }

  /// −⟨ρ g_t + α g, w·n⟩.
  Integrals momentum_loads() const
  {
    Integrals integrals = dirichlet_loads(0);
    for (Integral &term : integrals.terms)
      term.integrand = density * term.integrand.derivative(Variable::t) + damping * term.integrand;
    return integrals;
  }

  /// The state after a sudden `change` of the normal fluxes, and a jump of the momentum's loads by
  /// their sum over the times with those weights.
  State after_impulse(const State &state, const State &change, Vector times, const Matrix &weights)
  {
    if (!mass)
      mass.emplace(context, flux_space, mass_form(flux_space.element, flux_space.cells()));
    SlabRules jump(0);
    jump.terms.trial[0] = {Matrix(times.size(), 1), {}, {}};
    jump.terms.test = {std::move(times), (1 / density) * weights};
    jump.at_stages[0].test.weights = Matrix(1, 1);
    std::vector<Vector> loads{Vector(flux_space.n_coefficients())};
    space.cells().communicator.collectively(
        [&]
        {
          CompiledIntegrals(flux_space.element, flux_space.element, momentum_loads())
              .add_loads(jump, loads);
        });
    return {added(state[0], mass->solve_stationary(0, change[0])),
            added(state[1], mass->solve_stationary(0, change[1], loads[0]))};
  }

  /// From the end values of the data's projections in time to the data themselves.
  State meeting_data(const State &state, const SlabRules &rules)
  {
    State change;
    for (const unsigned order : {0, 1})
      change.push_back(
          added(flux_space.with_boundary_data(state[order], rules.end, order), state[order], -1));
    const double end = 1;
    const Matrix at_end = context.scheme.values({&end, 1});
    Vector times = rules.dirichlet[0].times;
    times.push_back(rules.end);
    Matrix weights(1, times.size());
    weights.entries.front() = -at_end(0, 0);
    weights.entries.back() = 1;
    for (unsigned i = 0; i < rules.n_stages; ++i)
      for (unsigned p = 0; p < rules.dirichlet[0].weights.columns; ++p)
        weights(0, p) -= at_end(0, i + 1) * rules.dirichlet[0].weights(i, p);
    return after_impulse(state, change, std::move(times), weights);
  }

  /// −⟨g, w·n⟩, or with order 1 the same for g_t.
  Integrals dirichlet_loads(unsigned order) const
  {
    Integrals integrals;
    for (const auto &[id, condition] : field.boundary)
      if (const Expression &g = condition.datum.value; condition.is_dirichlet)
        integrals.terms.push_back({"a boundary value",
                                   Quadrature::on_boundary(space.cells(), grid, id),
                                   order == 0 ? -g : -g.derivative(Variable::t), normal_component});
    return integrals;
  }

  /// The L2 projection of the gradient of u's derivative of that order. Integration by parts sees
  /// the jumps of rough data, and where they do not meet the Dirichlet data.
  Vector weak_gradient(const Expression &data, double t, unsigned order) const
  {
    const std::string name = order == 0 ? "the initial value" : "the initial velocity";
    Integrals integrals = inner_product(cells, value_quantities(flux_space.element));
    integrals.terms.push_back({name, cells, data, divergence});
    std::ranges::copy(dirichlet_loads(order).terms, std::back_inserter(integrals.terms));
    for (const auto &[id, condition] : field.boundary)
      if (!condition.is_dirichlet)
        integrals.terms.push_back(
            {name, Quadrature::on_boundary(space.cells(), grid, id), -data, normal_component});
    return SlabSystem(context, flux_space, integrals, Conditions::algebraic)
        .solve_with_data(t, order);
  }

  /// u from σ, or with order 1, u_t from σ_t.
  Vector potential(const Vector &flux, double t, unsigned order)
  {
    Vector loads(space.n_coefficients());
    for (unsigned axis = 0; axis < dim; ++axis)
      slopes[axis].integrate(components[axis].evaluate(flux), loads);
    return poisson.solve_with_data(t, order, negated(std::move(loads)));
  }

  Context &context;
  const FieldEquation &field;
  unsigned dim;
  LinearEquation equation;
  double density, stiffness, viscosity, damping;
  std::shared_ptr<const FluxSpace> shared_flux_space;
  const FluxSpace &flux_space;
  const ScalarSpace space;
  Grid grid;
  std::shared_ptr<const Quadrature> cells;
  SlabSystem flux_system, poisson;
  std::optional<SlabSystem> mass;
  std::vector<Sampler> components, slopes;
  FieldView flux_view, view;
};
} // namespace

Recipe split_pseudo_hyperbolic(const WeakForm &form, const Settings &settings)
{
  const FieldEquation &field = form.fields[0];
  const Requirements needs = splitting_requirements(form, settings);
  const LinearEquation equation(field);
  needs.refuse(!equation.diffusion.constant() || !equation.viscosity.constant(),
               "coefficients that are not constant");
  needs.refuse(!equation.decay.is_zero(), "a reaction");
  for (const auto &[id, condition] : field.boundary)
  {
    needs.refuse(depends_on_fields(condition.datum.value), "a Robin condition, or u in a flux");
    needs.refuse(
        condition.is_dirichlet && condition.datum.value.may_jump_in(Variable::t),
        "t in a condition or step function of the Dirichlet data, as it differentiates the "
        "Dirichlet data in time (min, max and abs are fine)");
  }
  needs.refuse(
      field.dirichlet_parts().empty(),
      "this boundary: it finds u from its gradient, so it needs a Dirichlet condition on some "
      "of the boundary");

  const unsigned p = settings.space.degree;
  const LexicographicElement flux(fe::NodalElement::raviart_thomas(form.dim, p - 1));
  const LexicographicElement u(fe::NodalElement::continuous(form.dim, lobatto_rule(p + 1).points));
  return {[flux, u](Context &context, const Mesh &mesh)
          { return std::make_unique<SplitPseudoHyperbolic>(context, flux, u, mesh); },
          splitting_notes(settings)};
}
} // namespace slabfem::assembled
