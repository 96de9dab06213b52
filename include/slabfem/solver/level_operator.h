// αM + βK with complex α and β on one level of the multigrid cycle, in single precision.
#pragma once

#include <slabfem/solver/shifted_form.h>

#include <functional>

namespace slabfem
{
/// A local vector of a Space, in whole batches.
using ComplexVector = std::vector<ComplexBatch, VectorAllocator<ComplexBatch>>;

inline ComplexFloat *entries(ComplexVector &vector)
{
  return reinterpret_cast<ComplexFloat *>(vector.data());
}

inline const ComplexFloat *entries(const ComplexVector &vector)
{
  return reinterpret_cast<const ComplexFloat *>(vector.data());
}

struct ComplexLanes
{
  Batch real{};
  Batch imaginary{};
};

/// α and β at a point of the selected batch.
using LevelCoefficients =
    std::function<std::array<ComplexLanes, 2>(unsigned batch, unsigned point)>;

class LevelOperator
{
public:
  /// If the coefficients are `cellwise` constant, they are asked for point 0 only.
  /// `boundary_diagonal` is added for each owned unknown, unless it is empty.
  LevelOperator(const Space &space, CellQuadrature &quadrature,
                const LevelCoefficients &coefficients, bool cellwise,
                const std::vector<double> &boundary_diagonal);

  ComplexVector create_vector() const { return ComplexVector(space.stride() / n_lanes); }

  /// Adds the product to `result`, whose entries past the owned ones must be zero before, and
  /// are zero after, as are its Dirichlet entries. Expands `source`.
  void add_product(ComplexVector &source, ComplexVector &result) const;

  /// Approximate at hanging nodes and on skewed cells. Zero at all but the free owned unknowns.
  const ComplexVector &inverse_diagonal() const { return inverse; }

  /// Zeroes the Dirichlet entries and those past the owned ones.
  void clear_unowned(ComplexVector &vector) const;

  const Space &space;

private:
  void store_box(CellQuadrature &quadrature, const std::array<ComplexLanes, 2> &coefficients);
  void store_points(CellQuadrature &quadrature, unsigned batch,
                    const LevelCoefficients &coefficients);
  /// For each point: α times the weight, or with k > 0, β times entry k − 1 of the weighted metric.
  void list_factors(std::size_t batch, unsigned k, ComplexBatch *result) const;
  void compute_diagonal(const Rule &rule);
  void apply_at_points(std::size_t first, unsigned count) const;

  bool cellwise;
  bool uses_boxes;
  /// Of the metric's symmetric part: the diagonal, then the rest unless cells are Cartesian.
  unsigned n_metric;
  unsigned n_points;
  /// Batches at once.
  unsigned most;
  std::optional<BoxBasis> box_basis;
  std::optional<TensorBasis<ComplexBatch>> basis;
  /// On boxes, what BoxBasis takes for each batch. Else α and β for each batch or each point, times
  /// the sizes by which the geometry is divided to stay within single precision.
  std::vector<ComplexBatch> factors;
  /// Indexed [batch][point][1 + n_metric]: the weight, then the weighted metric.
  std::vector<FloatBatch> geometry;
  std::vector<std::pair<unsigned, float>> boundary;
  ComplexVector inverse;
  mutable std::vector<ComplexBatch> nodal, values, gradients;
};
} // namespace slabfem
