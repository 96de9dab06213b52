// A scalar or vector coefficient at the points of a cell quadrature, stored as sparsely as it
// varies.
#pragma once

#include <slabfem/space/cell_quadrature.h>

#include <memory>

namespace slabfem
{
/// Copies share their values.
class SampledCoefficient
{
public:
  /// One number.
  SampledCoefficient(double value = 1);
  /// Zeros: `per_batch` values for each batch. That is 1, or the number of points times the
  /// number of components.
  SampledCoefficient(unsigned n_batches, unsigned per_batch);
  /// The components of a field that does not depend on u, at time t.
  SampledCoefficient(CellQuadrature &quadrature, const std::vector<Expression> &components,
                     double t, bool is_vector = false);

  /// Whether it is one number.
  bool is_uniform() const { return per_batch == 0; }
  bool varies_in_cells() const { return per_batch > 1; }
  const Batch *on(unsigned batch) const { return values->data() + std::size_t{batch} * per_batch; }
  Batch *on(unsigned batch) { return values->data() + std::size_t{batch} * per_batch; }
  Batch at(unsigned batch, unsigned point) const { return on(batch)[per_batch > 1 ? point : 0]; }

  /// On this rank; NaN if any value is not finite.
  double minimum() const;
  /// Of the stored values, whatever their weights. Collective.
  double mean(const Communicator &communicator) const;
  SampledCoefficient positive_part() const;
  /// Σ weights[i] · summands[i], which are stored alike.
  static SampledCoefficient combine(const std::vector<SampledCoefficient> &summands,
                                    const std::vector<double> &weights);

private:
  unsigned per_batch = 0;
  std::shared_ptr<std::vector<Batch>> values;
};
} // namespace slabfem
