#include <slabfem/mesh/cells.h>
#include <slabfem/space/box_basis.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace slabfem
{
namespace
{
/// S and Λ for n nodes, read from BoxBasis::constants.
template <unsigned n, typename Scalar>
struct Modes
{
  static constexpr unsigned n_even = (n + 1) / 2;
  static constexpr unsigned n_odd = n / 2;

  explicit Modes(const Scalar *rows) { std::copy_n(rows, constants.size(), constants.begin()); }

  Scalar eigenvalue(unsigned mode) const { return constants[mode * (n_even + 1)]; }
  Scalar entry(unsigned mode, unsigned node) const
  {
    return constants[mode * (n_even + 1) + 1 + node];
  }

  /// out = block · in, for the block of S, or of Sᵀ, that the even or the odd modes make.
  template <bool transposed, unsigned first, unsigned size, typename Value>
  void apply_block(const std::array<Value, n> &in, std::array<Value, n> &out) const
  {
#pragma GCC unroll 5
    for (unsigned r = 0; r < size; ++r)
#pragma GCC unroll 5
      for (unsigned c = 0; c < size; ++c)
      {
        const Value term = (transposed ? entry(first + c, r) : entry(first + r, c)) * in[first + c];
        out[first + r] = c == 0 ? term : out[first + r] + term;
      }
  }

  template <bool transposed, typename Value>
  [[gnu::always_inline]] std::array<Value, n> times(const std::array<Value, n> &line) const
  {
    std::array<Value, n> in = line;
#pragma GCC unroll 4
    for (unsigned c = 0; c < (transposed ? 0 : n_odd); ++c)
    {
      in[c] = line[c] + line[n - 1 - c];
      in[n_even + c] = line[c] - line[n - 1 - c];
    }
    std::array<Value, n> halves;
    apply_block<transposed, 0, n_even>(in, halves);
    apply_block<transposed, n_even, n_odd>(in, halves);
    std::array<Value, n> out = halves;
#pragma GCC unroll 4
    for (unsigned c = 0; c < (transposed ? n_odd : 0); ++c)
    {
      out[c] = halves[c] + halves[n_even + c];
      out[n - 1 - c] = halves[c] - halves[n_even + c];
    }
    return out;
  }

  /// A copy, which the compiler can keep in registers.
  std::array<Scalar, n *(n_even + 1)> constants;
};

/// Replaces each line along an axis by `change(line, batch, number of the line in its cell)`.
template <unsigned dim, unsigned n, unsigned axis, typename Value, typename Change>
inline void for_each_line(Value *__restrict values, unsigned count, const Change &change)
{
  constexpr unsigned inner = power(n, axis);
  constexpr unsigned outer = power(n, dim - 1 - axis);
  for (std::size_t slice = 0; slice < std::size_t{count} * outer; ++slice, values += inner * n)
    for (unsigned i = 0; i < inner; ++i)
    {
      std::array<Value, n> line;
#pragma GCC unroll 9
      for (unsigned c = 0; c < n; ++c)
        line[c] = values[i + c * inner];
      line = change(line, slice / outer, slice % outer * inner + i);
#pragma GCC unroll 9
      for (unsigned c = 0; c < n; ++c)
        values[i + c * inner] = line[c];
    }
}

template <bool transposed, unsigned dim, unsigned n, unsigned n_axes, typename Scalar,
          typename Value>
[[gnu::flatten]] inline void transform(const Scalar *__restrict constants, Value *__restrict values,
                                       unsigned count)
{
  if constexpr (n_axes > 0)
  {
    transform<transposed, dim, n, n_axes - 1>(constants, values, count);
    for_each_line<dim, n, n_axes - 1>(values, count,
                                      [modes = Modes<n, Scalar>(constants)](
                                          const std::array<Value, n> &line, std::size_t, unsigned)
                                      { return modes.template times<transposed>(line); });
  }
}

/// start + Σ Λ_a · along_axes[a] over all axes but the last, for a line along that one.
template <unsigned dim, unsigned n, typename Scalar, typename Value>
inline Value across(const Modes<n, Scalar> &modes, unsigned line, Value start,
                    const Value *along_axes)
{
  for (unsigned axis = 0; axis + 1 < dim; ++axis, line /= n)
    start += modes.eigenvalue(line % n) * along_axes[axis];
  return start;
}

template <unsigned dim, unsigned n>
void sum_eigenvalues(const double *__restrict constants, const Batch *__restrict along_axes,
                     Batch *__restrict result, unsigned count)
{
  const Modes<n, double> modes{constants};
  constexpr unsigned n_lines = power(n, dim - 1);
  for (; count > 0; --count, along_axes += dim, result += n * n_lines)
    for (unsigned line = 0; line < n_lines; ++line)
    {
      const Batch start = across<dim>(modes, line, Batch{}, along_axes);
      for (unsigned k = 0; k < n; ++k)
        result[k * n_lines + line] = start + modes.eigenvalue(k) * along_axes[dim - 1];
    }
}

/// Along the last axis, a line goes to the modes and back while it is in registers.
template <unsigned dim, unsigned n, typename Scalar, typename Value>
[[gnu::flatten]] void apply_whole(const Scalar *__restrict constants,
                                  const Value *__restrict factors, Value *__restrict values,
                                  unsigned count)
{
  const Modes<n, Scalar> modes{constants};
  transform<false, dim, n, dim - 1>(constants, values, count);
  for_each_line<dim, n, dim - 1>(
      values, count,
      [&](const std::array<Value, n> &line, std::size_t batch, unsigned number)
      {
        const Value *factor = factors + batch * (1 + dim);
        const Value start = across<dim>(modes, number, factor[0], factor + 1);
        std::array<Value, n> amplitudes = modes.template times<false>(line);
#pragma GCC unroll 9
        for (unsigned k = 0; k < n; ++k)
          amplitudes[k] = multiply(start + modes.eigenvalue(k) * factor[dim], amplitudes[k]);
        return modes.template times<true>(amplitudes);
      });
  transform<true, dim, n, dim - 1>(constants, values, count);
}

template <unsigned dim, unsigned n>
constexpr BoxBasis::Kernels kernels_of{
    &transform<false, dim, n, dim, double, Batch>, &transform<true, dim, n, dim, double, Batch>,
    &sum_eigenvalues<dim, n>, &apply_whole<dim, n, double, Batch>,
    &apply_whole<dim, n, float, ComplexBatch>};

template <unsigned... k>
BoxBasis::Kernels kernels_for(unsigned dim, unsigned degree, std::integer_sequence<unsigned, k...>)
{
  return std::array{kernels_of<k % 3 + 1, k / 3 + 2>...}.at(3 * (degree - 1) + dim - 1);
}
} // namespace

BoxBasis::BoxBasis(unsigned dim, unsigned degree)
    : kernels(kernels_for(dim, degree, std::make_integer_sequence<unsigned, 24>()))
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

  const Matrix s = transpose(vectors) * mass_root;
  std::vector<unsigned> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::stable_partition(order.begin(), order.end(),
                        [&](unsigned mode) { return s(mode, 0) * s(mode, degree) > 0; });
  Matrix rows(n, (n + 1) / 2 + 1);
  for (unsigned k = 0; k < n; ++k)
  {
    rows(k, 0) = values[order[k]];
    for (unsigned node = 0; node + 1 < rows.columns; ++node)
      rows(k, 1 + node) = s(order[k], node);
  }
  constants = rows.entries;
  single.assign(constants.begin(), constants.end());
}
} // namespace slabfem
