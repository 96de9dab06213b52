#include <slabfem/space/cell_patch.h>

#include <cmath>

namespace slabfem
{
PatchBasis::PatchBasis(unsigned dim, unsigned degree, std::vector<double> points)
    : dim(dim), nodes(lobatto_rule(degree + 1).points), points(std::move(points))
{
}

void PatchBasis::select(const ReferenceBox &box)
{
  for (unsigned axis = 0; axis < dim; ++axis)
  {
    const double lower = box.lower[axis];
    const double upper = box.upper[axis];
    const auto [place, is_new] = known.try_emplace({lower, upper});
    if (is_new)
    {
      std::vector<double> scaled(lower == upper ? 1 : points.size());
      for (std::size_t i = 0; i < scaled.size(); ++i)
        scaled[i] = lower + (upper - lower) * points[i];
      const Matrix values = lagrange_values(nodes, scaled);
      const Matrix derivatives = lagrange_derivatives(nodes, scaled);
      place->second = {{values, derivatives}, {transpose(values), transpose(derivatives)}};
    }
    axes[axis] = &place->second;
  }
}

void PatchBasis::evaluate(const double *nodal, double *values, int derivative) const
{
  std::array<const AxisMatrix *, 3> matrices{};
  for (unsigned axis = 0; axis < dim; ++axis)
    matrices[axis] = &axes[axis]->forward[static_cast<int>(axis) == derivative ? 1 : 0];
  apply_tensor(dim, matrices, nodal, values, scratch);
}

void PatchBasis::test(const double *values, double *nodal, int derivative) const
{
  std::array<const AxisMatrix *, 3> matrices{};
  for (unsigned axis = 0; axis < dim; ++axis)
    matrices[axis] = &axes[axis]->backward[static_cast<int>(axis) == derivative ? 1 : 0];
  apply_tensor(dim, matrices, values, nodal, scratch);
}

CellPatch::CellPatch(const Cells &cells, Rule rule, double weight_exponent)
    : cells(cells), rule(std::move(rule)), exponent(weight_exponent),
      correction(this->rule, exponent), nodes(power(cells.mapping_degree + 1, cells.dim)),
      mapping(cells.dim, cells.mapping_degree, this->rule.points)
{
}

void CellPatch::select(unsigned cell, const ReferenceBox &box)
{
  const auto near_axis = correction.on(cells, cell, box);
  int flat = -1;
  std::array<std::vector<double>, 3> factors;
  for (int axis = 0; axis < static_cast<int>(cells.dim); ++axis)
  {
    const double extent = box.upper[axis] - box.lower[axis];
    if (extent == 0)
    {
      flat = axis;
      factors[axis] = {1.0};
      continue;
    }
    const bool is_corrected = !near_axis.values.empty() && static_cast<int>(near_axis.axis) == axis;
    for (std::size_t i = 0; i < rule.weights.size(); ++i)
      factors[axis].push_back(extent * rule.weights[i] * (is_corrected ? near_axis.values[i] : 1));
  }
  weights = tensor_weights(cells.dim, factors);
  mapping.select(box);
  map(cell);

  for (std::size_t q = 0; q < weights.size(); ++q)
  {
    weights[q] *= std::abs(invert(cells.dim, inverse_jacobians[q]));
    if (exponent != 0)
      weights[q] *= std::pow(std::abs(positions[0][q]), exponent);
    if (flat < 0)
      continue;
    const auto &across = inverse_jacobians[q][flat];
    const double length = std::hypot(across[0], across[1], across[2]);
    weights[q] *= length;
    for (unsigned axis = 0; axis < cells.dim; ++axis)
      normals[axis][q] = (box.lower[flat] == 0 ? -1 : 1) * across[axis] / length;
  }
}

/// Leaves the Jacobians themselves in `inverse_jacobians`.
void CellPatch::map(unsigned cell)
{
  const std::size_t n = weights.size();
  const Point *points = &cells.mapping_nodes[cell * nodes.size()];
  inverse_jacobians.assign(n, {});
  slopes.resize(n);
  for (unsigned axis = 0; axis < cells.dim; ++axis)
  {
    for (std::size_t node = 0; node < nodes.size(); ++node)
      nodes[node] = points[node][axis] - points[0][axis];
    positions[axis].resize(n);
    normals[axis].resize(n);
    mapping.evaluate(nodes.data(), positions[axis].data());
    for (std::size_t q = 0; q < n; ++q)
    {
      positions[axis][q] += points[0][axis];
      inverse_jacobians[q][axis][axis] = nodes.back();
    }
    for (unsigned direction = 0; direction < cells.dim && !cells.cartesian; ++direction)
    {
      mapping.evaluate(nodes.data(), slopes.data(), static_cast<int>(direction));
      for (std::size_t q = 0; q < n; ++q)
        inverse_jacobians[q][axis][direction] = slopes[q];
    }
  }
}

ReferenceBox face_box(unsigned face)
{
  ReferenceBox box;
  box.lower[face / 2] = box.upper[face / 2] = face % 2;
  return box;
}

void bind_patch(const CellPatch &patch, unsigned material, std::vector<double> &materials,
                Program &program)
{
  materials.assign(patch.weights.size(), material);
  program.set_points(materials.size());
  program.set(Variable::material, materials.data());
  for (unsigned axis = 0; axis < 3 && !patch.positions[axis].empty(); ++axis)
  {
    program.set(coordinate(axis), patch.positions[axis].data());
    program.set(normal(axis), patch.normals[axis].data());
  }
}
} // namespace slabfem
