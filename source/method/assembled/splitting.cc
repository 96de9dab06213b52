#include <slabfem/method/assembled/splitting.h>

#include <slabfem/method/assembled/coefficients.h>
#include <slabfem/method/assembled/field_on_pieces.h>
#include <slabfem/method/assembled/inner_products.h>
#include <slabfem/method/assembled/interpolation.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
bool uses_only(const Expression &formula, const std::vector<FieldSymbol> &allowed)
{
  return std::ranges::all_of(field_symbols(formula), [&](FieldSymbol symbol)
                             { return std::ranges::count(allowed, symbol) > 0; });
}

/// The weight on the values in H(div): one over the domain's size squared, so that the product's
/// condition does not depend on the unit of length. Collective.
double flux_value_weight(const Quadrature &quadrature)
{
  const double volume = integral(quadrature, Vector(quadrature.weights.size(), 1));
  return std::pow(volume, -2. / quadrature.cells.dim);
}

Integrals product(const Integrals &form, double epsilon,
                  const std::shared_ptr<const Quadrature> &cells)
{
  Integrals result = inner_product(cells, {divergence});
  for (Integral term : form.terms)
    if (term.integrand.depends_on(trial_variable))
    {
      term.integrand = epsilon * term.integrand;
      result.terms.push_back(term);
    }
  return result;
}
} // namespace

Requirements splitting_requirements(const WeakForm &form, const Settings &settings)
{
  const FieldEquation &field = form.fields[0];
  Requirements needs("split-mixed", form, settings);
  needs.refuse(settings.time.scheme == Scheme::steady || form.order() == 0,
               "an equation without a time derivative, as with Time/Scheme = steady");
  needs.refuse(!field.point_sources.empty(), "Point sources");
  needs.refuse(!field.conserved.is_zero(), "a term in conservative form");
  const Expression &value = field.integrand.value;
  needs.refuse(!uses_only(value, {{}, rate_symbol, {0, 2, 0}}),
               "a term in the gradient, such as a Velocity");
  const LinearEquation equation(field);
  needs.refuse(!equation.density.constant(), "a Density that is not constant");
  needs.refuse(!equation.capacity.constant(), "a Capacity or Damping that is not constant");
  needs.refuse(!is_affine_in_fields(value) || !equation.decay.constant(),
               "a reaction other than c*u with a constant c");
  for (unsigned axis = 0; axis < form.dim; ++axis)
  {
    const Expression &flux = field.integrand.flux[axis];
    needs.refuse(!is_affine_in_fields(flux), "a diffusion that depends on u or its gradient");
    const auto is_factor = [&](const Expression &factor, unsigned order)
    { return are_identical(factor, flux.derivative(gradient_symbol(axis, order).variable())); };
    needs.refuse(!uses_only(flux, {gradient_symbol(axis), gradient_symbol(axis, 1)}) ||
                     !is_factor(equation.diffusion, 0) || !is_factor(equation.viscosity, 1) ||
                     !at_rest(flux).is_zero(),
                 "a tensor, or any flux but a multiple of the gradient");
  }
  for (const auto &[id, condition] : field.boundary)
    needs.refuse(!is_affine_in_fields(condition.datum.value) ||
                     !uses_only(condition.datum.value, {FieldSymbol{}}),
                 "a boundary value that is nonlinear in u or uses its derivatives");
  return needs;
}

std::vector<std::string> splitting_notes(const Settings &settings)
{
  std::vector<std::string> lines{"The initial flux is the weak gradient of the initial data, "
                                 "whatever the initial projection."};
  const AdaptivitySettings &adaptivity = settings.adaptivity;
  if (adaptivity.mode != AdaptivityMode::off && (adaptivity.transfer == ProjectionKind::elliptic ||
                                                 adaptivity.transfer == ProjectionKind::h1))
    lines.emplace_back("The flux is transferred by the projection in H(div), and a discontinuous "
                       "u by the one in L2.");
  return lines;
}

double splitting_bytes_per_unknown(unsigned flux_degree, const Settings &settings)
{
  const unsigned dim = settings.mesh.dim;
  return assembled_bytes_per_unknown(dim * (flux_degree + 2) * power(flux_degree + 1, dim - 1),
                                     settings.space.degree + 3, settings);
}

FluxTransfer::FluxTransfer(SlabContext &context, const FluxSpace &space, const Cells &source)
    : space(space), overlay(source, space.cells()),
      grid(Grid::gauss(space.element.dim, space.element.degree() + 2)),
      quantities(value_quantities(space.element))
{
  const ProjectionKind kind = context.settings.adaptivity.transfer;
  if (kind == ProjectionKind::interpolation)
    return;
  if (kind != ProjectionKind::l2)
    quantities.push_back(divergence);
  const auto quadrature = Quadrature::on_cells(space.cells(), grid);
  value_weight = flux_value_weight(*quadrature);
  system.emplace(context, space, inner_product(quadrature, quantities, value_weight),
                 Conditions::algebraic);
}

Vector FluxTransfer::apply(const Vector &coefficients, double t, unsigned order)
{
  if (!system)
    return space.with_boundary_data(
        interpolate(space.element, space.cells(), overlay, coefficients), t, order);
  const FieldOnPieces field(space.element, space.cells(), overlay, coefficients, grid);
  Vector loads(space.n_coefficients());
  for (const Quantity quantity : quantities)
  {
    Vector values = field.sample(quantity);
    for (double &value : values)
      value *= quantity.kind == Quantity::value ? -value_weight : -1;
    Sampler(space.element, field.quadrature, quantity).integrate(values, loads);
  }
  return system->solve_with_data(t, order, std::move(loads));
}

FluxDefect::FluxDefect(SlabContext &context, const FluxSpace &space, const Integrals &form,
                       double conductivity, const std::shared_ptr<const Quadrature> &cells)
    : space(space), form(form), epsilon(conductivity * flux_value_weight(*cells)),
      flux_divergence(space.element, cells, divergence),
      system(context, space, product(form, epsilon, cells))
{
}

Vector FluxDefect::remove(Vector &flux, const Vector &potential, double t, const Integrals &data)
{
  const SlabRules now(t);
  std::vector<Vector> defect{Vector(flux.size())};
  space.cells().communicator.collectively(
      [&]
      {
        CompiledIntegrals compiled(space.element, space.element, form);
        compiled.add_operator(now, {flux}, defect);
        compiled.add_loads(now, defect);
        CompiledIntegrals(space.element, space.element, data).add_loads(now, defect);
      });
  flux_divergence.integrate(negated(potential), defect[0]);

  const Vector z = system.solve_stationary(t, Vector(flux.size()), negated(std::move(defect[0])));
  flux = added(std::move(flux), z, -epsilon);
  return flux_divergence.evaluate(z);
}
} // namespace slabfem::assembled
