#include "root_nodes.h"

namespace slabfem
{
namespace
{
struct TreeNode
{
  unsigned tree = 0;
  unsigned node = 0;

  bool operator==(const TreeNode &) const = default;
};

/// Finds all copies of a node in the trees around it.
template <unsigned dim>
class Copies
{
public:
  Copies(const typename P4est<dim>::Connectivity &joins, unsigned degree)
      : joins(joins), p(degree), strides{1, p + 1, (p + 1) * (p + 1)}, places(power(p + 1, dim))
  {
    for (unsigned node = 0; node < places.size(); ++node)
      for (unsigned axis = 0; axis < dim; ++axis)
        places[node][axis] = node / strides[axis] % (p + 1);
  }

  /// Valid until the next call. The node itself is among them.
  const std::vector<TreeNode> &of(TreeNode start)
  {
    found.clear();
    if (add_around_corner(start))
      return found;
    found.push_back(start);
    for (std::size_t k = 0; k < found.size(); ++k)
      for (unsigned axis = 0; axis < dim; ++axis)
      {
        add_across_face(found[k], axis);
        if constexpr (dim == 3)
          add_around_edge(found[k], axis);
      }
    return found;
  }

private:
  void add(TreeNode copy)
  {
    if (std::ranges::find(found, copy) == found.end())
      found.push_back(copy);
  }

  /// The node's sides on all axes but one, a bit each; nothing if it lies between them on any.
  std::optional<unsigned> sides(unsigned node, unsigned skipped) const
  {
    unsigned bits = 0;
    for (unsigned axis = dim; axis-- > 0;)
      if (axis != skipped)
      {
        const unsigned place = places[node][axis];
        if (place != 0 && place != p)
          return {};
        bits = 2 * bits + (place == 0 ? 0 : 1);
      }
    return bits;
  }

  /// The inverse, with the place 0 on the skipped axis.
  unsigned node_at(unsigned bits, unsigned skipped) const
  {
    unsigned node = 0;
    for (unsigned axis = 0; axis < dim; ++axis)
      if (axis != skipped)
      {
        node += bits % 2 * p * strides[axis];
        bits /= 2;
      }
    return node;
  }

  /// A corner that p4est lists has all its trees in that list.
  bool add_around_corner(TreeNode at)
  {
    const std::optional<unsigned> own = sides(at.node, dim);
    if (!own || joins.num_corners == 0)
      return false;
    const int corner = joins.tree_to_corner[(std::size_t{at.tree} << dim) + *own];
    if (corner < 0)
      return false;
    for (int k = joins.ctt_offset[corner]; k < joins.ctt_offset[corner + 1]; ++k)
      found.push_back({static_cast<unsigned>(joins.corner_to_tree[k]),
                       node_at(joins.corner_to_corner[k], dim)});
    return true;
  }

  void add_around_edge(TreeNode at, unsigned axis)
  {
    constexpr int n_edges = 12;
    const std::optional<unsigned> bits = sides(at.node, axis);
    if (!bits || joins.num_edges == 0)
      return;
    const int own = static_cast<int>(4 * axis + *bits);
    const int edge = joins.tree_to_edge[std::size_t{at.tree} * n_edges + own];
    if (edge < 0)
      return;
    const int first = joins.ett_offset[edge];
    const int end = joins.ett_offset[edge + 1];
    bool is_reversed = false;
    for (int k = first; k < end; ++k)
      if (joins.edge_to_tree[k] == static_cast<int>(at.tree) &&
          joins.edge_to_edge[k] % n_edges == own)
        is_reversed = joins.edge_to_edge[k] >= n_edges;
    const unsigned place = places[at.node][axis];
    for (int k = first; k < end; ++k)
    {
      const unsigned other = joins.edge_to_edge[k] % n_edges;
      const unsigned along = (joins.edge_to_edge[k] >= n_edges) == is_reversed ? place : p - place;
      add({static_cast<unsigned>(joins.edge_to_tree[k]),
           node_at(other % 4, other / 4) + along * strides[other / 4]});
    }
  }

