#include <slabfem/base/polynomial.h>
#include <slabfem/space/batch.h>
#include <slabfem/space/block_vector.h>
#include <slabfem/space/vector_width.h>

#include <algorithm>
#include <cstring>

namespace slabfem
{
unsigned vector_width()
{
  return n_lanes;
}

double dot(const double *a, const double *b, std::size_t n)
{
  Batch even{};
  Batch odd{};
  std::size_t i = 0;
  for (; i + 2 * n_lanes <= n; i += 2 * n_lanes)
  {
    even += load(a + i) * load(b + i);
    odd += load(a + i + n_lanes) * load(b + i + n_lanes);
  }
  double sum = sum_of_lanes(even + odd);
  for (; i < n; ++i)
    sum += a[i] * b[i];
  return sum;
}

void add_scaled(double *y, double factor, const double *x, std::size_t n)
{
  std::size_t i = 0;
  for (; i + n_lanes <= n; i += n_lanes)
    store(load(y + i) + factor * load(x + i), y + i);
  for (; i < n; ++i)
    y[i] += factor * x[i];
}

BlockVector BlockVector::slice(unsigned first, unsigned count) const
{
  BlockVector result = like(count);
  std::copy_n((*this)[first], result.entries.size(), result.entries.begin());
  return result;
}

void BlockVector::assign(unsigned first, const BlockVector &other)
{
  std::copy(other.entries.begin(), other.entries.end(), (*this)[first]);
}

void BlockVector::append(const BlockVector &other)
{
  entries.insert(entries.end(), other.entries.begin(), other.entries.end());
  blocks += other.blocks;
}

void BlockVector::set_zero()
{
  std::fill(entries.begin(), entries.end(), 0.0);
}

void BlockVector::scale(double factor)
{
  for (double &entry : entries)
    entry *= factor;
}

void BlockVector::add(double factor, const BlockVector &other)
{
  for (unsigned block = 0; block < other.blocks; ++block)
    add_scaled((*this)[block], factor, other[block], owned);
}

double BlockVector::local_dot(const BlockVector &other) const
{
  double sum = 0;
  for (unsigned block = 0; block < blocks; ++block)
    sum += dot((*this)[block], other[block], owned);
  return sum;
}

BlockVector operator*(const Matrix &matrix, const BlockVector &vector)
{
  BlockVector result = vector.like(matrix.rows);
  // In stretches that stay in the cache.
  constexpr unsigned stretch = 1024;
  for (unsigned first = 0; first < vector.n_owned(); first += stretch)
    for (unsigned i = 0; i < matrix.rows; ++i)
      for (unsigned j = 0; j < matrix.columns; ++j)
        if (matrix(i, j) != 0)
          add_scaled(result[i] + first, matrix(i, j), vector[j] + first,
                     std::min(stretch, vector.n_owned() - first));
  return result;
}
} // namespace slabfem
