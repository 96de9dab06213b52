// The source's part of the residual against the bubbles, and what Gauss's rule misses of rough
// terms.
#pragma once

#include <slabfem/engine/tensor/estimator/bubbles.h>
#include <slabfem/engine/tensor/estimator/data_sampling.h>

namespace slabfem::tensor
{
/// What the solver's rule makes of the source's part beyond the bubbles' degree, whose integrals
/// against Q_p are zero. On the cells that are large enough to be sampled more densely.
struct Aliasing
{
  std::vector<unsigned> cells;
  /// Indexed [place in `cells`][row][product of the functions Bubbles::across].
  std::vector<double> moments;
};

class SourceMoments
{
public:
  /// To CellResiduals::moments. Collective.
  Aliasing add(const TensorSlab &solved, const Bubbles &bubbles, std::vector<Batch> &moments);

private:
  /// With the rows of one source's weights.
  struct Moments
  {
    std::vector<Batch> of_bubbles;
    std::vector<double> aliased;
  };
  Moments moments_of(const TensorSlab &solved, const Bubbles &bubbles,
                     const TestedDatum &source) const;

  /// All the rest stays while these do.
  std::shared_ptr<const Cells> cells;
  std::vector<Sampling> samplings;
  /// The cells with more than the least sampling, ascending.
  std::vector<unsigned> large_cells;
  /// For sources that are sums of products g(t) h(x): those of each h.
  std::map<const CompiledData::Entry *, Moments> of_factors;
};
} // namespace slabfem::tensor
