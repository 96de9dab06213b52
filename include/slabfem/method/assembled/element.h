// Tensor-product functions on the reference cell, by their one-dimensional bases, for sum
// factorisation. Those of trial spaces are read off deal.II's elements.
#pragma once

#include <slabfem/base/polynomial.h>

#include <array>
#include <span>
#include <vector>

namespace slabfem::assembled
{
using Vector = std::vector<double>;

/// Functions on [0, 1].
class Basis
{
public:
  /// A value or a derivative at a point.
  struct Functional
  {
    double point = 0.5;
    unsigned derivative = 0;
  };

  /// The polynomials that are dual to the functionals. By default the constant.
  explicit Basis(std::vector<Functional> functionals = {Functional{0.5, 0}});
  /// The indicator functions of the intervals between 0, the cuts and 1. Their derivatives are
  /// point masses, tabulated as the jumps at the cuts.
  static Basis indicators(Vector cuts);

  unsigned size() const;
  const std::vector<Functional> &functionals() const { return duals; }
  /// Of the functionals.
  Vector points() const;

  /// Point × function.
  Matrix tabulate(std::span<const double> points, unsigned derivative) const;

private:
  std::vector<Functional> duals;
  /// The polynomials' values at Gauss-Lobatto nodes.
  Vector nodes;
  Matrix nodal_values;
  Vector cuts;
};

/// The Kronecker product of one matrix an axis, applied axis by axis. x runs fastest.
struct Tensor
{
  std::array<Matrix, 3> factors;

  unsigned rows() const { return factors[0].rows * factors[1].rows * factors[2].rows; }
  unsigned columns() const { return factors[0].columns * factors[1].columns * factors[2].columns; }
  Tensor transposed() const;
  /// The result lies in `scratch`.
  const double *apply(const double *values, Vector &scratch) const;
};

struct Element
{
  /// The same basis on each axis.
  static Element scalar(unsigned dim, const Basis &basis);

  /// The same space, with the nodes at which it is interpolated and stored. For a flux these lie
  /// inside the faces, where its normal component is defined: across a component's axis, they are
  /// the inner ones of two more Gauss-Lobatto points. Any other element keeps its own.
  Element with_inner_nodes() const;
  /// Where a component's coefficients begin among the cell's.
  unsigned first(unsigned component) const;
  unsigned size() const { return first(static_cast<unsigned>(components.size())); }
  /// The highest on any axis.
  unsigned degree() const { return components[0][0].size() - 1; }

  unsigned dim = 1;
  /// Whether it is a vector field, mapped as J v / det J.
  bool is_flux = false;
  std::vector<std::array<Basis, 3>> components;
};

/// Cell-wise coefficients, from an element to that with its inner nodes, or back.
Vector change_nodes(const Element &from, const Element &to, Vector coefficients);
} // namespace slabfem::assembled
