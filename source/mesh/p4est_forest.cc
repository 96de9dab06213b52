// The forest in 2D and 3D. A rank knows its own leaves and one layer around them.
#include "root_nodes.h"

#include <slabfem/base/error.h>

namespace slabfem
{
namespace
{
template <typename T>
std::span<T> items(const sc_array_t &array)
{
  return {reinterpret_cast<T *>(array.array), array.elem_count};
}

/// Collective. The largest depth less the smallest.
double depth_range(std::span<const CellKey> leaves, const Communicator &communicator)
{
  std::array<double, 2> extremes{0, -std::numeric_limits<double>::infinity()};
  for (const CellKey &key : leaves)
    extremes = {std::max<double>(extremes[0], key.depth), std::max(extremes[1], -1.0 * key.depth)};
  communicator.max(extremes);
  return extremes[0] + extremes[1];
}

/// The number of leaves before each tree, as far as p4est needs it to find this rank's leaves,
/// which begin with number `first`. Other trees count as one leaf, so no rank needs to be asked.
std::vector<p4est_gloidx_t> own_tree_starts(std::span<const CellKey> leaves, std::size_t n_trees,
                                            std::uint64_t first, std::uint64_t n_global)
{
  std::vector<p4est_gloidx_t> starts(n_trees + 1);
  const std::size_t first_tree = leaves.empty() ? n_trees - 1 : leaves.front().tree;
  for (std::size_t tree = 0; tree <= n_trees; ++tree)
    starts[tree] =
        static_cast<p4est_gloidx_t>(tree <= first_tree ? tree : n_global - n_trees + tree);
  for (std::size_t k = 1; k < leaves.size(); ++k)
    if (leaves[k].tree != leaves[k - 1].tree)
      starts[leaves[k].tree] = static_cast<p4est_gloidx_t>(first + k);
  return starts;
}

/// Turns the faces that p4est visits into contacts.
template <unsigned dim>
struct ContactCollector
{
  using Api = P4est<dim>;

  struct Neighbour
  {
    int rank = 0;
    unsigned cell = 0;
  };

  static void visit(typename Api::FaceInfo *info, void *collector)
  {
    const auto sides = items<typename Api::FaceSide>(info->sides);
    if (sides.size() == 2)
      for (unsigned s = 0; s < 2; ++s)
        static_cast<ContactCollector *>(collector)->add(*info, sides[s], sides[1 - s]);
  }

  static Neighbour find(const typename Api::FaceInfo &info, const typename Api::FaceSide &side,
                        unsigned part)
  {
    const bool is_ghost = side.is_hanging ? side.is.hanging.is_ghost[part] : side.is.full.is_ghost;
    const int index = side.is_hanging ? side.is.hanging.quadid[part] : side.is.full.quadid;
    if (!is_ghost)
    {
      const auto &tree = items<typename Api::Tree>(*info.p4est->trees)[side.treeid];
      return {info.p4est->mpirank, static_cast<unsigned>(tree.quadrants_offset + index)};
    }
    const auto &ghost = *info.ghost_layer;
    const int *starts = ghost.proc_offsets;
    return {static_cast<int>(std::upper_bound(starts, starts + ghost.mpisize, index) - starts) - 1,
            static_cast<unsigned>(
                items<typename Api::Quadrant>(ghost.ghosts)[index].p.piggy3.local_num)};
  }

  void add(const typename Api::FaceInfo &info, const typename Api::FaceSide &own,
           const typename Api::FaceSide &other)
  {
    const auto across = [&](unsigned corner)
    {
      return static_cast<unsigned>(Api::neighbour_face_corner(static_cast<int>(corner), own.face,
                                                              other.face, info.orientation));
    };
    Contact contact;
    contact.face = static_cast<unsigned char>(own.face);
    contact.neighbour_face = static_cast<std::uint8_t>(other.face);
    contact.transposed = (across(0) ^ across(1)) == 2;
    contact.reversed = {(across(0) & 1U) != 0, (across(0) & 2U) != 0};

    const unsigned n_parts = own.is_hanging || other.is_hanging ? 1U << (dim - 1) : 1;
    for (unsigned part = 0; part < n_parts; ++part)
    {
      const Neighbour self = find(info, own, part);
      if (self.rank != info.p4est->mpirank)
        continue;
      const Neighbour neighbour = find(info, other, across(part));
      contact.cell = self.cell;
      contact.neighbour_slot = 2 * dim * neighbour.cell + contact.neighbour_face;
      if (other.is_hanging)
        contact.own_part = static_cast<std::uint8_t>(part);
      if (own.is_hanging)
        contact.neighbour_part = static_cast<std::uint8_t>(across(part));
      contacts.push_back({contact, neighbour.rank});
    }
  }

