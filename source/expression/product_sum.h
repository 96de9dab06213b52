// The algebra of sums Σ c g(t) h(x). The factors g and h are kept as products of powers, so that
// summands with an equal factor are found whatever the order they were written in.
#pragma once

#include "node.h"

namespace slabfem
{
/// The exponent of each factor, by its number in a NodePool.
using Monomial = std::map<unsigned, int>;

enum Side
{
  time_side,
  space_side
};

struct Summand
{
  double coefficient = 1;
  /// By Side.
  std::array<Monomial, 2> factors;
};

using ProductSum = std::vector<Summand>;

class ProductAlgebra
{
public:
  /// `pure` depends on t alone, or not on t. It becomes one summand, or none if it is zero.
  ProductSum from(const Expression &pure);
  Expression expression(const Monomial &monomial) const;
  /// The coefficient goes with the time.
  Product product(const Summand &summand) const;

  ProductSum add(ProductSum a, const ProductSum &b);
  ProductSum multiply(const ProductSum &a, const ProductSum &b);
  static Summand reciprocal(Summand a);

private:
  Summand decompose(const Expression &pure);
  /// Adds two summands that differ on one side only.
  ProductSum merge(Summand a, Summand b, Side differing);

  NodePool pool;
  std::map<unsigned, Expression> atoms;
};
} // namespace slabfem
