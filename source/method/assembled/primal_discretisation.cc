#include <slabfem/method/assembled/primal_discretisation.h>

namespace slabfem::assembled
{
PrimalDiscretisation::PrimalDiscretisation(const Context &context, Space trial_space,
                                           const Element &test, const Integrals &integrals)
    : context(context), space(std::move(trial_space)),
      system(space, test, integrals, space.fixed_unknowns(true), context.timings), view(space)
{
}

State PrimalDiscretisation::initial_state(double t)
{
  return {Projection(space, context.settings.space.initial_projection, context.timings)
              .of_formula(context.problem.initial_value, t)};
}

State PrimalDiscretisation::transfer(const Overlay &overlay, const State &state, double t)
{
  return {Projection(space, context.settings.adaptivity.transfer, context.timings)
              .of_field(overlay, state[0], t)};
}

SlabSolution PrimalDiscretisation::solve(const State &start, const Slab &, const Stencils &stencils)
{
  SlabSolution solution;
  Columns u = space.first_guess(start[0], stencils);
  solution.report.linear_solves = system.solve(stencils, u, context.settings.solver.tolerance);
  solution.report.space_dofs = space.numbering->n_global;
  solution.report.balance_defect = balance_defect(u, stencils);

  const std::vector<Vector> nodal = at_nodes(context.scheme, u);
  solution.fields = {view.slab_field("u", exact_value(context.problem), context.scheme, nodal)};
  solution.end = {nodal.back()};
  solution.u = std::move(u);
  return solution;
}

Invariants PrimalDiscretisation::invariants(const State &state, double)
{
  return {view.integral(state[0]), {}};
}
} // namespace slabfem::assembled
