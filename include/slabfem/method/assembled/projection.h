// The operator Π onto one space, for formulas and for fields of another mesh. The latter are
// integrated on the common refinement, so exactly. Π keeps the essential boundary data.
#pragma once

#include <slabfem/mesh/overlay.h>
#include <slabfem/method/assembled/slab_system.h>

namespace slabfem::assembled
{
/// The solution of a stationary linear form plus `loads`, with the boundary data at time t, or
/// their derivative of that order.
Vector solve_stationary(SlabSystem &system, const Space &space, Vector loads, double t,
                        unsigned order = 0);

/// For a flux, `elliptic` and `H1` both mean the projection in H(div). All calls are collective.
class Projection
{
public:
  Projection(const Space &space, ProjectionKind kind, Timings &timings);

  /// Onto a scalar space.
  Vector of_formula(const Expression &formula, double t);
  /// `coefficients` are of the same element on the overlay's source mesh. If the field is a time
  /// derivative, `order` says so.
  Vector of_field(const Overlay &overlay, const Vector &coefficients, double t, unsigned order = 0);

private:
  /// `sample` gives a quantity of the function at the quadrature's points.
  template <typename Sample>
  Vector project(const std::shared_ptr<const Quadrature> &quadrature, Sample sample, double t,
                 unsigned order);

  const Space &space;
  ProjectionKind kind;
  Grid grid;
  /// The inner product is the sum of their L2 products.
  std::vector<Quantity> quantities;
  double value_weight = 1;
  bool keeps_mean = false;
  std::optional<SlabSystem> system;
};

/// The quantities that make up a field's value, and those of its gradient.
std::vector<Quantity> value_quantities(const Element &element);
std::vector<Quantity> gradient_quantities(unsigned dim);

/// Σ (q(y), q(v)) over the quantities q, with a weight on the values.
Integrals inner_product(const std::shared_ptr<const Quadrature> &quadrature,
                        const std::vector<Quantity> &quantities, double value_weight = 1);

/// The weight on the values in H(div): one over the domain's size squared, so that the product's
/// condition does not depend on the unit of length. Collective.
double flux_value_weight(const Cells &cells, const Quadrature &quadrature);

/// Collective.
double integral(const Cells &cells, const Quadrature &quadrature, const Vector &values);
} // namespace slabfem::assembled
