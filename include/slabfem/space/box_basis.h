// The basis of Q_p in which a box's mass and stiffness matrices are both diagonal.
//
// In 1D, M = SᵀS and K = SᵀΛS. So on a box with edges h_a,
//   αM + βK = (S ⊗ … ⊗ S)ᵀ · volume · (α + β Σ Λ_a / h_a²) · (S ⊗ … ⊗ S),
// which takes half the work of going through quadrature points. Each mode is even or odd about the
// middle, so S acts on the sums and differences of mirrored nodes, which halves the work again.
#pragma once

#include <slabfem/space/tensor_product.h>

namespace slabfem
{
class BoxBasis
{
public:
  BoxBasis(unsigned dim, unsigned degree);

  /// Each function serves `count` batches that follow each other. These two work in place.
  void to_modes(Batch *values, unsigned count) const
  {
    kernels.to_modes(constants.data(), values, count);
  }
  void from_modes(Batch *values, unsigned count) const
  {
    kernels.from_modes(constants.data(), values, count);
  }

  /// result[mode] = Σ Λ_a · along_axes[a].
  void sum_eigenvalues(const Batch *along_axes, Batch *result, unsigned count) const
  {
    kernels.sum_eigenvalues(constants.data(), along_axes, result, count);
  }

  /// The whole product, in place. `factors` are volume · α, then volume · β/h_a² for each axis.
  void apply(const Batch *factors, Batch *values, unsigned count) const
  {
    kernels.apply_real(constants.data(), factors, values, count);
  }
  void apply(const ComplexBatch *factors, ComplexBatch *values, unsigned count) const
  {
    kernels.apply_complex(single.data(), factors, values, count);
  }

  /// Compiled for one dimension and degree.
  struct Kernels
  {
    void (*to_modes)(const double *, Batch *, unsigned);
    void (*from_modes)(const double *, Batch *, unsigned);
    void (*sum_eigenvalues)(const double *, const Batch *, Batch *, unsigned);
    void (*apply_real)(const double *, const Batch *, Batch *, unsigned);
    void (*apply_complex)(const float *, const ComplexBatch *, ComplexBatch *, unsigned);
  };

private:
  /// A row a mode, the even ones first: its eigenvalue, then the first half of its row of S.
  std::vector<double> constants;
  std::vector<float> single;
  Kernels kernels;
};
} // namespace slabfem
