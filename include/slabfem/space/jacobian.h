// The inverse of a mapping's derivative, for one point or a batch of them.
#pragma once

#include <array>

namespace slabfem
{
template <typename Value>
using Jacobian = std::array<std::array<Value, 3>, 3>;

/// Inverts the leading dim × dim part in place, and returns its determinant.
template <typename Value>
Value invert(unsigned dim, Jacobian<Value> &j)
{
  if (dim == 1)
  {
    const Value determinant = j[0][0];
    j[0][0] = 1.0 / determinant;
    return determinant;
  }
  const Jacobian<Value> a = j;
  if (dim == 2)
  {
    const Value determinant = a[0][0] * a[1][1] - a[0][1] * a[1][0];
    const Value factor = 1.0 / determinant;
    j[0][0] = a[1][1] * factor;
    j[0][1] = -a[0][1] * factor;
    j[1][0] = -a[1][0] * factor;
    j[1][1] = a[0][0] * factor;
    return determinant;
  }
  for (unsigned r = 0; r < 3; ++r)
    for (unsigned c = 0; c < 3; ++c)
      j[c][r] = a[(r + 1) % 3][(c + 1) % 3] * a[(r + 2) % 3][(c + 2) % 3] -
                a[(r + 1) % 3][(c + 2) % 3] * a[(r + 2) % 3][(c + 1) % 3];
  const Value determinant = a[0][0] * j[0][0] + a[0][1] * j[1][0] + a[0][2] * j[2][0];
  const Value factor = 1.0 / determinant;
  for (auto &row : j)
    for (Value &entry : row)
      entry *= factor;
  return determinant;
}
} // namespace slabfem
