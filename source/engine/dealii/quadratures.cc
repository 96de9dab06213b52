#include <slabfem/engine/dealii/quadratures.h>

#include <slabfem/slab/quadrature_points.h>
#include <slabfem/space/tensor_product.h>

namespace slabfem::general
{
Quadratures::Quadratures(const SlabContext &context, const Spaces &spaces)
    : weight_exponent(context.form.weight_exponent), lumps(context.settings.space.lumps_mass),
      degree(std::ranges::max(spaces.dofs->elements->fields, {}, &fe::FieldElement::degree).degree),
      spaces(spaces), n_points(points_for_terms(context, degree)),
      n_data_points(points_for_data(context, degree)), most_points(max_points)
{
  // A collapsed tetrahedron's volume element has degree 2.
  if (spaces.dofs->elements->is_simplex && spaces.tabulated->has_product_rules && spaces.dim() == 3)
  {
    ++n_points;
    n_data_points = std::max(n_data_points, n_points);
  }
}

Quadratures::Quadratures(const SlabContext &context, const Spaces &spaces, unsigned n)
    : Quadratures(context, spaces)
{
  n_points = n_data_points = most_points = n;
}

Rule Quadratures::of_terms(std::optional<unsigned> nodal_degree) const
{
  return nodal_degree ? lobatto_rule(*nodal_degree + 1) : gauss_rule(n_points);
}

Rule Quadratures::of_values(unsigned field) const
{
  return lumps ? of_terms(spaces.element(field).degree) : of_terms();
}

Rule Quadratures::of_data(unsigned field) const
{
  return lumps ? of_values(field) : gauss_rule(n_data_points);
}

Rule Quadratures::finer(unsigned extra_points) const
{
  return gauss_rule(std::min(n_points + extra_points, most_points));
}

PointBatches &Quadratures::points(const Rule &rule, const std::set<unsigned> &parts,
                                  bool is_weighted)
{
  const double exponent = is_weighted ? weight_exponent : 0;
  return known.try_emplace({rule.points, parts, exponent}, spaces, rule, exponent, parts)
      .first->second;
}
} // namespace slabfem::general
