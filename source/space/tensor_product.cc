#include <slabfem/mesh/cells.h>
#include <slabfem/space/tensor_product.h>

#include <algorithm>
#include <type_traits>

namespace slabfem
{
namespace
{
/// The most columns for which a line of the input is kept in registers.
constexpr unsigned max_unrolled = 10;

/// With `fixed` = 0, the number of columns is known at run time only.
template <unsigned fixed, typename Scalar, typename Value>
void contract(const Scalar *__restrict matrix, unsigned rows, unsigned any_columns,
              const Value *__restrict in, Value *__restrict out, std::size_t inner, unsigned outer,
              bool add)
{
  const unsigned columns = fixed > 0 ? fixed : any_columns;
  for (unsigned o = 0; o < outer; ++o, in += inner * columns, out += inner * rows)
    for (std::size_t i = 0; i < inner; ++i)
    {
      std::array<Value, (fixed > 0 ? fixed : max_points)> line;
#pragma GCC unroll 10
      for (unsigned c = 0; c < columns; ++c)
        line[c] = in[i + c * inner];
      const Scalar *row = matrix;
      for (unsigned r = 0; r < rows; ++r, row += columns)
      {
        Value sum = row[0] * line[0];
#pragma GCC unroll 10
        for (unsigned c = 1; c < columns; ++c)
          sum += row[c] * line[c];
        out[i + r * inner] = add ? out[i + r * inner] + sum : sum;
      }
    }
}
} // namespace

AxisMatrix::AxisMatrix(const Matrix &matrix)
    : rows(matrix.rows), columns(matrix.columns), entries(matrix.entries),
      single(entries.begin(), entries.end())
{
}

template <typename Value>
void AxisMatrix::apply(const Value *in, Value *out, unsigned inner, unsigned outer, bool add) const
{
  using Scalar = std::conditional_t<std::is_same_v<Value, ComplexBatch>, float, double>;
  static constexpr auto kernels = []<unsigned... n>(std::integer_sequence<unsigned, n...>)
  {
    return std::array{&contract<n, Scalar, Value>...};
  }
  (std::make_integer_sequence<unsigned, max_unrolled + 1>());
  const auto kernel = kernels[columns <= max_unrolled ? columns : 0];
  if constexpr (std::is_same_v<Scalar, float>)
    kernel(single.data(), rows, columns, in, out, inner, outer, add);
  else
    kernel(entries.data(), rows, columns, in, out, inner, outer, add);
}

template <typename Value>
void apply_tensor(unsigned dim, const std::array<const AxisMatrix *, 3> &matrices, const Value *in,
                  Value *out, std::vector<Value> &scratch)
{
  std::size_t largest = 1;
  for (unsigned axis = 0; axis < dim; ++axis)
    largest *= std::max(matrices[axis]->rows, matrices[axis]->columns);
  if (scratch.size() < 2 * largest)
    scratch.resize(2 * largest);
  unsigned inner = 1;
  for (unsigned axis = 0; axis < dim; ++axis)
  {
    unsigned outer = 1;
    for (unsigned later = axis + 1; later < dim; ++later)
      outer *= matrices[later]->columns;
    Value *target = axis + 1 == dim ? out : &scratch[axis * largest];
    matrices[axis]->apply(in, target, inner, outer);
    inner *= matrices[axis]->rows;
    in = target;
  }
}

template <typename Value>
TensorBasis<Value>::TensorBasis(unsigned dim, unsigned degree, const std::vector<double> &points)
    : dim(dim), points_per_axis(points.size()), nodes(power(degree + 1, dim)),
      all_points(power(points_per_axis, dim))
{
  const Matrix values = lagrange_values(lobatto_rule(degree + 1).points, points);
  const Matrix slopes = lagrange_derivatives(points, points);
  shape = values;
  shape_slopes = lagrange_derivatives(lobatto_rule(degree + 1).points, points);
  shape_transposed = transpose(values);
  derivative = slopes;
  derivative_transposed = transpose(slopes);
}

template <typename Value>
void TensorBasis<Value>::interpolate(const Value *nodal, Value *values) const
{
  apply_tensor(dim, {&shape, &shape, &shape}, nodal, values, scratch);
}

template <typename Value>
void TensorBasis<Value>::differentiate(const Value *values, Value *gradients) const
{
  for (unsigned axis = 0; axis < dim; ++axis)
    derivative.apply(values, gradients + axis * all_points, power(points_per_axis, axis),
                     power(points_per_axis, dim - 1 - axis));
}

template <typename Value>
void TensorBasis<Value>::differentiate_nodal(const Value *nodal, Value *gradients) const
{
  for (unsigned axis = 0; axis < dim; ++axis)
  {
    std::array<const AxisMatrix *, 3> matrices{&shape, &shape, &shape};
    matrices[axis] = &shape_slopes;
    apply_tensor(dim, matrices, nodal, gradients + axis * all_points, scratch);
  }
}

template <typename Value>
void TensorBasis<Value>::add_gradient_tests(const Value *gradients, Value *values) const
{
  for (unsigned axis = 0; axis < dim; ++axis)
    derivative_transposed.apply(gradients + axis * all_points, values, power(points_per_axis, axis),
                                power(points_per_axis, dim - 1 - axis), true);
}

template <typename Value>
void TensorBasis<Value>::test(const Value *values, Value *nodal) const
{
  apply_tensor(dim, {&shape_transposed, &shape_transposed, &shape_transposed}, values, nodal,
               scratch);
}

std::vector<double> tensor_weights(unsigned dim, const std::array<std::vector<double>, 3> &factors)
{
  std::vector<double> products{1};
  for (unsigned axis = 0; axis < dim; ++axis)
  {
    std::vector<double> longer;
    longer.reserve(products.size() * factors[axis].size());
    for (const double factor : factors[axis])
      for (const double product : products)
        longer.push_back(factor * product);
    products = std::move(longer);
  }
  return products;
}

using Axes = std::array<const AxisMatrix *, 3>;
template void AxisMatrix::apply(const double *, double *, unsigned, unsigned, bool) const;
template void AxisMatrix::apply(const Batch *, Batch *, unsigned, unsigned, bool) const;
template void apply_tensor(unsigned, const Axes &, const double *, double *, std::vector<double> &);
template void apply_tensor(unsigned, const Axes &, const Batch *, Batch *, std::vector<Batch> &);
template void apply_tensor(unsigned, const Axes &, const ComplexBatch *, ComplexBatch *,
                           std::vector<ComplexBatch> &);
template class TensorBasis<Batch>;
template class TensorBasis<ComplexBatch>;
} // namespace slabfem
