// Inner products as lists of integrals.
#pragma once

#include <slabfem/method/assembled/integrals.h>

namespace slabfem::assembled
{
/// The quantities that make up a field's value, and those of its gradient.
std::vector<Quantity> value_quantities(const Element &element);
std::vector<Quantity> gradient_quantities(unsigned dim);

/// Σ (q(y), q(v)) over the quantities q, with a weight on the values.
Integrals inner_product(const std::shared_ptr<const Quadrature> &quadrature,
                        const std::vector<Quantity> &quantities, double value_weight = 1);

/// The L2 product.
Integrals mass_form(const Element &element, const Cells &cells);

/// Collective.
double integral(const Quadrature &quadrature, const Vector &values);
} // namespace slabfem::assembled
