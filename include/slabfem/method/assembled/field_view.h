// A space's fields in the form that norms, pictures and probes read.
#pragma once

#include <slabfem/mesh/slab_field.h>
#include <slabfem/method/assembled/lexicographic_space.h>
#include <slabfem/method/assembled/sampler.h>

namespace slabfem::assembled
{
class FieldView
{
public:
  explicit FieldView(const LexicographicSpace &space);

  CellField nodal_values(const Vector &coefficients) const;
  /// From the field's coefficients at each of the scheme's nodes.
  SlabField slab_field(std::string name, std::vector<Expression> exact, const TimeScheme &scheme,
                       const std::vector<Vector> &at_nodes) const;
  /// Of a scalar field. Collective.
  double integral(const Vector &coefficients) const;

private:
  const LexicographicSpace &space;
  std::vector<Sampler> components;
  /// Of each cell's basis functions.
  Vector integrals;
};

/// The exact solution's time derivative of order 0 or 1, or nothing.
std::vector<Expression> exact_value(const FieldEquation &field, unsigned order = 0);
/// `factor` times the exact solution's gradient, or nothing.
std::vector<Expression> exact_gradient(const FieldEquation &field, unsigned dim,
                                       const Expression &factor);
} // namespace slabfem::assembled
