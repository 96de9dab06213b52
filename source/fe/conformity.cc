#include "conformity.h"

#include "constraints.h"

#include <slabfem/base/error.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>

namespace slabfem::fe
{
namespace
{
/// Relative to the values. Wrong weights or signs give jumps as large as those, and the mappings of
/// two curved cells at a hanging face far smaller ones.
constexpr double largest_jump = 0.1;

template <int dim>
const dealii::FiniteElement<dim> &base_of(const dealii::FiniteElement<dim> &element,
                                          unsigned component)
{
  if (dynamic_cast<const dealii::FESystem<dim> *>(&element) == nullptr)
    return element;
  const auto [index, inner] = element.component_to_base_index(component);
  return base_of(element.base_element(index), inner);
}

/// A function without any pattern that satisfies the constraints, by global index.
std::map<std::uint64_t, double> rough_function(const Dofs &dofs)
{
  const auto free_value = [&](unsigned dof)
  { return std::sin(std::pow(static_cast<double>(dofs.global_indices[dof] % 10007), 2)); };
  std::map<std::uint64_t, double> values;
  for (unsigned dof = 0; dof < dofs.global_indices.size(); ++dof)
    values[dofs.global_indices[dof]] = free_value(dof);
  for (const auto &constraint : dofs.constraints)
  {
    double sum = 0;
    for (const auto &[master, weight] : constraint.masters)
      sum += weight * free_value(master);
    values[dofs.global_indices[constraint.dof]] = sum;
  }
  return values;
}

/// On a face of this rank's cells, in the vector that begins with that component.
template <int dim>
bool has_jump(const DealiiDofs<dim> &dofs, unsigned first, bool of_normal_part)
{
  const dealii::FiniteElement<dim> &element = dofs.handler.get_fe();
  const dealii::QGauss<dim - 1> rule(element.degree + 1);
  const dealii::Mapping<dim> &mapping = dofs.mesh.mapping();
  dealii::FEFaceValues<dim> here(mapping, element, rule,
                                 dealii::update_values | dealii::update_normal_vectors);
  dealii::FEFaceValues<dim> level(mapping, element, rule, dealii::update_values);
  std::optional<dealii::FESubfaceValues<dim>> coarser;
  const std::map<std::uint64_t, double> function = rough_function(dofs);
  std::vector<dealii::types::global_dof_index> indices(element.n_dofs_per_cell());
  const auto trace = [&](const dealii::FEValuesBase<dim> &values, const auto &cell)
  {
    cell->get_dof_indices(indices);
    std::vector<dealii::Tensor<1, dim>> result(rule.size());
    for (unsigned i = 0; i < indices.size(); ++i)
      for (unsigned q = 0; q < result.size(); ++q)
        result[q] +=
            function.at(indices[i]) * values[dealii::FEValuesExtractors::Vector(first)].value(i, q);
    return result;
  };
  for (unsigned slot = 0; slot < 2 * dim * dofs.cells->size(); ++slot)
  {
    const auto face = interior_face<dim>(dofs.cell(slot / (2 * dim)), slot % (2 * dim));
    if (!face)
      continue;
    const bool hangs = face->neighbor_subface != dealii::numbers::invalid_unsigned_int;
    if (hangs && !coarser)
      coarser.emplace(mapping, element, rule, dealii::update_values);
    here.reinit(face->cell, face->face);
    if (hangs)
      coarser->reinit(face->neighbor, face->neighbor_face, face->neighbor_subface);
    else
      level.reinit(face->neighbor, face->neighbor_face);
    const auto own = trace(here, face->cell);
    const auto other = hangs ? trace(*coarser, face->neighbor) : trace(level, face->neighbor);
    double excess = 0;
    for (unsigned q = 0; q < own.size(); ++q)
    {
      const dealii::Tensor<1, dim> jump = own[q] - other[q];
      const double normal = std::pow(jump * here.normal_vector(q), 2);
      excess += (of_normal_part ? normal : jump.norm_square() - normal) -
                largest_jump * largest_jump * (own[q].norm_square() + other[q].norm_square());
    }
    if (excess > 0)
      return true;
  }
  return false;
}
} // namespace

template <int dim>
std::shared_ptr<const Dofs> CheckedElements<dim>::distribute(const Mesh &mesh) const
{
  auto dofs = std::make_shared<const DealiiDofs<dim>>(*this, mesh);
  if constexpr (dim > 1)
    for (unsigned field = 0; field < this->fields.size() && !this->is_simplex; ++field)
    {
      const dealii::FiniteElement<dim> &base = base_of(*this->element, field);
      const bool is_flux = base.conforms(dealii::FiniteElementData<dim>::Hdiv);
      if (this->fields[field].first == field && base.n_components() == dim &&
          (is_flux || base.conforms(dealii::FiniteElementData<dim>::Hcurl)) &&
          dofs->cells->communicator.any(has_jump(*dofs, field, is_flux)))
        throw RunError("deal.II does not join the " +
                       std::string(is_flux ? "normal" : "tangential") + " part of " +
                       base.get_name() +
                       " across all faces of this mesh; use another element, or a box without "
                       "hanging nodes");
    }
  return dofs;
}

template class CheckedElements<1>;
template class CheckedElements<2>;
template class CheckedElements<3>;
} // namespace slabfem::fe
