// Orders the trees along the curve and joins them; a box's with deal.II's distributed
// triangulation. Refined cells then exist in the p4est forest only: mirroring them as deal.II cells
// would cost more than all else that a change of mesh takes, and nothing reads them.
#include "p4est_api.h"

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

#include <numeric>

namespace slabfem
{
namespace
{
template <int dim>
using Triangulation = dealii::parallel::distributed::Triangulation<dim>;

template <int dim>
void create_cells(const CoarseMesh &coarse, Triangulation<dim> &triangulation)
{
  std::vector<dealii::Point<dim>> vertices(coarse.vertices.size());
  for (std::size_t v = 0; v < vertices.size(); ++v)
    for (unsigned a = 0; a < dim; ++a)
      vertices[v][a] = coarse.vertices[v][a];
  std::vector<dealii::CellData<dim>> cells(coarse.trees.size());
  for (std::size_t c = 0; c < cells.size(); ++c)
    std::copy_n(coarse.trees[c].vertices.begin(), 1 << dim, cells[c].vertices.begin());
  triangulation.create_triangulation(vertices, cells, {});
}

/// The trees of a box come with x running fastest.
template <int dim>
void join_periodic_faces(const CoarseMesh &box, Triangulation<dim> &triangulation)
{
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;
  std::vector<dealii::GridTools::PeriodicFacePair<Cell>> pairs;
  for (unsigned a = 0, stride = 1; a < dim; stride *= box.box_cells[a], ++a)
    for (unsigned tree = 0; box.periodic[a] && tree < box.trees.size(); ++tree)
      if (tree / stride % box.box_cells[a] == 0)
      {
        auto &pair = pairs.emplace_back();
        pair.cell[0] = Cell(&triangulation, 0, tree);
        pair.cell[1] = Cell(&triangulation, 0, tree + stride * (box.box_cells[a] - 1));
        pair.face_idx[0] = 2 * a;
        pair.face_idx[1] = 2 * a + 1;
        pair.orientation = 1;
      }
  if (!pairs.empty())
    triangulation.add_periodicity(pairs);
}

/// The order that the distributed triangulation would choose: trees that touch stay close.
std::vector<unsigned> curve_order(const CoarseMesh &coarse)
{
  std::vector<std::vector<dealii::types::global_dof_index>> around(coarse.vertices.size());
  for (unsigned tree = 0; tree < coarse.trees.size(); ++tree)
    for (unsigned v = 0; v < 1U << coarse.dim; ++v)
      around[coarse.trees[tree].vertices[v]].push_back(tree);
  dealii::DynamicSparsityPattern touching(coarse.trees.size());
  for (const auto &trees : around)
    for (const auto tree : trees)
      touching.add_entries(tree, trees.begin(), trees.end(), true);

  std::vector<dealii::types::global_dof_index> places(coarse.trees.size());
  dealii::SparsityTools::reorder_hierarchical(touching, places);
  std::vector<unsigned> order(places.size());
  for (unsigned tree = 0; tree < places.size(); ++tree)
    order[places[tree]] = tree;
  return order;
}

/// deal.II tells p4est that all trees run the same way along an edge they share, which an
/// unstructured mesh need not allow. So there p4est derives the joints from the vertices.
template <int dim>
SharedConnectivity<dim> connect_by_vertices(const CoarseMesh &coarse)
{
  const auto n_trees = static_cast<int>(coarse.trees.size());
  SharedConnectivity<dim> joints(
      P4est<dim>::new_connectivity(static_cast<int>(coarse.vertices.size()), n_trees),
      P4est<dim>::destroy_connectivity);
  std::fill_n(joints->vertices, 3 * coarse.vertices.size(), 0.0);
  for (int tree = 0; tree < n_trees; ++tree)
  {
    const std::size_t first_face = std::size_t{2 * dim} * tree;
    std::copy_n(coarse.trees[tree].vertices.begin(), 1 << dim,
                joints->tree_to_vertex + (std::size_t{1} << dim) * tree);
    std::fill_n(joints->tree_to_tree + first_face, 2 * dim, tree);
    std::iota(joints->tree_to_face + first_face, joints->tree_to_face + first_face + 2 * dim, 0);
  }
  P4est<dim>::complete_connectivity(joints.get());
  return joints;
}

template <int dim>
std::unique_ptr<Connectivity> connect(CoarseMesh &coarse)
{
  if (coarse.box_cells[0] == 0)
  {
    coarse.reorder(curve_order(coarse));
    return wrap_connectivity<dim>(connect_by_vertices<dim>(coarse));
  }
  const auto triangulation = std::make_shared<Triangulation<dim>>(MPI_COMM_SELF);
  create_cells(coarse, *triangulation);
  join_periodic_faces(coarse, *triangulation);
  const auto &order = triangulation->get_p4est_tree_to_coarse_cell_permutation();
  coarse.reorder(std::vector<unsigned>(order.begin(), order.end()));
  return wrap_connectivity<dim>({triangulation, triangulation->get_p4est()->connectivity});
}
} // namespace

std::unique_ptr<Connectivity> Connectivity::create(CoarseMesh &coarse)
{
  if (coarse.dim == 1)
    return connect_intervals(coarse);
  return coarse.dim == 2 ? connect<2>(coarse) : connect<3>(coarse);
}
} // namespace slabfem
