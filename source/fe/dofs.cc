#include <slabfem/fe/dealii_dofs.h>

#include "constraints.h"
#include "cubic_simplex.h"

#include <slabfem/base/error.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_bernstein.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_q_bubbles.h>
#include <deal.II/fe/fe_q_hierarchical.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>

namespace slabfem::fe
{
namespace
{
using GlobalIndex = dealii::types::global_dof_index;

template <int dim>
PointRule plain_rule(const dealii::Quadrature<dim> &quadrature)
{
  PointRule rule{{}, quadrature.get_weights()};
  for (const dealii::Point<dim> &point : quadrature.get_points())
    rule.points.push_back(from_dealii(point));
  return rule;
}

template <int dim>
std::unique_ptr<const dealii::FiniteElement<dim>> scalar_element(const std::string &name,
                                                                 unsigned degree)
{
  if constexpr (dim > 1)
    if (name == "FE_SimplexP" && degree == 3)
      return std::make_unique<CubicSimplex<dim>>();
  if (name == "FE_SimplexP")
    return std::make_unique<dealii::FE_SimplexP<dim>>(degree);
  if (name == "FE_Bernstein")
    return std::make_unique<dealii::FE_Bernstein<dim>>(degree);
  if (name == "FE_Q_Hierarchical")
    return std::make_unique<dealii::FE_Q_Hierarchical<dim>>(degree);
  if (name == "FE_Q_Bubbles")
    return std::make_unique<dealii::FE_Q_Bubbles<dim>>(degree);
  return std::make_unique<dealii::FE_Q<dim>>(degree);
}

template <int dim>
std::shared_ptr<const Elements> create_elements(const std::string &name,
                                                const std::vector<unsigned> &degrees)
{
  if (degrees.size() == 1)
    return std::make_shared<DealiiElements<dim>>(scalar_element<dim>(name, degrees[0]), false);
  std::vector<std::unique_ptr<const dealii::FiniteElement<dim>>> owners;
  std::vector<const dealii::FiniteElement<dim> *> bases;
  std::vector<unsigned> copies;
  for (std::size_t k = 0; k < degrees.size(); ++k)
    if (k > 0 && degrees[k] == degrees[k - 1])
      ++copies.back();
    else
    {
      bases.push_back(owners.emplace_back(scalar_element<dim>(name, degrees[k])).get());
      copies.push_back(1);
    }
  return std::make_shared<DealiiElements<dim>>(
      std::make_unique<dealii::FESystem<dim>>(bases, copies), false);
}

template <int dim>
class MappedPoints : public CellValues
{
public:
  MappedPoints(const DealiiDofs<dim> &dofs, const dealii::Quadrature<dim> &quadrature)
      : dofs(dofs), values(dofs.mesh.mapping(), dofs.handler.get_fe(), quadrature,
                           dealii::update_JxW_values | dealii::update_quadrature_points |
                               dealii::update_inverse_jacobians |
                               (dofs.handler.get_fe().is_primitive() ? dealii::update_default
                                                                     : dealii::update_values))
  {
    weights.resize(quadrature.size());
    positions.resize(quadrature.size());
    inverse_jacobians.resize(quadrature.size());
  }

  void reinit(unsigned cell) override
  {
    values.reinit(dofs.mesh.cell(cell));
    for (unsigned q = 0; q < weights.size(); ++q)
    {
      weights[q] = values.JxW(q);
      positions[q] = from_dealii(values.quadrature_point(q));
      for (int a = 0; a < dim; ++a)
        for (int b = 0; b < dim; ++b)
          inverse_jacobians[q][a][b] = values.inverse_jacobian(q)[a][b];
    }
  }

