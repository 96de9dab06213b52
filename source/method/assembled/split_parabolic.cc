// The splitting mixed method for u_t − ∇·(a∇u) + c u = f. With σ = −a∇u, integration by parts gives
//
//   (u, ∇·w) = A(σ, w) := (σ/a, w) + ⟨g, w·n⟩ on Dirichlet + ⟨(σ·n + h)/β, w·n⟩ on Robin parts.
//
// So σ in RT_p solves (∂/∂t + c) A(σ, w) + (∇·σ − f, ∇·w) = 0 alone, and then u in discontinuous
// Q_p solves u_t + c u = f − ∇·σ on each cell. Neumann data fix σ·n.
#include <slabfem/method/assembled/discretisation.h>
#include <slabfem/method/assembled/field_view.h>
#include <slabfem/method/assembled/flux_defect.h>

#include <algorithm>
#include <utility>

namespace slabfem::assembled
{
namespace
{
constexpr Quantity divergence{Quantity::divergence};
constexpr Quantity normal_component{Quantity::normal_component};

bool fixes_flux(const Problem &problem, const BoundaryCondition &condition)
{
  return condition.kind == BoundaryKind::neumann ||
         (condition.kind == BoundaryKind::robin && problem.robin_coefficient.is_zero());
}

Space flux_space_on(const Mesh &mesh, const Context &context)
{
  Space space = raviart_thomas_space(mesh, context.settings.space.degree);
  for (const auto &[id, condition] : context.problem.boundary)
    if (fixes_flux(context.problem, condition))
      space.conditions.push_back(normal_condition(space, id, -condition.datum.value));
  return space;
}

/// A discontinuous field has no gradient to project.
ProjectionKind without_gradient(ProjectionKind kind)
{
  return kind == ProjectionKind::interpolation ? kind : ProjectionKind::l2;
}

class SplitParabolic : public Discretisation
{
public:
  SplitParabolic(const Context &context, const Mesh &mesh)
      : context(context), problem(context.problem),
        diffusion(context.coefficient(Form::diffusion, 0)),
        decay(problem.reaction.derivative(Variable::u)),
        source(problem.source.value - problem.reaction.substitute(Variable::u, 0.)),
        flux_space(flux_space_on(mesh, context)),
        space(discontinuous_space(mesh, context.settings.space.degree)),
        grid(problem.dim, gauss_rule(space.element.degree() + 3)),
        cells(Quadrature::on_cells(space.cells(), grid)),
        flux_system(flux_space, flux_space.element, flux_equation(),
                    flux_space.fixed_unknowns(true), context.timings),
        system(space, space.element, cell_equation(), {}, context.timings),
        flux_divergence(flux_space.element, cells, divergence), test(space.element, cells, {}),
        flux_view(flux_space), view(space)
  {
  }

  std::vector<unsigned> widths() const override
  {
    return {space.element.size(), flux_space.element.size()};
  }

  /// σ comes from A(σ, w) = (u, ∇·w), which sees the jumps of rough data, unlike their gradient.
  State initial_state(double t) override
  {
    Integrals integrals = weak_gradient();
    integrals.terms.push_back({"the initial value", cells, -problem.initial_value, divergence});
    SlabSystem start(flux_space, flux_space.element, integrals, flux_space.fixed_unknowns(false),
                     context.timings);
    const ProjectionKind kind = without_gradient(context.settings.space.initial_projection);
    return {Projection(space, kind, context.timings).of_formula(problem.initial_value, t),
            solve_stationary(start, flux_space, {}, t)};
  }

  State transfer(const Overlay &overlay, const State &state, double t) override
  {
    const ProjectionKind kind = context.settings.adaptivity.transfer;
    const Vector u =
        Projection(space, without_gradient(kind), context.timings).of_field(overlay, state[0], t);
    const Vector flux =
        Projection(flux_space, kind, context.timings).of_field(overlay, state[1], t);
    return reconciled(u, flux, t);
  }

