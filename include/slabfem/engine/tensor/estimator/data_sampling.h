// How the estimator looks at sources and initial data: on other points than the solver does, and on
// many more in large cells, so that a narrow feature is seen before the mesh resolves it.
#pragma once

#include <slabfem/engine/tensor/estimator/tensor_slab.h>

namespace slabfem::tensor
{
/// A Gauss rule on each of `n_parts` equal parts of an axis.
struct Sampling
{
  unsigned n_points = 0;
  unsigned n_parts = 1;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the comparison with 0.
  auto operator<=>(const Sampling &) const = default;
  std::vector<ReferenceBox> boxes(unsigned dim) const;
};

/// For each cell; few of them differ. Collective.
std::vector<Sampling> choose_sampling(const Cells &cells, unsigned least);

/// One of a problem's sources or fluxes, tested in time on one slab.
class TestedDatum
{
public:
  TestedDatum(const TensorSlab &solved, CompiledData::Entry &entry);
  /// For a sum of products g(t) h(x): each h by itself, in place of the stages.
  static TestedDatum space_factors(CompiledData::Entry &entry);

  /// Stage × sample. For a sum of products, the samples are the h.
  const Matrix &weights() const { return samples.weights; }

  /// Adds factor times the datum to `values`, indexed [stage][point], at the `n` points that the
  /// entry's program was given.
  void add(double factor, std::size_t n, double *values) const;

  const TimeSamples &in_time() const { return samples; }

  CompiledData::Entry &entry;

private:
  TestedDatum(CompiledData::Entry &entry, TimeSamples samples)
      : entry(entry), samples(std::move(samples))
  {
  }

  /// Column j · n_outputs + k is for the program's output k at time j.
  TimeSamples samples;
};

/// A box in the reference cell.
struct CellPart
{
  unsigned cell = 0;
  ReferenceBox box;
};

/// Calls `visit` with each part and the source's weighted values at the rule's points on it,
/// indexed [stage][point]. Those that are not finite count as zero.
void sample_parts(const TensorSlab &solved, const TestedDatum &source, const Rule &rule,
                  std::span<const CellPart> parts,
                  const std::function<void(const CellPart &, const double *)> &visit);
} // namespace slabfem::tensor
