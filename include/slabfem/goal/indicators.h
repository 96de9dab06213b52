// Shares a weighted residual out among the cells. By Galerkin orthogonality only the weight's
// distance from the run's own space counts, and with that filter the nodes' products are local
// (Braack and Ern 2003).
#pragma once

#include <slabfem/goal/enriched_problem.h>

namespace slabfem
{
/// All calls are collective.
class Indicators
{
public:
  explicit Indicators(std::shared_ptr<const EnrichedMesh> mesh);

  /// These two take blocks of one field. Of the second's vectors, one vanishes for the run's space
  /// already.
  void add_residual(unsigned field, const BlockVector &residual, BlockVector weights);
  void add_products(unsigned field, const BlockVector &a, const BlockVector &b);

  /// For each cell, the size of its nodes' shares.
  std::vector<double> by_cell() const;

  const std::shared_ptr<const EnrichedMesh> richer;

private:
  /// One block a field.
  BlockVector nodal;
};
} // namespace slabfem
