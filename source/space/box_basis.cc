#include <slabfem/mesh/cells.h>
#include <slabfem/space/box_basis.h>

#include <cmath>

namespace slabfem
{
namespace
{
template <unsigned n, typename Scalar, typename Value>
inline std::array<Value, n> times(const Scalar *matrix, const std::array<Value, n> &line)
{
  std::array<Value, n> result;
#pragma GCC unroll 9
  for (unsigned r = 0; r < n; ++r)
  {
    result[r] = matrix[r * n] * line[0];
#pragma GCC unroll 9
    for (unsigned c = 1; c < n; ++c)
      result[r] += matrix[r * n + c] * line[c];
  }
  return result;
}

/// Replaces each line along an axis by `change(line, number of the line)`.
template <unsigned dim, unsigned n, unsigned axis, typename Value, typename Change>
inline void for_each_line(Value *__restrict values, const Change &change)
{
  constexpr unsigned inner = power(n, axis);
  for (unsigned number = 0; number < power(n, dim - 1); ++number)
  {
    Value *first = values + number / inner * inner * n + number % inner;
    std::array<Value, n> line;
#pragma GCC unroll 9
    for (unsigned c = 0; c < n; ++c)
      line[c] = first[c * inner];
    line = change(line, number);
#pragma GCC unroll 9
    for (unsigned c = 0; c < n; ++c)
      first[c * inner] = line[c];
  }
}

template <unsigned dim, unsigned n, unsigned n_axes, typename Scalar, typename Value>
inline void transform(const Scalar *__restrict matrix, Value *__restrict values)
{
  if constexpr (n_axes > 0)
  {
    transform<dim, n, n_axes - 1>(matrix, values);
    for_each_line<dim, n, n_axes - 1>(values, [matrix](const std::array<Value, n> &line, unsigned)
                                      { return times<n>(matrix, line); });
  }
}

/// Along the last axis, a line goes to the modes and back while it is in registers.
template <unsigned dim, unsigned n>
void apply_shifted(const float *__restrict forward, const float *__restrict backward,
                   const float *__restrict eigenvalues, const ComplexBatch *__restrict factors,
                   ComplexBatch *__restrict values)
{
  transform<dim, n, dim - 1>(forward, values);
  for_each_line<dim, n, dim - 1>(values,
                                 [=](const std::array<ComplexBatch, n> &line, unsigned number)
                                 {
                                   ComplexBatch across = factors[0];
                                   for (unsigned axis = 0; axis + 1 < dim; ++axis, number /= n)
                                     across += eigenvalues[number % n] * factors[1 + axis];
                                   std::array<ComplexBatch, n> modes = times<n>(forward, line);
#pragma GCC unroll 9
                                   for (unsigned k = 0; k < n; ++k)
                                     modes[k] =
                                         multiply(across + eigenvalues[k] * factors[dim], modes[k]);
                                   return times<n>(backward, modes);
                                 });
  transform<dim, n, dim - 1>(backward, values);
}

template <unsigned... k>
BoxBasis::Kernels kernels_for(unsigned dim, unsigned degree, std::integer_sequence<unsigned, k...>)
{
  return std::array{BoxBasis::Kernels{&transform<k % 3 + 1, k / 3 + 2, k % 3 + 1, double, Batch>,
                                      &apply_shifted<k % 3 + 1, k / 3 + 2>}...}
      .at(3 * (degree - 1) + dim - 1);
}
} // namespace

BoxBasis::BoxBasis(unsigned dim, unsigned degree)
    : dim(dim), kernels(kernels_for(dim, degree, std::make_integer_sequence<unsigned, 24>()))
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

void BoxBasis::sum_eigenvalues(const Batch *along_axes, Batch *result) const
{
  const unsigned n = eigenvalues.columns;
  result[0] = Batch{};
  for (unsigned axis = 0, filled = 1; axis < dim; ++axis, filled *= n)
    for (unsigned k = 1; k < n; ++k)
    {
      const Batch step = eigenvalues.entries[k] * along_axes[axis];
      for (unsigned i = 0; i < filled; ++i)
        result[k * filled + i] = result[i] + step;
    }
}
} // namespace slabfem
