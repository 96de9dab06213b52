// H1-Galerkin in 1D: u is C¹ and piecewise polynomial, and the equation in its strong form,
//
//   u_t − a u_xx + (b − a_x − a_u u_x) u_x + r − f = 0,
//
// is tested with v_xx, for all v of that space which vanish at both ends.
#include <slabfem/method/assembled/primal_discretisation.h>

namespace slabfem::assembled
{
std::unique_ptr<Discretisation> h1_galerkin(const Context &context, const Mesh &mesh)
{
  const Problem &problem = context.problem;
  const unsigned degree = context.settings.space.degree;
  const auto cells = Quadrature::on_cells(*mesh.cells(), Grid(1, gauss_rule(degree + 2)));

  const Expression s = trial_variable;
  const Expression a = context.coefficient(Form::diffusion, 0);
  Expression b;
  for (const Term &term : problem.terms)
    if (term.form == Form::convection)
      b = b + term.velocity[0];
  const Quantity slope{Quantity::derivative};
  const Quantity curvature{Quantity::second_derivative};
  const Integrals integrals{
      {{"the solution", cells, s, curvature, {}, 1},
       {"the diffusion", cells, -a * s, curvature, curvature},
       {"the diffusion's slope", cells,
        -(a.derivative(Variable::x) + a.derivative(Variable::u) * s) * s, curvature, slope},
       {"the velocity", cells, b * s, curvature, slope},
       {"the reaction", cells, problem.reaction, curvature},
       {"the source", cells, -problem.source.value, curvature}},
      {{"the diffusion", cells, a}}};

  Space space = hermite_space(mesh, degree, problem);
  const Element test = space.element;
  return std::make_unique<PrimalDiscretisation>(context, std::move(space), test, integrals);
}
} // namespace slabfem::assembled
