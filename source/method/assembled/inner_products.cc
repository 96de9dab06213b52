#include <slabfem/method/assembled/inner_products.h>

#include <numeric>

namespace slabfem::assembled
{
std::vector<Quantity> value_quantities(const Element &element)
{
  std::vector<Quantity> quantities;
  for (unsigned c = 0; c < element.components.size(); ++c)
    quantities.push_back({Quantity::value, c});
  return quantities;
}

std::vector<Quantity> gradient_quantities(unsigned dim)
{
  std::vector<Quantity> quantities;
  for (unsigned axis = 0; axis < dim; ++axis)
    quantities.push_back({Quantity::derivative, axis});
  return quantities;
}

Integrals inner_product(const std::shared_ptr<const Quadrature> &quadrature,
                        const std::vector<Quantity> &quantities, double value_weight)
{
  Integrals integrals;
  for (const Quantity quantity : quantities)
    integrals.terms.push_back(
        {"the solution", quadrature,
         Expression(quantity.kind == Quantity::value ? value_weight : 1) * trial_variable, quantity,
         quantity});
  return integrals;
}

Integrals mass_form(const Element &element, const Cells &cells)
{
  return inner_product(Quadrature::on_cells(cells, Grid::gauss(element.dim, element.degree() + 2)),
                       value_quantities(element));
}

double integral(const Quadrature &quadrature, const Vector &values)
{
  return quadrature.cells.communicator.sum(
      std::inner_product(values.begin(), values.end(), quadrature.weights.begin(), 0.));
}
} // namespace slabfem::assembled
