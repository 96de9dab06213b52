#include "../mesh/samples.h"

#include <slabfem/bridge/slab_view.h>
#include <slabfem/mesh/unknowns.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/affine_constraints.h>

namespace slabfem::test
{
namespace
{
template <int dim>
void expect_same_cells(const DealiiMesh<dim> &bridge)
{
  const Cells &cells = *bridge.cells();
  EXPECT_EQ(bridge.triangulation().n_global_active_cells(), cells.n_global);
  ASSERT_EQ(bridge.triangulation().n_locally_owned_active_cells(), cells.size());
  const auto mapping = bridge.mapping().clone();
  double miss = 0;
  std::size_t n_outer_faces = 0;
  for (unsigned i = 0; i < cells.size(); ++i)
  {
    const auto &cell = bridge.cell(i);
    ASSERT_TRUE(cell->is_locally_owned() && bridge.index(*cell) == i &&
                cell->material_id() == cells.materials[i]);
    Point point{0.2, 0.7, 0.6};
    std::fill(point.begin() + dim, point.end(), 0);
    const Point unit = bridge.frame(i).to_dealii(point);
    const auto image = mapping->transform_unit_to_real_cell(cell, to_dealii<dim>(unit));
    miss = std::max({miss, distance(from_dealii(image), cells.position(i, point)),
                     distance(bridge.frame(i).to_cells(unit), point)});
    for (const unsigned face : cell->face_indices())
      n_outer_faces += cell->at_boundary(face) && !cell->has_periodic_neighbor(face) ? 1 : 0;
  }
  EXPECT_LT(miss, 1e-12);
  EXPECT_EQ(n_outer_faces, cells.boundary_faces.size());
  for (const auto &[cell, face, id] : cells.boundary_faces)
    EXPECT_EQ(bridge.cell(cell)->face(bridge.frame(cell).dealii_face(face))->boundary_id(), id);
}

/// The coordinates lie in the space. So all cells must agree on the place of an unknown, and a
/// hanging node must lie where its constraint puts it.
template <int dim>
void expect_continuous_space(const DealiiMesh<dim> &bridge, const Mesh &mesh)
{
  const bool is_cube = bridge.reference_cell().is_hyper_cube();
  const unsigned degree = is_cube ? 3 : 2;
  dealii::DoFHandler<dim> dofs(bridge.triangulation());
  if (is_cube)
    dofs.distribute_dofs(dealii::FE_Q<dim>(degree));
  else
    dofs.distribute_dofs(dealii::FE_SimplexP<dim>(degree));
  dealii::AffineConstraints<double> constraints(
      dealii::DoFTools::extract_locally_relevant_dofs(dofs));
  dealii::DoFTools::make_hanging_node_constraints(dofs, constraints);

  dealii::FEValues<dim> values(bridge.mapping(), dofs.get_fe(),
                               dealii::Quadrature<dim>(dofs.get_fe().get_unit_support_points()),
                               dealii::update_quadrature_points);
  std::map<dealii::types::global_dof_index, dealii::Point<dim>> places;
  std::vector<dealii::types::global_dof_index> numbers(values.dofs_per_cell);
  double miss = 0;
  for (const auto &cell : dofs.active_cell_iterators())
    if (!cell->is_artificial())
    {
      values.reinit(cell);
      cell->get_dof_indices(numbers);
      for (unsigned i = 0; i < numbers.size(); ++i)
      {
        const auto &place = values.quadrature_point(i);
        miss = std::max(miss, places.try_emplace(numbers[i], place).first->second.distance(place));
      }
    }
  for (const auto &line : constraints.get_lines())
  {
    dealii::Point<dim> rest = places.at(line.index);
    for (const auto &[master, weight] : line.entries)
      rest -= weight * places.at(master);
    miss = std::max(miss, rest.norm());
  }
  EXPECT_LT(miss, 1e-9);

  if (bridge.cells()->communicator.any(!bridge.periodic_pairs().empty()))
    return;
  std::uint64_t n_free = 0;
  for (const auto number : dofs.locally_owned_dofs())
    n_free += constraints.is_constrained(number) ? 0 : 1;
  EXPECT_EQ(bridge.cells()->communicator.sum(n_free), count_unknowns(mesh, degree));
}

template <int dim>
void expect_periodic_neighbours(const DealiiMesh<dim> &bridge)
{
  for (unsigned i = 0; i < bridge.cells()->size(); ++i)
    for (const unsigned face : bridge.cell(i)->face_indices())
      if (const auto &cell = bridge.cell(i); cell->has_periodic_neighbor(face))
      {
        const auto other = cell->periodic_neighbor(face);
        EXPECT_TRUE(other->has_children() || !other->is_artificial());
        auto offset = cell->center() - other->center();
        offset[face / 2] = 0;
        EXPECT_LT(offset.norm(), cell->diameter());
      }
}

/// A view of the field x has continuous elements, and the right values on ghost cells too.
template <int dim>
void expect_view_of_x(const Mesh &mesh, unsigned degree)
{
  const Cells &cells = *mesh.cells();
  CellField x{degree, 1, {}};
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    for (const Point &node : nodes_of(dim, degree))
      x.values.push_back(cells.position(cell, node)[0]);
  const std::array fields{SlabField{"x", {}, true, {1}, {x}}};
  const SlabView<dim> view({mesh, fields, 0, 1});
  const dealii::FiniteElement<dim> &element = view.dof_handler().get_fe();
  EXPECT_EQ(element.n_dofs_per_vertex(), 1);
  const auto solution = view.solution(1);
  std::vector<dealii::types::global_dof_index> numbers(element.n_dofs_per_cell());
  dealii::FEValues<dim> values(view.mapping(), element,
                               dealii::Quadrature<dim>(element.get_unit_support_points()),
                               dealii::update_quadrature_points);
  double miss = 0;
  for (const auto &cell : view.dof_handler().active_cell_iterators())
    if (!cell->is_artificial())
    {
      values.reinit(cell);
      cell->get_dof_indices(numbers);
      for (unsigned i = 0; i < numbers.size(); ++i)
        miss = std::max(miss, std::abs(solution(numbers[i]) - values.quadrature_point(i)[0]));
    }
  EXPECT_LT(miss, 1e-9);
}

template <int dim>
void check(std::unique_ptr<Mesh> mesh)
{
  const DealiiMesh<dim> bridge(*mesh);
  expect_continuous_space(bridge, *mesh);
  expect_view_of_x<dim>(*mesh, bridge.reference_cell().is_hyper_cube() ? 3 : 2);
  mesh.reset();
  expect_same_cells(bridge);
  expect_periodic_neighbours(bridge);
}

void check_mesh(std::unique_ptr<Mesh> mesh)
{
  const auto checker = std::array{check<1>, check<2>, check<3>}[mesh->cells()->dim - 1];
  checker(std::move(mesh));
}

TEST_P(EveryMesh, BecomesATriangulation)
{
  check_mesh(Mesh::create(GetParam().settings, 3, Communicator()));
  // A large file would add nothing but time.
  if (estimated_cell_count(GetParam().settings) < 200)
    check_mesh(irregular_mesh(GetParam().settings));
}

TEST(Simplices, BecomeATriangulation)
{
  for (const auto &[name, settings] : simplex_samples())
  {
    SCOPED_TRACE(name);
    check_mesh(Mesh::create(settings, 2, Communicator()));
    check_mesh(irregular_simplices(settings));
  }
}
} // namespace
} // namespace slabfem::test