  void add_across_face(TreeNode at, unsigned axis)
  {
    constexpr int n_faces = 2 * dim;
    const std::array<unsigned, 3> &place = places[at.node];
    if (place[axis] != 0 && place[axis] != p)
      return;
    const int face = static_cast<int>(2 * axis) + (place[axis] == 0 ? 0 : 1);
    const std::size_t slot = std::size_t{at.tree} * n_faces + face;
    const auto tree = static_cast<unsigned>(joins.tree_to_tree[slot]);
    const int other = joins.tree_to_face[slot] % n_faces;
    if (tree == at.tree && other == face)
      return;
    const auto image = [&](int corner)
    {
      const int bits = P4est<dim>::neighbour_face_corner(corner, face, other,
                                                         joins.tree_to_face[slot] / n_faces);
      return static_cast<int>(node_at(bits, other / 2) + other % 2 * p * strides[other / 2]);
    };
    const int origin = image(0);
    int shift = 0;
    for (unsigned along = 0, corner = 1; along < dim; ++along)
      if (along != axis)
      {
        shift += static_cast<int>(place[along]) * (image(static_cast<int>(corner)) - origin);
        corner *= 2;
      }
    add({tree, static_cast<unsigned>(origin + shift / static_cast<int>(p))});
  }

  const typename P4est<dim>::Connectivity &joins;
  unsigned p;
  std::array<unsigned, 3> strides;
  /// By node and axis, from 0 to p.
  std::vector<std::array<unsigned, 3>> places;
  std::vector<TreeNode> found;
};

/// Until all are numbered, this marks the index of a ghost in the order of their discovery.
constexpr unsigned ghost_bit = 1U << 31U;

/// Asks the owners for the numbers of those nodes, which are the ghosts.
void number_ghosts(const std::vector<TreeNode> &originals, const Cuts &trees, std::size_t n_nodes,
                   ForestNodes &nodes, const Communicator &communicator)
{
  std::map<int, std::vector<unsigned>> questions;
  std::map<int, std::vector<unsigned>> askers;
  for (unsigned ghost = 0; const auto [tree, node] : originals)
  {
    const int rank = owner(trees, tree);
    questions[rank].push_back((tree - trees[rank]) * n_nodes + node);
    askers[rank].push_back(ghost++);
  }
  std::map<int, std::vector<unsigned>> answers = slabfem::exchange(questions, communicator);
  for (auto &[rank, slots] : answers)
    for (unsigned &slot : slots)
      slot = nodes.cell_indices[slot];

  const Cuts cuts = current_cuts(nodes.n_owned, communicator);
  std::vector<std::uint64_t> numbers(originals.size());
  for (const auto &[rank, indices] : slabfem::exchange(answers, communicator))
    for (std::size_t k = 0; k < indices.size(); ++k)
      numbers[askers[rank][k]] = cuts[rank] + indices[k];
  nodes.ghosts = numbers;
  std::ranges::sort(nodes.ghosts);
  for (unsigned &index : nodes.cell_indices)
    if (index >= ghost_bit)
      index = nodes.n_owned + (std::ranges::lower_bound(nodes.ghosts, numbers[index - ghost_bit]) -
                               nodes.ghosts.begin());
}
} // namespace

template <unsigned dim>
ForestNodes number_root_nodes(const typename P4est<dim>::Connectivity &joins, unsigned degree,
                              const Cuts &trees, const Communicator &communicator)
{
  constexpr unsigned unnumbered = -1U;
  const std::size_t n_nodes = power(degree + 1, dim);
  const auto first = static_cast<unsigned>(trees[communicator.rank()]);
  const auto end = static_cast<unsigned>(trees[communicator.rank() + 1]);
  ForestNodes nodes;
  nodes.cell_indices.assign((end - first) * n_nodes, unnumbered);
  nodes.hanging_codes.resize(end - first);

  Copies<dim> finder(joins, degree);
  std::vector<TreeNode> originals;
  for (unsigned tree = first; tree < end; ++tree)
    for (unsigned node = 0; node < n_nodes; ++node)
    {
      if (nodes.cell_indices[(tree - first) * n_nodes + node] != unnumbered)
        continue;
      const std::vector<TreeNode> &copies = finder.of({tree, node});
      const TreeNode original = std::ranges::min(copies, {}, &TreeNode::tree);
      const unsigned index = original.tree < first ? ghost_bit + originals.size() : nodes.n_owned++;
      if (original.tree < first)
        originals.push_back(original);
      for (const TreeNode &copy : copies)
        if (copy.tree >= first && copy.tree < end)
          nodes.cell_indices[(copy.tree - first) * n_nodes + copy.node] = index;
    }
  number_ghosts(originals, trees, n_nodes, nodes, communicator);
  return nodes;
}

template ForestNodes number_root_nodes<2>(const P4est<2>::Connectivity &, unsigned, const Cuts &,
                                          const Communicator &);
template ForestNodes number_root_nodes<3>(const P4est<3>::Connectivity &, unsigned, const Cuts &,
                                          const Communicator &);
} // namespace slabfem
