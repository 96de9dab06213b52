// The unknowns of continuous Q_p on one rank's cells.
//
// A local vector has three ranges: [ owned | ghosts | constrained ]. Owned entries are the true
// unknowns, those on the Dirichlet boundary included; rank r's follow rank r − 1's in the global
// numbering. Ghosts are copies of other ranks' unknowns. Constrained entries (hanging nodes and
// periodic images) are local scratch, each a combination of owned and ghost entries.
#pragma once

#include <slabfem/mesh/cells.h>

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <vector>

namespace slabfem
{
struct Numbering
{
  std::shared_ptr<const Cells> cells;
  unsigned degree = 1;

  std::uint64_t n_global = 0;
  std::uint64_t first_owned = 0;
  unsigned n_owned = 0;
  /// Global numbers, ascending, so grouped by owner.
  std::vector<std::uint64_t> ghosts;

  /// Local indices, [cell][node]. An owned unknown may be missing here, if this rank's cells touch
  /// it through hanging nodes only.
  std::vector<unsigned> cell_indices;

  /// Constrained entry i is Σ weights[k] · entry masters[k], for k in [starts[i], starts[i + 1]).
  std::vector<unsigned> constraint_starts{0};
  std::vector<unsigned> constraint_masters;
  std::vector<double> constraint_weights;

  /// In 3D above degree 1, the constraints on hanging faces once more, in a form that is faster to
  /// apply. Both lists are indexed [face][node of the face].
  struct HangingFaces
  {
    static constexpr unsigned none = -1U;
    /// The parent's nodes.
    std::vector<unsigned> masters;
    /// The face's own, or `none` for one that is not constrained or belongs to an earlier face.
    std::vector<unsigned> entries;
  };
  /// By the face's quarter of the parent's face; bit 0 is the half along its first axis.
  std::array<HangingFaces, 4> hanging_faces;

  /// For one other rank: its unknowns are the ghosts [first_ghost, first_ghost + n_ghosts),
  /// counted from the first ghost; and it holds copies of our owned entries `shared`, in order.
  struct Neighbour
  {
    int rank = 0;
    unsigned first_ghost = 0;
    unsigned n_ghosts = 0;
    std::vector<unsigned> shared;
  };
  std::vector<Neighbour> neighbours;

  /// By boundary id, the owned unknowns on that part (whoever owns the face), and where they lie.
  struct BoundaryNodes
  {
    std::vector<unsigned> indices;
    std::vector<Point> points;
    std::vector<unsigned> materials;
  };
  std::map<unsigned, BoundaryNodes> boundary_nodes;

  unsigned n_ghosts() const { return static_cast<unsigned>(ghosts.size()); }
  unsigned n_constrained() const { return static_cast<unsigned>(constraint_starts.size()) - 1; }
  unsigned n_local() const { return n_owned + n_ghosts() + n_constrained(); }
  unsigned nodes_per_cell() const { return power(degree + 1, cells->dim); }
};
} // namespace slabfem
