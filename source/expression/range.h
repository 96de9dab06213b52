// Bounds on the values of an expression, by interval arithmetic.
#pragma once

#include "node.h"

#include <limits>

namespace slabfem
{
struct Range
{
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
  /// Whether the value is certainly a number: no root of a negative number, no division by 0.
  bool is_defined = true;
};

/// For t in `times`, and any value of the other variables. Rounding is ignored.
Range range(const Expression &expression, const Range &times);
} // namespace slabfem
