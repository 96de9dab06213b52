// The source's part of the residual against the bubbles.
#pragma once

#include <slabfem/method/estimator/bubbles.h>
#include <slabfem/method/estimator/solved_slab.h>

namespace slabfem
{
class SourceMoments
{
public:
  /// To CellResiduals::moments. Collective.
  void add(const SolvedSlab &solved, const Bubbles &bubbles, std::vector<Batch> &moments);

private:
  /// For sources that are sums of products g(t) h(x): those of each h, while the cells stay.
  std::map<const CompiledData::Entry *, std::vector<Batch>> of_factors;
  std::shared_ptr<const Cells> cells;
};
} // namespace slabfem
