// The basis of Q_p in which a box's mass and stiffness matrices are both diagonal.
//
// In 1D, M = SᵀS and K = SᵀΛS. So on a box with edges h_a,
//   αM + βK = (S ⊗ … ⊗ S)ᵀ · volume · (α + β Σ Λ_a / h_a²) · (S ⊗ … ⊗ S),
// which takes half the work of going through quadrature points.
#pragma once

#include <slabfem/space/tensor_product.h>

namespace slabfem
{
/// `Value` is Batch or ComplexBatch.
template <typename Value>
class BoxBasis
{
public:
  BoxBasis(unsigned dim, unsigned degree);

  /// Both work in place.
  void to_modes(Value *values) const { transform(forward, values); }
  void from_modes(Value *values) const { transform(backward, values); }

  /// diagonal[mode] = constant + Σ Λ_a · along_axes[a].
  void fill_diagonal(Value constant, const Value *along_axes, Value *diagonal) const;

private:
  unsigned dim;
  AxisMatrix forward, backward, eigenvalues;
  void (*transform)(const AxisMatrix &, Value *);
};
} // namespace slabfem