  std::vector<Forest::RankContact> contacts;
};

template <unsigned dim>
class P4estForest : public Forest
{
  using Api = P4est<dim>;

public:
  P4estForest(typename Api::Connectivity &connectivity, std::span<const CellKey> leaves,
              const Communicator &communicator, bool keeps_cuts)
      : Forest(dim, communicator)
  {
    std::vector<p4est_qcoord_t> quadrants;
    quadrants.reserve(leaves.size() * (dim + 1));
    for (const CellKey &key : leaves)
    {
      for (unsigned a = 0; a < dim; ++a)
        quadrants.push_back(static_cast<int>(key.index[a] << (Api::coordinate_bits - key.depth)));
      quadrants.push_back(static_cast<int>(key.depth));
    }
    const Cuts cuts = current_cuts(leaves.size(), communicator);
    const std::vector<p4est_gloidx_t> rank_starts(cuts.begin(), cuts.end());
    const std::vector<p4est_gloidx_t> tree_starts =
        own_tree_starts(leaves, connectivity.num_trees, cuts[communicator.rank()], cuts.back());
    sc_array_t view;
    sc_array_init_data(&view, quadrants.data(), sizeof(p4est_qcoord_t), quadrants.size());
    forest.reset(Api::inflate(communicator.handle(), &connectivity, rank_starts.data(),
                              tree_starts.data(), &view, nullptr, nullptr));
    // Balancing takes some 40 µs and 3 kB for each own tree in 3D, even if it changes nothing.
    if (depth_range(leaves, communicator) > 1)
      Api::balance(forest.get(), Api::all_neighbours, nullptr);
    if (!keeps_cuts)
      Api::partition(forest.get(), 0, nullptr);
  }

  std::vector<CellKey> leaves() const override
  {
    std::vector<CellKey> keys;
    keys.reserve(forest->local_num_quadrants);
    const auto trees = items<typename Api::Tree>(*forest->trees);
    for (int tree = forest->first_local_tree; tree <= forest->last_local_tree; ++tree)
      for (const auto &quadrant : items<typename Api::Quadrant>(trees[tree].quadrants))
        keys.push_back(key_of(tree, quadrant));
    return keys;
  }

  std::vector<Ghost> ghosts() const override
  {
    const auto quadrants = items<typename Api::Quadrant>(ghost()->ghosts);
    std::vector<Ghost> result;
    for (int rank = 0; rank < forest->mpisize; ++rank)
      for (int i = ghost()->proc_offsets[rank]; i < ghost()->proc_offsets[rank + 1]; ++i)
        result.push_back({key_of(quadrants[i].p.piggy3.which_tree, quadrants[i]), rank,
                          static_cast<unsigned>(quadrants[i].p.piggy3.local_num)});
    return result;
  }

  ForestNodes number_nodes(unsigned degree) const override
  {
    const auto n_cells = static_cast<std::size_t>(forest->local_num_quadrants);
    const std::size_t n_indices = n_cells * power(degree + 1, dim);
    if (Communicator(forest->mpicomm).any(n_indices > P4EST_LOCIDX_MAX))
      throw RunError("a rank has more than 2^31 cell nodes; use more ranks");

    if (forest->global_num_quadrants == forest->connectivity->num_trees)
      return number_root_nodes<dim>(
          *forest->connectivity, degree,
          Cuts(forest->global_first_quadrant, forest->global_first_quadrant + forest->mpisize + 1),
          Communicator(forest->mpicomm));

    auto *nodes = Api::new_nodes(forest.get(), ghost(), static_cast<int>(degree));
    ForestNodes result;
    result.n_owned = nodes->owned_count;
    result.ghosts.assign(nodes->nonlocal_nodes,
                         nodes->nonlocal_nodes + (nodes->num_local_nodes - nodes->owned_count));
    result.cell_indices.assign(nodes->element_nodes, nodes->element_nodes + n_indices);
    result.hanging_codes.assign(nodes->face_code, nodes->face_code + n_cells);
    Api::destroy_nodes(nodes);
    return result;
  }

  std::vector<RankContact> contacts() const override
  {
    ContactCollector<dim> collector;
    collector.contacts.reserve(std::size_t{2 * dim + 1} * forest->local_num_quadrants);
    Api::iterate_faces(forest.get(), ghost(), &collector, ContactCollector<dim>::visit);
    return std::move(collector.contacts);
  }

private:
  static CellKey key_of(int tree, const typename Api::Quadrant &quadrant)
  {
    CellKey key{static_cast<std::uint32_t>(tree), static_cast<unsigned char>(quadrant.level)};
    for (unsigned a = 0; a < dim; ++a)
      key.index[a] = Api::coordinates(quadrant)[a] >> (Api::coordinate_bits - key.depth);
    return key;
  }

  typename Api::Ghost *ghost() const
  {
    if (!ghost_layer)
      ghost_layer.reset(Api::new_ghost(forest.get(), Api::all_neighbours));
    return ghost_layer.get();
  }

  template <typename T>
  using Owner = std::unique_ptr<T, void (*)(T *)>;
  Owner<typename Api::Forest> forest{nullptr, Api::destroy};
  mutable Owner<typename Api::Ghost> ghost_layer{nullptr, Api::destroy_ghost};
};

template <unsigned dim>
class P4estConnectivity : public Connectivity
{
public:
  explicit P4estConnectivity(SharedConnectivity<dim> connectivity)
      : connectivity(std::move(connectivity))
  {
  }

  std::unique_ptr<Forest> grow(std::span<const CellKey> leaves, const Communicator &communicator,
                               bool keeps_cuts) const override
  {
    return std::make_unique<P4estForest<dim>>(*connectivity, leaves, communicator, keeps_cuts);
  }

private:
  SharedConnectivity<dim> connectivity;
};
} // namespace

template <unsigned dim>
std::unique_ptr<Connectivity> wrap_connectivity(SharedConnectivity<dim> connectivity)
{
  return std::make_unique<P4estConnectivity<dim>>(std::move(connectivity));
}

template std::unique_ptr<Connectivity> wrap_connectivity<2>(SharedConnectivity<2>);
template std::unique_ptr<Connectivity> wrap_connectivity<3>(SharedConnectivity<3>);
} // namespace slabfem
