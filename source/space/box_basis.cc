#include <slabfem/mesh/cells.h>
#include <slabfem/space/box_basis.h>

#include <cmath>
#include <type_traits>

namespace slabfem
{
namespace
{
template <typename Value>
const auto *entries_for(const AxisMatrix &matrix)
{
  if constexpr (std::is_same_v<Value, ComplexBatch>)
    return matrix.single.data();
  else
    return matrix.entries.data();
}

template <unsigned n, unsigned inner, unsigned outer, typename Scalar, typename Value>
inline void transform_axis(const Scalar *__restrict matrix, Value *__restrict values)
{
#pragma GCC unroll 1
  for (unsigned o = 0; o < outer; ++o, values += n * inner)
#pragma GCC unroll 1
    for (unsigned i = 0; i < inner; ++i)
    {
      std::array<Value, n> line;
#pragma GCC unroll 9
      for (unsigned c = 0; c < n; ++c)
        line[c] = values[i + c * inner];
#pragma GCC unroll 9
      for (unsigned r = 0; r < n; ++r)
      {
        Value sum = matrix[r * n] * line[0];
#pragma GCC unroll 9
        for (unsigned c = 1; c < n; ++c)
          sum += matrix[r * n + c] * line[c];
        values[i + r * inner] = sum;
      }
    }
}

template <unsigned dim, unsigned n, typename Value>
void transform_all(const AxisMatrix &matrix, Value *values)
{
  transform_axis<n, 1, power(n, dim - 1)>(entries_for<Value>(matrix), values);
  if constexpr (dim > 1)
    transform_axis<n, n, power(n, dim - 2)>(entries_for<Value>(matrix), values);
  if constexpr (dim > 2)
    transform_axis<n, n * n, 1>(entries_for<Value>(matrix), values);
}

template <typename Value, unsigned... k>
auto transform_for(unsigned dim, unsigned degree, std::integer_sequence<unsigned, k...>)
{
  return std::array{&transform_all<k % 3 + 1, k / 3 + 2, Value>...}.at(3 * (degree - 1) + dim - 1);
}
} // namespace

template <typename Value>
BoxBasis<Value>::BoxBasis(unsigned dim, unsigned degree)
    : dim(dim),
      transform(transform_for<Value>(dim, degree, std::make_integer_sequence<unsigned, 24>()))
{
  const unsigned n = degree + 1;
  const Rule gauss = gauss_rule(n);
  const auto nodes = lobatto_rule(n).points;
  Matrix root_weights(n, n);
  for (unsigned q = 0; q < n; ++q)
    root_weights(q, q) = std::sqrt(gauss.weights[q]);
  const Matrix mass_root = root_weights * lagrange_values(nodes, gauss.points);
  const Matrix slopes =
      root_weights * lagrange_derivatives(nodes, gauss.points) * inverse(mass_root);
  auto [values, vectors] = symmetric_eigensystem(transpose(slopes) * slopes);
  // Constants must have no stiffness at all, however small the cell.
  values[0] = 0;

  Matrix row(1, n);
  row.entries = values;
  eigenvalues = row;
  forward = transpose(vectors) * mass_root;
  backward = transpose(mass_root) * vectors;
}

template <typename Value>
void BoxBasis<Value>::fill_diagonal(Value constant, const Value *along_axes, Value *diagonal) const
{
  const auto *lambda = entries_for<Value>(eigenvalues);
  const unsigned n = eigenvalues.columns;
  diagonal[0] = constant;
  for (unsigned axis = 0, filled = 1; axis < dim; ++axis, filled *= n)
    for (unsigned k = 1; k < n; ++k)
    {
      const Value step = lambda[k] * along_axes[axis];
      for (unsigned i = 0; i < filled; ++i)
        diagonal[k * filled + i] = diagonal[i] + step;
    }
}

template class BoxBasis<Batch>;
template class BoxBasis<ComplexBatch>;
} // namespace slabfem
