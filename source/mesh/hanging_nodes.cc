#include "hanging_nodes.h"

#include "mapping.h"

#include <slabfem/base/polynomial.h>

#include <cmath>

namespace slabfem
{
const std::vector<HangingNodes::Node> &HangingNodes::operator()(unsigned code)
{
  const auto [entry, is_new] = by_code.try_emplace(code);
  if (is_new)
    for (unsigned node = 0; node < power(degree + 1, dim); ++node)
      if (hangs(code, node))
        entry->second.push_back({node, shares(code, node)});
  return entry->second;
}

bool HangingNodes::hangs(unsigned code, unsigned node) const
{
  unsigned on_parent_faces = 0;
  for (unsigned a = 0; a < dim; ++a, node /= degree + 1)
    if (node % (degree + 1) == (code >> a & 1U) * degree)
      on_parent_faces |= 1U << a;
  if ((on_parent_faces & code >> dim) != 0)
    return true;
  for (unsigned a = 0; dim == 3 && a < 3; ++a)
    if ((code >> (6 + a) & 1U) != 0 && (on_parent_faces | 1U << a) == 7)
      return true;
  return false;
}

std::vector<HangingNodes::Share> HangingNodes::shares(unsigned code, unsigned node) const
{
  const std::vector<double> &points = lobatto_points(degree);
  std::vector<Share> result{{0, 1.0}};
  for (unsigned a = 0, stride = 1; a < dim; ++a, stride *= degree + 1)
  {
    const double x = (points[node / stride % (degree + 1)] + (code >> a & 1U)) / 2;
    const Matrix values = lagrange_values(points, {&x, 1});
    std::vector<Share> product;
    for (unsigned j = 0; j <= degree; ++j)
      if (std::abs(values(0, j)) > 1e-12)
        for (const Share &share : result)
          product.push_back({share.parent_node + j * stride, share.weight * values(0, j)});
    result = std::move(product);
  }
  return result;
}
} // namespace slabfem
