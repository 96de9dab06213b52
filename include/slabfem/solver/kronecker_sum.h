// A slab's Jacobian Σ time[k] ⊗ S_k, with symmetric S_k that are the same on all slabs of a mesh.
#pragma once

#include <slabfem/base/polynomial.h>
#include <slabfem/space/block_vector.h>

#include <functional>

namespace slabfem
{
struct KroneckerSum
{
  std::vector<Matrix> time;
  /// From one block, which it may expand, to one for each S_k.
  std::function<void(BlockVector &source, BlockVector &result)> space;
  /// The owned unknowns that Dirichlet data fix.
  std::span<const unsigned> fixed;
};
} // namespace slabfem