  SlabSolution solve(const State &start, const Slab &, const Stencils &stencils) override
  {
    SlabSolution solution;
    Columns flux = flux_space.first_guess(start[1], stencils);
    solution.report.linear_solves =
        flux_system.solve(stencils, flux, context.settings.solver.tolerance) + 1;
    solution.report.space_dofs = space.numbering->n_global;

    std::vector<Vector> outflow(stencils.n_stages(), Vector(space.n_coefficients()));
    for (unsigned i = 0; i < outflow.size(); ++i)
      test.integrate(flux_divergence.evaluate(flux[i + 1]), outflow[i]);
    Columns u(stencils.n_stages() + 1, start[0]);
    system.solve_linear(stencils, u, std::move(outflow));

    const TimeScheme &scheme = context.scheme;
    const std::vector<Vector> nodal_u = at_nodes(scheme, u);
    const std::vector<Vector> nodal_flux = at_nodes(scheme, flux);
    solution.fields = {
        view.slab_field("u", exact_value(problem), scheme, nodal_u),
        flux_view.slab_field("flux", exact_gradient(problem, -diffusion), scheme, nodal_flux)};
    solution.end = {nodal_u.back(), nodal_flux.back()};
    return solution;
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
    Integrals integrals{{}, {{"the diffusion", cells, diffusion, false}}};
    for (const Quantity component : value_quantities(flux_space.element))
      integrals.terms.push_back({"the diffusion", cells, s / diffusion, component, component});
    for (const auto &[id, condition] : problem.boundary)
    {
      if (fixes_flux(problem, condition))
        continue;
      const auto faces = Quadrature::on_boundary(space.cells(), grid, id);
      Expression value = condition.datum.value;
      if (condition.kind == BoundaryKind::robin)
      {
        const Expression &beta = problem.robin_coefficient;
        integrals.conditions.push_back({"the Robin coefficient", faces, beta, false});
        integrals.terms.push_back(
            {"the Robin coefficient", faces, s / beta, normal_component, normal_component});
        value = value / beta;
      }
      integrals.terms.push_back({"a boundary value", faces, value, normal_component});
    }
    return integrals;
  }

  State reconciled(Vector u, Vector flux, double t) const
  {
    const auto total = [&](const Expression &formula)
    { return integral(space.cells(), *cells, evaluate(formula, cells->points, t)); };
    FluxDefect defect(flux_space, weak_gradient(), total(1.) / total(1. / diffusion), cells,
                      context.timings);
    Vector loads(u.size());
    test.integrate(negated(defect.remove(flux, test.evaluate(u), t)), loads);
    SlabSystem mass(space, space.element, inner_product(cells, {Quantity{}}), {}, context.timings);
    const Vector change = solve_stationary(mass, space, std::move(loads), t);
    std::ranges::transform(u, change, u.begin(), std::plus());
    return {u, flux};
  }

  Integrals flux_equation() const
  {
    Integrals integrals = weak_gradient();
    for (Integral term : std::exchange(integrals.terms, {}))
    {
      term.order = 1;
      integrals.terms.push_back(term);
      term.order = 0;
      term.integrand = decay * term.integrand;
      integrals.terms.push_back(term);
    }
    integrals.terms.push_back({"the flux", cells, trial_variable, divergence, divergence});
    integrals.terms.push_back({"the source", cells, -source, divergence});
    return integrals;
  }

  Integrals cell_equation() const
  {
    return {{{"the solution", cells, trial_variable, {}, {}, 1},
             {"the reaction", cells, decay * trial_variable},
             {"the source", cells, -source}}};
  }

  const Context &context;
  const Problem &problem;
  Expression diffusion, decay, source;
  Space flux_space, space;
  Grid grid;
  std::shared_ptr<const Quadrature> cells;
  SlabSystem flux_system, system;
  Sampler flux_divergence, test;
  FieldView flux_view, view;
};
} // namespace

std::unique_ptr<Discretisation> split_parabolic(const Context &context, const Mesh &mesh)
{
  return std::make_unique<SplitParabolic>(context, mesh);
}
} // namespace slabfem::assembled
