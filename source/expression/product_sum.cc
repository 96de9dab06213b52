#include "product_sum.h"

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// Products are taken apart into at most this many pieces; the rest stays whole.
constexpr unsigned max_pieces = 64;

Summand times(Summand a, const Summand &b)
{
  a.coefficient *= b.coefficient;
  for (const Side side : {time_side, space_side})
    for (const auto &[atom, exponent] : b.factors[side])
      if ((a.factors[side][atom] += exponent) == 0)
        a.factors[side].erase(atom);
  return a;
}
} // namespace

Summand ProductAlgebra::decompose(const Expression &pure)
{
  const Side side = pure.depends_on(Variable::t) ? time_side : space_side;
  Summand result;
  std::vector<std::pair<Expression, int>> pending{{pool.share(pure), 1}};
  for (unsigned n_pieces = 0; !pending.empty(); ++n_pieces)
  {
    const auto [node, exponent] = pending.back();
    pending.pop_back();
    const Operation own = n_pieces < max_pieces ? operation(node) : Operation::variable;
    Summand piece;
    if (node.constant())
      piece.coefficient = std::pow(*node.constant(), exponent);
    else if (own == Operation::negate)
    {
      piece.coefficient = -1;
      pending.emplace_back(arguments(node)[0], exponent);
    }
    else if (own == Operation::multiply || own == Operation::divide)
    {
      pending.emplace_back(arguments(node)[0], exponent);
      pending.emplace_back(arguments(node)[1], own == Operation::divide ? -exponent : exponent);
    }
    else
    {
      atoms.emplace(pool.number(node), node);
      piece.factors[side][pool.number(node)] = exponent;
    }
    result = times(result, piece);
  }
  return result;
}

ProductSum ProductAlgebra::from(const Expression &pure)
{
  return pure.is_zero() ? ProductSum() : ProductSum{decompose(pure)};
}

Expression ProductAlgebra::expression(const Monomial &monomial) const
{
  Expression result = 1;
  for (const auto &[atom, exponent] : monomial)
  {
    const Expression factor = pow(atoms.at(atom), std::abs(exponent));
    result = exponent > 0 ? result * factor : result / factor;
  }
  return result;
}

Product ProductAlgebra::product(const Summand &summand) const
{
  return {summand.coefficient * expression(summand.factors[time_side]),
          expression(summand.factors[space_side])};
}

ProductSum ProductAlgebra::merge(Summand a, Summand b, Side differing)
{
  if (a.factors[differing] == b.factors[differing])
  {
    a.coefficient += b.coefficient;
    return a.coefficient == 0 ? ProductSum() : ProductSum{a};
  }
  // One order and one scale make sums that are equal up to a constant the same node. A power of
  // two would scale without rounding, but would not make g + h and 3g + 3h the same.
  if (b.factors[differing] < a.factors[differing])
    std::swap(a, b);
  const double ratio = b.coefficient / a.coefficient;
  const double scale = std::abs(ratio) > 1e-30 && std::abs(ratio) < 1e30 ? a.coefficient : 1;
  const auto part = [&](const Summand &summand)
  { return summand.coefficient / scale * expression(summand.factors[differing]); };
  const Summand sum = decompose(part(a) + part(b));
  a.coefficient = scale;
  a.factors[differing].clear();
  return {times(a, sum)};
}

ProductSum ProductAlgebra::add(ProductSum a, const ProductSum &b)
{
  ProductSum pending(b.rbegin(), b.rend());
  while (!pending.empty())
  {
    const Summand summand = pending.back();
    pending.pop_back();
    const auto shares = [&](const Summand &other, Side side)
    { return other.factors[side] == summand.factors[side]; };
    const auto partner =
        std::ranges::find_if(a, [&](const Summand &other)
                             { return shares(other, time_side) || shares(other, space_side); });
    if (partner == a.end())
    {
      a.push_back(summand);
      continue;
    }
    // The merged summand may in turn have a partner.
    const Side differing = shares(*partner, time_side) ? space_side : time_side;
    std::ranges::copy(merge(*partner, summand, differing), std::back_inserter(pending));
    a.erase(partner);
  }
  return a;
}

ProductSum ProductAlgebra::multiply(const ProductSum &a, const ProductSum &b)
{
  ProductSum products;
  for (const Summand &first : a)
    for (const Summand &second : b)
      products.push_back(times(first, second));
  return add({}, products);
}

Summand ProductAlgebra::reciprocal(Summand a)
{
  a.coefficient = 1 / a.coefficient;
  for (Monomial &monomial : a.factors)
    for (auto &factor : monomial)
      factor.second = -factor.second;
  return a;
}
} // namespace slabfem
