// Exact LU factors of a sum of small dense matrices, by the multifrontal method (Duff and Reid,
// 1983) on a nested dissection of the cells (George, 1973). The tree goes on across the ranks,
// which join in pairs, so neither factorising nor solving takes a collective operation.
//
// The factors are computed in double precision and kept in single. Rounding them costs the square
// root of the condition number, where rounding the matrix would cost all of it.
#pragma once

#include <slabfem/solver/frontal_matrix.h>

#include <functional>

namespace slabfem
{
/// Which unknowns each summand of a matrix couples. A summand is a cell, or anything else that has
/// a place. Unknowns go by local index: the owned ones, then the ghosts.
struct CellGraph
{
  /// With a summand for each cell.
  explicit CellGraph(const Cells &cells);

  Communicator communicator;
  unsigned dim;
  std::vector<Point> centres;
  /// An unknown that any rank lists must be listed by its owner too.
  std::function<std::span<const unsigned>(unsigned cell)> unknowns_of;
  /// About the longest of those lists.
  unsigned cell_size = 1;

  unsigned n_owned = 0;
  std::uint64_t first_owned = 0;
  std::vector<std::uint64_t> ghosts;
  /// Replaces each unknown's value by the sum over the ranks.
  std::function<void(std::vector<double> &)> sum_over_ranks;
  /// If not empty: the unknowns with a zero on the diagonal, as a saddle point has them. They are
  /// eliminated after the others of their front, which fill that zero.
  std::vector<bool> is_late;
};

/// Constructing, factorising and solving need all ranks.
class FrontalTree
{
public:
  /// Adds a cell's summand to a front, which has the slot s in the row and column `places[s]`.
  using AddCell =
      std::function<void(unsigned cell, std::span<const unsigned> places, FrontalMatrix &front)>;

  /// Only plans the elimination. Several fields need the general structure, and each unknown then
  /// has a slot for each field, which follow each other. Else its slot is its index.
  FrontalTree(const CellGraph &graph, Structure structure, unsigned n_fields = 1);

  Structure structure() const { return factors.structure; }
  /// What factorising takes on this rank, in multiplications, if it uses no structure.
  double work() const { return n_multiplications * power(n_fields, 3); }
  /// Of the unknowns that it solves for.
  const std::vector<unsigned> &owned_unknowns() const { return owned; }

  void factorise(const AddCell &add_cell);

  /// In the slots of the owned unknowns, replaces the right-hand side by the solution.
  void solve();
  std::vector<ComplexFloat> values;

private:
  /// An unknown that is yet to be eliminated. Its slot is its local index, or one past those.
  struct Open
  {
    unsigned slot;
    /// Of the cells that have it, those that are in the front so far.
    unsigned n_cells;
  };

  /// Sums some cells, or the two fronts before it, or the one before it and another rank's last.
  struct Front
  {
    /// The pivots come first.
    std::vector<unsigned> slots;
    unsigned n_pivots = 0;
    std::span<const unsigned> cells;
    unsigned n_children = 0;
    int child_rank = -1;
    std::vector<unsigned> child_slots;
    FrontalFactors::Place place;

    std::span<const unsigned> border() const { return std::span(slots).subspan(n_pivots); }
  };

  std::vector<Open> dissect(std::span<unsigned> part, const CellGraph &graph);
  void join_ranks(std::vector<Open> open, const CellGraph &graph);
  /// Appends the front of these unknowns, which may repeat, and returns those that stay open.
  std::vector<Open> add_front(Front front, const std::vector<Open> &open);
  void split_slots();
  void gather(const Front &front);
  void scatter(const Front &front, unsigned count);
  void send(std::span<const unsigned> slots, int rank);
  void receive(std::span<const unsigned> slots, int rank, bool adds);

  Communicator communicator;
  unsigned n_fields;
  /// In the order of the dissection.
  std::vector<unsigned> cells;
  /// By slot: the cells on all ranks that have it, and its place in the current front.
  std::vector<unsigned> n_cells, places;
  std::vector<bool> is_late;
  /// Children come before their parents.
  std::vector<Front> fronts;
  int parent_rank = -1;
  double n_multiplications = 0;
  FrontalFactors factors;
  /// The owned unknowns among the slots in use, and the others.
  std::vector<unsigned> owned, foreign;
  std::vector<ComplexFloat> message;
  ComplexVector dense;
};
} // namespace slabfem
