// The basis of Q_p in which a box's mass and stiffness matrices are both diagonal.
//
// In 1D, M = SᵀS and K = SᵀΛS. So on a box with edges h_a,
//   αM + βK = (S ⊗ … ⊗ S)ᵀ · volume · (α + β Σ Λ_a / h_a²) · (S ⊗ … ⊗ S),
// which takes half the work of going through quadrature points.
#pragma once

#include <slabfem/space/tensor_product.h>

namespace slabfem
{
class BoxBasis
{
public:
  BoxBasis(unsigned dim, unsigned degree);

  /// Both work in place.
  void to_modes(Batch *values) const { kernels.transform(forward.entries.data(), values); }
  void from_modes(Batch *values) const { kernels.transform(backward.entries.data(), values); }

  /// result[mode] = Σ Λ_a · along_axes[a].
  void sum_eigenvalues(const Batch *along_axes, Batch *result) const;

  /// The whole product, in place. `factors` are volume · α, then volume · β/h_a² for each axis.
  void apply(const ComplexBatch *factors, ComplexBatch *values) const
  {
    kernels.apply(forward.single.data(), backward.single.data(), eigenvalues.single.data(), factors,
                  values);
  }

  /// Compiled for one dimension and degree.
  struct Kernels
  {
    void (*transform)(const double *, Batch *);
    void (*apply)(const float *, const float *, const float *, const ComplexBatch *,
                  ComplexBatch *);
  };

private:
  unsigned dim;
  AxisMatrix forward, backward, eigenvalues;
  Kernels kernels;
};
} // namespace slabfem
