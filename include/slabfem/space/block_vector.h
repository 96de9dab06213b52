// Several distributed vectors of one layout, such as the stages of a slab.
#pragma once

#include <slabfem/space/vector_allocator.h>

#include <cstddef>
#include <vector>

namespace slabfem
{
/// Each block begins with the entries that this rank owns. The rest is room for ghosts and
/// constrained entries, whose content is valid only right after Space::expand.
class BlockVector
{
public:
  BlockVector() = default;
  BlockVector(unsigned n_blocks, unsigned n_owned, unsigned stride)
      : blocks(n_blocks), owned(n_owned), length(stride), entries(std::size_t{n_blocks} * stride)
  {
  }

  unsigned n_blocks() const { return blocks; }
  unsigned n_owned() const { return owned; }
  unsigned stride() const { return length; }
  double *operator[](unsigned block) { return entries.data() + std::size_t{block} * length; }
  const double *operator[](unsigned block) const
  {
    return entries.data() + std::size_t{block} * length;
  }

  /// Zeros, with this layout.
  BlockVector like(unsigned n_blocks) const { return {n_blocks, owned, length}; }
  /// A copy of `count` blocks.
  BlockVector slice(unsigned first, unsigned count) const;
  /// Overwrites the blocks from `first` on with those of `other`.
  void assign(unsigned first, const BlockVector &other);
  void append(const BlockVector &other);

  void set_zero();
  void scale(double factor);
  /// Adds to the leading blocks, as many as `other` has.
  void add(double factor, const BlockVector &other);
  /// This rank's share of the inner product.
  double local_dot(const BlockVector &other) const;

private:
  unsigned blocks = 0;
  unsigned owned = 0;
  unsigned length = 0;
  std::vector<double, VectorAllocator<double>> entries;
};

struct Matrix;

/// Block i of the result is Σ matrix(i, j) · block j, over the matrix's columns.
BlockVector operator*(const Matrix &matrix, const BlockVector &vector);

double dot(const double *a, const double *b, std::size_t n);
/// y += factor · x.
void add_scaled(double *y, double factor, const double *x, std::size_t n);
} // namespace slabfem
