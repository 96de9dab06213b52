// Continuous Q_p on one mesh, with its Dirichlet unknowns, arranged for loops over cell batches.
#pragma once

#include <slabfem/space/batch_indices.h>
#include <slabfem/space/block_vector.h>
#include <slabfem/space/ghost_exchange.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <set>

namespace slabfem
{
/// A batch holds consecutive cells. The last batch repeats the last cell in its spare lanes,
/// where quadrature weights are zero.
inline unsigned n_batches(const Cells &cells)
{
  return (cells.size() + n_lanes - 1) / n_lanes;
}

/// How many batches with this many values each a loop should take through each of its steps at
/// once. One batch alone is a short chain of dependent operations; too many leave the first-level
/// cache.
inline unsigned batches_at_once(unsigned n_values)
{
  return std::max<unsigned>(1, 6000 / sizeof(Batch) / n_values);
}

inline unsigned cell_of(const Cells &cells, unsigned batch, unsigned lane)
{
  return std::min(batch * n_lanes + lane, cells.size() - 1);
}

inline Batch materials_of(const Cells &cells, unsigned batch)
{
  Batch materials{};
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    materials[lane] = cells.materials[cell_of(cells, batch, lane)];
  return materials;
}

/// One component of a field on a batch of cells, by node.
void gather(const Cells &cells, const CellField &field, unsigned component, unsigned batch,
            Batch *nodal);

class Space
{
public:
  Space(std::shared_ptr<const Numbering> numbering, std::set<unsigned> dirichlet_parts);

  const Numbering &numbering() const { return *unknowns; }
  const Cells &cells() const { return *unknowns->cells; }
  const Communicator &communicator() const { return cells().communicator; }
  unsigned dim() const { return cells().dim; }
  unsigned degree() const { return unknowns->degree; }
  unsigned n_owned() const { return unknowns->n_owned; }
  unsigned nodes_per_cell() const { return n_nodes; }
  /// The length of a local vector: the numbering's entries and a spare one, padded to batches.
  unsigned stride() const { return (unknowns->n_local() / n_lanes + 1) * n_lanes; }

  const std::set<unsigned> &dirichlet_parts() const { return parts; }
  /// Owned.
  const std::vector<unsigned> &dirichlet_unknowns() const { return dirichlet; }

  BlockVector create_vector(unsigned n_blocks) const { return {n_blocks, n_owned(), stride()}; }
  const GhostExchange &exchange() const { return ghost_exchange; }
  /// Before reading cells' values from the leading `n_blocks`, or from all.
  void expand(BlockVector &vector, unsigned n_blocks = -1U) const;
  /// After adding cells' contributions to a vector of zeros.
  void condense(BlockVector &vector) const;
  void zero_dirichlet(BlockVector &vector) const;
  double norm(const BlockVector &vector) const;

  /// Between a local vector of doubles or ComplexFloats and the nodes of `count` batches of cells.
  template <typename Number, typename Value>
  void gather(const Number *vector, unsigned batch, Value *nodal, unsigned count = 1) const
  {
    batch_indices.read(vector, batch, count, nodal);
  }
  template <typename Number, typename Value>
  void scatter_add(const Value *nodal, unsigned batch, Number *vector, unsigned count = 1) const
  {
    batch_indices.add(nodal, batch, count, vector);
  }

  /// The cells of the batches up to this one touch no owned entry from this index on.
  unsigned reach(unsigned batch) const { return reaches[batch]; }

  /// The same as those two, but each unknown takes part at one node only, without exchange between
  /// ranks in most cases. All other nodes use the vector's spare entry, the last one, which must be
  /// zero for gathering. `lend` comes before a loop that gathers, `collect` after one that
  /// scatters; both are collective, and overwrite entries past the owned ones.
  void lend(ComplexFloat *vector) const;
  template <typename Number>
  void collect(Number *vector) const;
  template <typename Number, typename Value>
  void gather_once(const Number *vector, unsigned batch, Value *nodal, unsigned count = 1) const
  {
    first_indices().read(vector, batch, count, nodal);
  }
  void scatter_once(const ComplexBatch *nodal, unsigned batch, ComplexFloat *vector,
                    unsigned count = 1) const
  {
    first_indices().write(nodal, batch, count, vector);
  }

  /// One component a block. The vector must be expanded.
  CellField to_cells(const BlockVector &vector, unsigned first, unsigned count = 1) const;
  /// The interpolant of a field of this degree, one block a component. Collective.
  BlockVector from_cells(const CellField &field) const;

private:
  void find_strays();
  /// [node][lane].
  void list_indices(unsigned batch, std::vector<unsigned> &places) const;
  const BatchIndices &first_indices() const;

  std::shared_ptr<const Numbering> unknowns;
  std::set<unsigned> parts;
  GhostExchange ghost_exchange;
  unsigned n_nodes;
  std::vector<unsigned> dirichlet;
  BatchIndices batch_indices;
  std::vector<unsigned> reaches;
  mutable std::optional<BatchIndices> once_indices;

  /// Strays are owned unknowns that this rank's cells touch through hanging nodes only. The ranks
  /// that have them as nodes of cells borrow them, each with a share.
  bool has_strays = false;
  std::vector<unsigned> strays;
  std::vector<std::pair<unsigned, double>> borrowed;
};
} // namespace slabfem
