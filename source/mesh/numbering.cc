#include "curve.h"
#include "hanging_nodes.h"
#include "mapping.h"
#include "partition.h"
#include "snapshots.h"

namespace slabfem
{
namespace
{
/// Tells each owner which of its unknowns this rank copies.
void find_neighbours(Numbering &numbering, const Cuts &cuts)
{
  std::map<int, Numbering::Neighbour> neighbours;
  std::map<int, std::vector<unsigned>> copied;
  for (unsigned g = 0; g < numbering.n_ghosts(); ++g)
  {
    const int rank = owner(cuts, numbering.ghosts[g]);
    Numbering::Neighbour &neighbour = neighbours[rank];
    if (neighbour.n_ghosts++ == 0)
      neighbour.first_ghost = g;
    copied[rank].push_back(static_cast<unsigned>(numbering.ghosts[g] - cuts[rank]));
  }
  for (auto &[rank, shared] : slabfem::exchange(copied, numbering.cells->communicator))
    neighbours[rank].shared = std::move(shared);
  for (auto &[rank, neighbour] : neighbours)
  {
    neighbour.rank = rank;
    numbering.neighbours.push_back(std::move(neighbour));
  }
}

struct BoundaryMark
{
  unsigned id = 0;
  unsigned index = 0;
  unsigned material = 0;
  Point point{};

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the comparison with 0.
  auto operator<=>(const BoundaryMark &) const = default;
};

/// The unknowns on own boundary faces, by their local indices. `cell_indices` must still list the
/// parent's nodes in place of hanging ones.
std::vector<BoundaryMark> mark_boundary(const Numbering &numbering, const CoarseMesh &coarse,
                                        std::span<const std::uint16_t> codes,
                                        HangingNodes &hanging_nodes)
{
  const Cells &cells = *numbering.cells;
  const std::vector<Point> references = reference_nodes(cells.dim, numbering.degree);
  const std::vector<Point> mapping_references = reference_nodes(cells.dim, cells.mapping_degree);
  std::array<std::vector<unsigned>, 6> face_nodes;
  for (unsigned face = 0; face < 2 * cells.dim; ++face)
    for (unsigned node = 0; node < references.size(); ++node)
      if (references[node][face / 2] == face % 2)
        face_nodes[face].push_back(node);

  std::vector<BoundaryMark> marks;
  std::vector<Point> parent_nodes(mapping_references.size());
  const CellMapping parent{cells.dim, cells.mapping_degree, parent_nodes};
  for (const auto &[cell, face, id] : cells.boundary_faces)
  {
    const auto &hanging = hanging_nodes(codes[cell]);
    const CellKey &key = cells.keys[cell];
    for (unsigned i = 0; !hanging.empty() && i < parent_nodes.size(); ++i)
      parent_nodes[i] = exact_position(coarse, ancestor(key, key.depth - 1), mapping_references[i]);
    for (const unsigned node : face_nodes[face])
      marks.push_back({id, numbering.cell_indices[cell * references.size() + node],
                       cells.materials[cell],
                       std::ranges::binary_search(hanging, node, {}, &HangingNodes::Node::node)
                           ? parent.position(references[node])
                           : cells.position(cell, references[node])});
  }
  return marks;
}

/// Where faces differ about a node, the lowest material wins, and then the lowest of its periodic
/// images; so the partition has no say.
void hand_marks_to_owners(const std::vector<BoundaryMark> &marks, const Cuts &cuts,
                          Numbering &numbering)
{
  std::vector<BoundaryMark> own;
  std::map<int, std::vector<BoundaryMark>> foreign;
  for (BoundaryMark mark : marks)
    if (mark.index < numbering.n_owned)
      own.push_back(mark);
    else
    {
      const std::uint64_t global = numbering.ghosts[mark.index - numbering.n_owned];
      const int rank = owner(cuts, global);
      mark.index = static_cast<unsigned>(global - cuts[rank]);
      foreign[rank].push_back(mark);
    }
  for (const auto &[rank, received] : slabfem::exchange(foreign, numbering.cells->communicator))
    own.insert(own.end(), received.begin(), received.end());

  std::sort(own.begin(), own.end());
  for (const BoundaryMark &mark : own)
  {
    Numbering::BoundaryNodes &nodes = numbering.boundary_nodes[mark.id];
    if (nodes.indices.empty() || nodes.indices.back() != mark.index)
    {
      nodes.indices.push_back(mark.index);
      nodes.points.push_back(mark.point);
      nodes.materials.push_back(mark.material);
    }
  }
}

/// For a 3D cell whose nodes have their final `indices`; its constrained entries begin at `first`.
void list_hanging_faces(unsigned code, std::span<const unsigned> on_parent, const unsigned *indices,
                        unsigned first, Numbering &numbering)
{
  const unsigned n = numbering.degree + 1;
  const std::array strides{1U, n, n * n};
  std::vector<char> times_met(numbering.n_local() - first);
  for (unsigned axis = 0; axis < 3; ++axis)
  {
    if ((code >> (3 + axis) & 1U) == 0)
      continue;
    const unsigned a = axis == 0 ? 1 : 0;
    const unsigned b = axis == 2 ? 1 : 2;
    auto &faces = numbering.hanging_faces[(code >> a & 1U) + 2 * (code >> b & 1U)];
    const unsigned corner = (code >> axis & 1U) * numbering.degree * strides[axis];
    for (unsigned j = 0; j < n; ++j)
      for (unsigned i = 0; i < n; ++i)
      {
        const unsigned node = corner + i * strides[a] + j * strides[b];
        const bool is_new = indices[node] >= first && times_met[indices[node] - first]++ == 0;
        faces.masters.push_back(on_parent[node]);
        faces.entries.push_back(is_new ? indices[node] : Numbering::HangingFaces::none);
      }
  }
}

/// Gives each hanging node an entry. In a balanced forest the parent's nodes never hang themselves.
void constrain_hanging_nodes(Numbering &numbering, std::span<const std::uint16_t> codes,
                             HangingNodes &hanging_nodes)
{
  std::size_t n_shares = 0;
  for (const unsigned code : codes)
    if (code != 0)
      for (const auto &[node, shares] : hanging_nodes(code))
        n_shares += shares.size();
  numbering.constraint_masters.reserve(n_shares);
  numbering.constraint_weights.reserve(n_shares);

  std::vector<unsigned> on_parent(numbering.nodes_per_cell());
  for (std::size_t cell = 0; cell < codes.size(); ++cell)
  {
    if (codes[cell] == 0)
      continue;
    unsigned *indices = &numbering.cell_indices[cell * on_parent.size()];
    std::copy_n(indices, on_parent.size(), on_parent.begin());
    const unsigned first = numbering.n_local();
    for (const auto &[node, shares] : hanging_nodes(codes[cell]))
    {
      if (shares.size() == 1)
      {
        indices[node] = on_parent[shares[0].parent_node];
        continue;
      }
      indices[node] = numbering.n_local();
      for (const auto &[parent_node, weight] : shares)
      {
        numbering.constraint_masters.push_back(on_parent[parent_node]);
        numbering.constraint_weights.push_back(weight);
      }
      numbering.constraint_starts.push_back(
          static_cast<unsigned>(numbering.constraint_masters.size()));
    }
    if (numbering.cells->dim == 3 && numbering.degree > 1)
      list_hanging_faces(codes[cell], on_parent, indices, first, numbering);
  }
}
} // namespace

Numbering make_numbering(std::shared_ptr<const Cells> cells, unsigned degree,
                         const CoarseMesh &coarse, const Forest &forest)
{
  ForestNodes nodes = forest.nodes(degree);
  const Cuts cuts = current_cuts(nodes.n_owned, cells->communicator);

  Numbering numbering;
  numbering.degree = degree;
  numbering.n_global = cuts.back();
  numbering.first_owned = cuts[cells->communicator.rank()];
  numbering.n_owned = nodes.n_owned;
  numbering.cells = std::move(cells);
  numbering.ghosts = std::move(nodes.ghosts);
  numbering.cell_indices = std::move(nodes.cell_indices);
  find_neighbours(numbering, cuts);

  HangingNodes hanging_nodes(coarse.dim, degree);
  hand_marks_to_owners(mark_boundary(numbering, coarse, nodes.hanging_codes, hanging_nodes), cuts,
                       numbering);
  // All ranks list all parts, so that loops over them may communicate.
  for (const Tree &tree : coarse.trees)
    for (const unsigned id : tree.boundary_ids)
      if (id != interior_face)
        numbering.boundary_nodes.try_emplace(id);
  constrain_hanging_nodes(numbering, nodes.hanging_codes, hanging_nodes);
  return numbering;
}
} // namespace slabfem
