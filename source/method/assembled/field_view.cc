#include <slabfem/method/assembled/field_view.h>

#include <algorithm>
#include <numeric>

namespace slabfem::assembled
{
FieldView::FieldView(const LexicographicSpace &space) : space(space)
{
  const Element &element = space.element;
  const auto nodes =
      Quadrature::on_cells(space.cells(), Grid(element.dim, lobatto_rule(element.degree() + 1)));
  for (unsigned c = 0; c < element.components.size(); ++c)
    components.emplace_back(element, nodes, Quantity{Quantity::value, c});
  if (element.is_flux)
    return;
  const auto gauss =
      Quadrature::on_cells(space.cells(), Grid(element.dim, gauss_rule(element.degree() + 2)));
  integrals.resize(space.n_coefficients());
  Sampler(element, gauss, {}).integrate(Vector(gauss->weights.size(), 1), integrals);
}

CellField FieldView::nodal_values(const Vector &coefficients) const
{
  const Element &element = space.element;
  const std::size_t n_nodes = power(element.degree() + 1, element.dim);
  const unsigned n_components = components.size();
  CellField field{element.degree(), n_components,
                  Vector(n_nodes * n_components * space.cells().size())};
  for (std::size_t cell = 0; cell < space.cells().size(); ++cell)
    for (unsigned c = 0; c < n_components; ++c)
      components[c].evaluate(cell, &coefficients[cell * element.size()],
                             &field.values[(cell * n_components + c) * n_nodes]);
  return field;
}

SlabField FieldView::slab_field(std::string name, std::vector<Expression> exact,
                                const TimeScheme &scheme, const std::vector<Vector> &at_nodes) const
{
  SlabField field;
  field.name = std::move(name);
  field.exact = std::move(exact);
  field.times = scheme.nodes();
  for (const Vector &coefficients : at_nodes)
    field.snapshots.push_back(nodal_values(coefficients));
  return field;
}

double FieldView::integral(const Vector &coefficients) const
{
  return space.cells().communicator.sum(
      std::inner_product(integrals.begin(), integrals.end(), coefficients.begin(), 0.));
}

std::vector<Expression> exact_value(const FieldEquation &field, unsigned order)
{
  if (!field.exact_solution)
    return {};
  return {order == 0 ? *field.exact_solution : field.exact_solution->derivative(Variable::t)};
}

std::vector<Expression> exact_gradient(const FieldEquation &field, unsigned dim,
                                       const Expression &factor)
{
  std::vector<Expression> components;
  for (unsigned axis = 0; axis < dim && field.exact_solution; ++axis)
    components.push_back(factor * field.exact_solution->derivative(coordinate(axis)));
  return components;
}
} // namespace slabfem::assembled
