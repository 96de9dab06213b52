// Sum factorisation: applying small 1D matrices along the axes of a tensor of values.
// `Value` is double, Batch or ComplexBatch; the first axis runs fastest.
#pragma once

#include <slabfem/base/polynomial.h>
#include <slabfem/space/batch.h>

#include <array>
#include <vector>

namespace slabfem
{
/// The most points or nodes on an axis.
inline constexpr unsigned max_points = 24;

/// A 1D matrix in both precisions.
class AxisMatrix
{
public:
  AxisMatrix() = default;
  AxisMatrix(const Matrix &matrix);

  /// out(i, r, o) = Σ matrix(r, c) · in(i, c, o), for `inner` values of i and `outer` of o.
  template <typename Value>
  void apply(const Value *in, Value *out, unsigned inner, unsigned outer, bool add = false) const;

  unsigned rows = 0;
  unsigned columns = 0;

private:
  /// In the form that the kernel with this number takes.
  std::vector<double> entries;
  std::vector<float> single;
  unsigned kernel = 0;
};

/// Applies one matrix along each of the first `dim` axes, to `count` tensors that follow each
/// other. `in` and `out` must not overlap.
template <typename Value>
void apply_tensor(unsigned dim, const std::array<const AxisMatrix *, 3> &matrices, const Value *in,
                  Value *out, std::vector<Value> &scratch, unsigned count = 1);

/// Q_p on Gauss-Lobatto nodes at a tensor product of points.
/// Gradients are in reference coordinates, indexed [axis][point]. With a `count` of cells, the
/// points and nodes of all of them follow each other.
template <typename Value>
class TensorBasis
{
public:
  TensorBasis(unsigned dim, unsigned degree, const std::vector<double> &points);

  unsigned n_nodes() const { return nodes; }
  unsigned n_points() const { return all_points; }

  void interpolate(const Value *nodal, Value *values, unsigned count = 1) const;
  /// From the values at the points, if there are more than p of them an axis.
  void differentiate(const Value *values, Value *gradients, unsigned count = 1) const;
  /// For any number of points.
  void differentiate_nodal(const Value *nodal, Value *gradients) const;
  bool has_enough_points() const { return all_points >= nodes; }
  /// The transposes of `differentiate` and `interpolate`; the first adds to `values`.
  void add_gradient_tests(const Value *gradients, Value *values, unsigned count = 1) const;
  void test(const Value *values, Value *nodal, unsigned count = 1) const;

private:
  unsigned dim, nodes, all_points;
  /// Of the points, by axis.
  std::array<unsigned, 3> strides;
  AxisMatrix shape, shape_slopes, shape_transposed, derivative, derivative_transposed;
  mutable std::vector<Value> scratch;
};

/// The products of one factor an axis, in tensor order.
std::vector<double> tensor_weights(unsigned dim, const std::array<std::vector<double>, 3> &factors);
} // namespace slabfem
