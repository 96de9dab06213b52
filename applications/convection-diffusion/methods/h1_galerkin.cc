// H1-Galerkin in 1D: u is C¹ and piecewise polynomial, and the equation in its strong form,
//
//   f₀ − (∂f₁/∂x + ∂f₁/∂u u_x + ∂f₁/∂u_x u_xx) − f = 0,
//
// is tested with v_xx, for all v of that space which vanish at both ends.
#include <slabfem/method/assembled/coefficients.h>
#include <slabfem/method/assembled/primal_method.h>
#include <slabfem/method/assembled/recipes.h>

namespace slabfem::assembled
{
namespace
{
Integrals strong_form(const Context &context, const Mesh &mesh)
{
  const unsigned degree = context.settings.space.degree;
  const auto cells = Quadrature::on_cells(*mesh.cells(), Grid::gauss(1, degree + 2));
  const Quantity curvature{Quantity::second_derivative};
  const Expression &flux = context.field.integrand.flux[0];
  const Variable slope = gradient_symbol(0).variable();
  const Expression diffusion = flux.derivative(slope);

  Integrals integrals = value_terms(context.field, cells, curvature);
  integrals.terms.push_back(
      {"the diffusion", cells, -diffusion * trial_variable, curvature, curvature});
  integrals.terms.push_back({"the diffusion's slope", cells,
                             -flux.derivative(Variable::x) - flux.derivative(Variable::u) * slope,
                             curvature});
  integrals.conditions.push_back({"the diffusion", cells, diffusion});
  return integrals;
}
} // namespace

Recipe h1_galerkin(const WeakForm &form, const Settings &settings)
{
  const FieldEquation &field = form.fields[0];
  const Requirements needs = primal_requirements("h1-galerkin", form, settings);
  needs.refuse(!field.point_sources.empty(), "Point sources");
  needs.refuse(!capacity_of(field).constant(), "a Capacity that is not constant");
  needs.refuse(field.dirichlet_parts().size() < field.boundary.size(),
               "conditions other than Dirichlet's");
  const Expression &flux = field.integrand.flux[0];
  needs.refuse(flux.depends_on(Variable::material) || flux.may_jump_in(Variable::x) ||
                   flux.may_jump_in(Variable::u) || flux.may_jump_in(gradient_symbol(0).variable()),
               "a diffusion that is not continuous");

  const LexicographicElement hermite(fe::NodalElement::hermite(settings.space.degree));
  return {[hermite](Context &context, const Mesh &mesh)
          {
            return std::make_unique<PrimalMethod>(context, hermite, mesh, hermite.element,
                                                  strong_form(context, mesh));
          }};
}
} // namespace slabfem::assembled
