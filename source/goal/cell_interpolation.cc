#include <slabfem/goal/cell_interpolation.h>

#include <slabfem/engine/dealii/nodal_tables.h>
#include <slabfem/mesh/simplex.h>
#include <slabfem/space/block_vector.h>
#include <slabfem/space/tensor_product.h>

#include <cmath>

namespace slabfem
{
namespace
{
std::vector<double> nodes_of(unsigned degree)
{
  return lobatto_rule(degree + 1).points;
}

CellField along_each_axis(const AxisMatrix &matrix, const CellField &field, unsigned dim)
{
  const std::size_t n_in = power(matrix.columns, dim);
  const std::size_t n_out = power(matrix.rows, dim);
  const std::size_t count = field.values.size() / n_in;
  CellField result{matrix.rows - 1, field.n_components, std::vector<double>(count * n_out)};
  std::vector<double> scratch;
  constexpr std::size_t at_once = 32;
  for (std::size_t k = 0; k < count; k += at_once)
    apply_tensor(dim, {&matrix, &matrix, &matrix}, &field.values[k * n_in],
                 &result.values[k * n_out], scratch, std::min(at_once, count - k));
  return result;
}

/// Point × monomial.
Matrix vandermonde(const std::vector<Point> &points, const std::vector<Point> &exponents)
{
  Matrix result(points.size(), exponents.size());
  for (double *entry = result.entries.data(); const Point &point : points)
    for (const Point &powers : exponents)
      *entry++ = std::pow(point[0], powers[0]) * std::pow(point[1], powers[1]) *
                 std::pow(point[2], powers[2]);
  return result;
}

/// Between the nodes of two CellFields, through those of P_p, which are equally spaced.
Matrix simplex_interpolation(unsigned dim, unsigned from, unsigned degree)
{
  std::vector<Point> exponents, lattice, collapsed;
  for (unsigned k = 0; k < power(degree + 1, dim); ++k)
  {
    Point powers{};
    for (unsigned axis = 0, rest = k; axis < dim; ++axis, rest /= degree + 1)
      powers.at(axis) = rest % (degree + 1);
    if (powers[0] + powers[1] + powers[2] > degree)
      continue;
    exponents.push_back(powers);
    lattice.push_back({powers[0] / degree, powers[1] / degree, powers[2] / degree});
    collapsed.push_back(simplex_to_cube(lattice.back()));
  }
  std::vector<Point> nodes = general::tensor_points(dim, nodes_of(degree));
  std::ranges::transform(nodes, nodes.begin(), cube_to_simplex);
  return vandermonde(nodes, exponents) * inverse(vandermonde(lattice, exponents)) *
         general::lagrange_table(dim, nodes_of(from), collapsed);
}
} // namespace

CellField with_degree(CellField field, unsigned dim, unsigned degree)
{
  if (field.degree == degree)
    return field;
  return along_each_axis(lagrange_values(nodes_of(field.degree), nodes_of(degree)), field, dim);
}

CellField moments_with_degree(CellField moments, unsigned dim, unsigned degree)
{
  if (moments.degree == degree)
    return moments;
  return along_each_axis(transpose(lagrange_values(nodes_of(degree), nodes_of(moments.degree))),
                         moments, dim);
}

CellField interpolant(CellField field, const Cells &cells, unsigned degree)
{
  if (!has_simplices(cells) || degree >= field.degree)
    return with_degree(std::move(field), cells.dim, degree);
  const Matrix matrix = simplex_interpolation(cells.dim, field.degree, degree);
  CellField result{degree, field.n_components, {}};
  result.values.reserve(field.values.size() / matrix.columns * matrix.rows);
  for (std::size_t first = 0; first < field.values.size(); first += matrix.columns)
    for (std::size_t row = 0; row < matrix.rows; ++row)
      result.values.push_back(
          dot(&matrix.entries[row * matrix.columns], &field.values[first], matrix.columns));
  return result;
}
} // namespace slabfem
