// A better first guess for a slab, by Galerkin's method in the span V of the last slabs' stages.
// The idea is Fischer's (Comput. Methods Appl. Mech. Engrg. 163, 1998), but here each stage may use
// the whole span: a Jacobian Σ T_k ⊗ S_k reduces to Σ T_k ⊗ VᵀS_kV, in which only the small T_k
// change from slab to slab.
#pragma once

#include <slabfem/base/communicator.h>
#include <slabfem/solver/kronecker_sum.h>

#include <deque>

namespace slabfem
{
/// For one mesh. Its calls are collective.
class ReducedBasis
{
public:
  explicit ReducedBasis(const Communicator &communicator) : communicator(communicator) {}

  /// Takes in the leading blocks, one for each stage, and forgets those of the oldest call.
  void extend(const KroneckerSum &jacobian, const BlockVector &stages);
  /// Whether it holds as many slabs as it can.
  bool is_full() const { return !snapshots.empty() && snapshots.size() == most_snapshots; }
  /// Vector × stage: the y with Vᵀ(J V y + residual) = 0, or zeros if there is none.
  Matrix correction(const KroneckerSum &jacobian, const BlockVector &residual) const;
  /// Adds V y to the leading blocks.
  void add(const Matrix &y, BlockVector &blocks) const;

  /// Whether some combination of the blocks all but vanishes: a sign that few vectors will do.
  bool are_nearly_dependent(const BlockVector &stages) const;

private:
  void keep_last_snapshots(std::size_t count);
  /// The last vectors become a basis of what they add to the others, which may take fewer.
  void orthonormalise_last(unsigned count);
  void complete_forms(const KroneckerSum &jacobian);
  /// The vectors from `first` on become as many combinations of all as `weights` has columns.
  void recombine(unsigned first, const Matrix &weights);
  std::vector<const double *> entries() const;

  Communicator communicator;
  /// One block each. They are only about orthonormal.
  std::deque<BlockVector> vectors;
  /// VᵀV, and then VᵀS_kV.
  std::vector<Matrix> forms{Matrix()};
  /// The coordinates of the stages taken in, the oldest first. Missing ones are zero.
  std::deque<std::vector<double>> snapshots;
  std::size_t most_snapshots = 0;
};
} // namespace slabfem
