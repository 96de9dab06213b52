#include "range.h"

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
constexpr Range undefined{.is_defined = false};

/// For an operation that is monotone in each argument.
Range from_corners(Operation operation, const Range &a, const Range &b)
{
  const std::array corners{compute(operation, a.low, b.low), compute(operation, a.low, b.high),
                           compute(operation, a.high, b.low), compute(operation, a.high, b.high)};
  if (std::ranges::any_of(corners, [](double corner) { return std::isnan(corner); }))
    return undefined;
  return {std::ranges::min(corners), std::ranges::max(corners)};
}

Range magnitude(const Range &a)
{
  return {std::max({a.low, -a.high, 0.0}), std::max(-a.low, a.high)};
}

Range power_range(const Range &base, const Range &exponent)
{
  const double n = exponent.low;
  if (n == exponent.high && n > 0 && n == std::floor(n))
    return from_corners(Operation::power, std::fmod(n, 2) == 0 ? magnitude(base) : base, exponent);
  const bool is_safe = base.low > 0 || (base.low == 0 && n > 0);
  return is_safe ? from_corners(Operation::power, base, exponent) : undefined;
}

Range combine(const Expression &node, const Range &a, const Range &b, const Range &c)
{
  using enum Operation;
  switch (operation(node))
  {
  case add:
    return {a.low + b.low, a.high + b.high};
  case subtract:
    return {a.low - b.high, a.high - b.low};
  case multiply:
  case absorbing_product:
    if (key(arguments(node)[0]) == key(arguments(node)[1]))
      return power_range(a, {2, 2});
    return from_corners(absorbing_product, a, b);
  case divide:
    return b.low > 0 || b.high < 0 ? from_corners(absorbing_product, a, {1 / b.high, 1 / b.low})
                                   : undefined;
  case power:
    return power_range(a, b);
  case select:
    return {std::min(b.low, c.low), std::max(b.high, c.high)};
  case sin:
  case cos:
  case less:
  case less_equal:
  case equal:
  case not_equal:
  case both:
  case either:
  case noise:
    return {-1, 1};
  case atan2:
    return {-4, 4};
  case abs:
    return magnitude(a);
  case cosh:
    return from_corners(cosh, magnitude(a), b);
  case log:
  case log2:
  case log10:
    return a.low > 0 ? from_corners(operation(node), a, b) : undefined;
  case tan:
  case atanh:
    return undefined;
  default:
    return from_corners(operation(node), a, b);
  }
}
} // namespace

Range range(const Expression &expression, const Range &times)
{
  NodeMap<Range> ranges;
  for (const Expression &node : postorder({&expression, 1}))
  {
    std::array<Range, 3> a;
    std::ranges::transform(arguments(node), a.begin(),
                           [&](const Expression &argument) { return ranges.at(key(argument)); });
    Range &own = ranges[key(node)];
    if (const auto value = node.constant())
      own = std::isfinite(*value) ? Range{*value, *value} : undefined;
    else if (operation(node) == Operation::variable)
      own = node.depends_on(Variable::t) ? times : Range();
    else
      own =
          std::ranges::all_of(a, &Range::is_defined) ? combine(node, a[0], a[1], a[2]) : undefined;
    if (!(own.low <= own.high))
      own = undefined;
  }
  return ranges.at(key(expression));
}
} // namespace slabfem