  Matrix shape_values(unsigned field) const override
  {
    const std::vector<unsigned> &functions = dofs.elements->fields[field].functions;
    Matrix result(weights.size(), functions.size());
    for (unsigned q = 0; q < result.rows; ++q)
      for (unsigned i = 0; i < result.columns; ++i)
        result(q, i) = values.shape_value_component(functions[i], q, field);
    return result;
  }

private:
  const DealiiDofs<dim> &dofs;
  dealii::FEValues<dim> values;
};
} // namespace

PointRule simplex_rule(unsigned dim, unsigned n)
{
  return dim == 2 ? plain_rule(dealii::QWitherdenVincentSimplex<2>(std::min(n, 7U)))
                  : plain_rule(dealii::QWitherdenVincentSimplex<3>(std::min(n, 5U)));
}

std::shared_ptr<const Elements> Elements::create(unsigned dim, const std::string &name,
                                                 const std::vector<unsigned> &degrees)
{
  return std::array{create_elements<1>, create_elements<2>, create_elements<3>}.at(dim - 1)(
      name, degrees);
}

template <int dim>
DealiiElements<dim>::DealiiElements(std::unique_ptr<const dealii::FiniteElement<dim>> system,
                                    bool has_face_terms)
    : element(std::move(system))
{
  dimension = dim;
  is_simplex = !element->reference_cell().is_hyper_cube();
  couples_across_faces = has_face_terms;
  for (unsigned i = 0; i < element->n_dofs_per_cell(); ++i)
    field_of_function.push_back(element->get_nonzero_components(i).first_selected_component());

  std::vector<std::string> names;
  for (unsigned field = 0; field < element->n_components(); ++field)
  {
    const dealii::FiniteElement<dim> *base = element.get();
    unsigned component = field;
    while (dynamic_cast<const dealii::FESystem<dim> *>(base) != nullptr)
    {
      const auto [index, inner] = base->component_to_base_index(component);
      base = &base->base_element(index);
      component = inner;
    }
    FieldElement &own = fields.emplace_back();
    own.first = field - component;
    own.is_scalar = base->n_components() == 1;
    own.is_continuous = own.is_scalar && base->conforms(dealii::FiniteElementData<dim>::H1);
    names.push_back(own.is_scalar ? base->get_name() : std::to_string(field));
    own.twin = std::ranges::find(names, names.back()) - names.begin();
    const bool has_bubbles = dynamic_cast<const dealii::FE_Q_Bubbles<dim> *>(base) != nullptr;
    own.degree = std::max(base->degree, 1U);
    own.node_degree = own.degree - (has_bubbles ? 1 : 0);
    for (unsigned i = 0; i < field_of_function.size(); ++i)
      if (unsigned &first = field_of_function[i];
          first >= own.first && first < own.first + base->n_components())
      {
        first = own.first;
        own.functions.push_back(i);
      }
    if (own.is_scalar && base->has_support_points())
      for (const dealii::Point<dim> &point : base->get_unit_support_points())
        if (!has_bubbles || own.support_points.size() < power(own.degree, dim))
          own.support_points.push_back(from_dealii(point));
  }
}

template <int dim>
Matrix DealiiElements<dim>::tabulate(unsigned field, std::span<const Point> points,
                                     std::optional<unsigned> derivative) const
{
  const std::vector<unsigned> &functions = fields[field].functions;
  Matrix result(points.size(), functions.size());
  for (unsigned q = 0; q < result.rows; ++q)
    for (unsigned i = 0; i < result.columns; ++i)
    {
      const dealii::Point<dim> point = to_dealii<dim>(points[q]);
      result(q, i) = derivative ? element->shape_grad(functions[i], point)[*derivative]
                                : element->shape_value(functions[i], point);
    }
  return result;
}

template <int dim>
std::shared_ptr<const Dofs> DealiiElements<dim>::distribute(const Mesh &mesh) const
{
  return std::make_shared<DealiiDofs<dim>>(*this, mesh);
}

template <int dim>
DealiiDofs<dim>::DealiiDofs(const DealiiElements<dim> &on_cell, const Mesh &forest)
    : mesh(forest), handler(mesh.triangulation())
{
  elements = on_cell.shared_from_this();
  cells = mesh.cells();
  handler.distribute_dofs(*on_cell.element);
  if (handler.n_dofs() > std::numeric_limits<int>::max() / 2)
    throw RunError(
        "the mesh has more unknowns than Trilinos can number; use Space/Engine = tensor");
  number_locally();
  dofs_per_cell = on_cell.element->n_dofs_per_cell();
  for (unsigned index = 0; index < cells->size(); ++index)
  {
    frames.push_back(mesh.frame(index));
    append_dofs(cell(index), cell_dofs);
  }
  if (on_cell.couples_across_faces)
    list_faces();
}

template <int dim>
void DealiiDofs<dim>::number_locally()
{
  const MPI_Comm communicator = cells->communicator.handle();
  const dealii::IndexSet &owned = handler.locally_owned_dofs();
  dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(handler);
  dealii::AffineConstraints<double> lines;
  make_constraints(*this, relevant, lines);
  partitioner.reinit(owned, relevant, communicator);

  n_global = handler.n_dofs();
  n_owned = owned.n_elements();
  for (const dealii::IndexSet *part : {&owned, &partitioner.ghost_indices()})
    for (const GlobalIndex index : *part)
      global_indices.push_back(index);
  for (const auto &line : lines.get_lines())
  {
    Constraint &constraint = constraints.emplace_back();
    constraint.dof = partitioner.global_to_local(line.index);
    for (const auto &[master, weight] : line.entries)
      constraint.masters.emplace_back(partitioner.global_to_local(master), weight);
  }
}

template <int dim>
void DealiiDofs<dim>::append_dofs(const Cell &cell, std::vector<unsigned> &local) const
{
  std::vector<GlobalIndex> global(dofs_per_cell);
  cell->get_dof_indices(global);
  for (const FieldElement &element : elements->fields)
    if (is_cubic_simplex(*elements, element))
      for (unsigned edge = 0; edge < cell->n_lines(); ++edge)
      {
        const auto index = [&](unsigned k) -> GlobalIndex &
        { return global[element.functions[k]]; };
        const auto [from, to] = simplex_edges.at(edge);
        orient_edge(index(from), index(to), index(dim + 1 + 2 * edge), index(dim + 2 + 2 * edge));
      }
  for (const GlobalIndex index : global)
    local.push_back(partitioner.global_to_local(index));
}

/// The finer cell takes a face, and of two equal ones, that with the lower id.
template <int dim>
void DealiiDofs<dim>::list_faces()
{
  for (unsigned index = 0; index < cells->size(); ++index)
  {
    const Cell own = cell(index);
    for (const unsigned face : own->face_indices())
    {
      const std::optional<InteriorFace> found = interior_face<dim>(own, face);
      if (!found)
        continue;
      const Cell &other = found->neighbor;
      if (other->level() == own->level() &&
          (other == own ? face % 2 == 0 : other->id() < own->id()))
        continue;
      faces.push_back(*found);
      append_dofs(own, face_dofs.emplace_back());
      append_dofs(other, face_dofs.back());
    }
  }
}

template <int dim>
void DealiiDofs<dim>::update_ghosts(LocalVector &vector) const
{
  using View = dealii::ArrayView<double>;
  std::vector<double> buffer(partitioner.n_import_indices());
  std::vector<MPI_Request> requests;
  const View ghosts(vector.data() + n_owned, vector.size() - n_owned);
  partitioner.export_to_ghosted_array_start<double, dealii::MemorySpace::Host>(
      0, View(vector.data(), n_owned), View(buffer), ghosts, requests);
  partitioner.export_to_ghosted_array_finish<double>(ghosts, requests);
}

template <int dim>
void DealiiDofs<dim>::compress(LocalVector &vector) const
{
  using View = dealii::ArrayView<double>;
  constexpr auto add = dealii::VectorOperation::add;
  std::vector<double> buffer(partitioner.n_import_indices());
  std::vector<MPI_Request> requests;
  const View ghosts(vector.data() + n_owned, vector.size() - n_owned);
  partitioner.import_from_ghosted_array_start<double>(add, 0, ghosts, View(buffer), requests);
  partitioner.import_from_ghosted_array_finish<double, dealii::MemorySpace::Host>(
      add, View(buffer), View(vector.data(), n_owned), ghosts, requests);
}

template <int dim>
std::unique_ptr<CellValues> DealiiDofs<dim>::values_at(const PointRule &rule) const
{
  std::vector<dealii::Point<dim>> points;
  for (const Point &point : rule.points)
    points.push_back(to_dealii<dim>(point));
  return std::make_unique<MappedPoints<dim>>(*this, dealii::Quadrature<dim>(points, rule.weights));
}

void Dofs::distribute(LocalVector &vector) const
{
  update_ghosts(vector);
  for (const auto &[dof, masters] : constraints)
  {
    vector[dof] = 0;
    for (const auto &[master, weight] : masters)
      vector[dof] += weight * vector[master];
  }
}

void Dofs::condense(LocalVector &vector) const
{
  for (const auto &[dof, masters] : constraints)
  {
    for (const auto &[master, weight] : masters)
      vector[master] += weight * vector[dof];
    vector[dof] = 0;
  }
  compress(vector);
}

template class DealiiDofs<1>;
template class DealiiDofs<2>;
template class DealiiDofs<3>;
template class DealiiElements<1>;
template class DealiiElements<2>;
template class DealiiElements<3>;
} // namespace slabfem::fe
