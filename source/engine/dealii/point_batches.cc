#include <slabfem/engine/dealii/point_batches.h>

#include <slabfem/space/cell_patch.h>

namespace slabfem::general
{
namespace
{
template <unsigned n_rows>
void multiply_rows(const double *row, std::size_t stride, unsigned n_columns, const Batch *in,
                   Batch *out)
{
  std::array<Batch, n_rows> sums{};
  for (unsigned j = 0; j < n_columns; ++j)
#pragma GCC unroll 4
    for (unsigned i = 0; i < n_rows; ++i)
      sums[i] += row[i * stride + j] * in[j];
  std::ranges::copy(sums, out);
}

template <unsigned dim, bool is_transposed>
void transform_in(const std::vector<Batch> &matrices, unsigned n, Batch *vectors)
{
  const unsigned stride = matrices.size() > dim * dim ? dim * dim : 0;
  for (unsigned q = 0; q < n; ++q)
  {
    std::array<Batch, dim> sums{};
#pragma GCC unroll 9
    for (unsigned k = 0; k < dim * dim; ++k)
      sums[is_transposed ? k % dim : k / dim] +=
          matrices[q * stride + k] * vectors[(is_transposed ? k / dim : k % dim) * n + q];
#pragma GCC unroll 3
    for (unsigned a = 0; a < dim; ++a)
      vectors[a * n + q] = sums[a];
  }
}

void store_lane(const Patch &patch, unsigned dim, unsigned lane, PointBatches::CellBatch &batch)
{
  const unsigned n = patch.size();
  for (unsigned q = 0; q < n; ++q)
  {
    batch.weights[q][lane] = lane < batch.n_cells ? patch.weights()[q] : 0;
    for (unsigned a = 0; a < dim; ++a)
    {
      batch.positions[a * n + q][lane] = patch.positions()[q][a];
      if (!patch.normals.empty())
        batch.normals[a * n + q][lane] = patch.normals[q][a];
      for (unsigned b = 0; b < dim; ++b)
        batch.inverse_jacobians[(q * dim + a) * dim + b][lane] = patch.inverse_jacobians()[q][a][b];
    }
  }
}

/// Whether each stretch of `period` entries equals the first, up to round-off.
bool repeats(const std::vector<Batch> &entries, unsigned period)
{
  Batch size{};
  Batch deviation{};
  for (std::size_t k = 0; k < entries.size(); ++k)
  {
    const Batch difference = entries[k] - entries[k % period];
    size += entries[k] * entries[k];
    deviation += difference * difference;
  }
  return sum_of_lanes(deviation / size) < 1e-26;
}
} // namespace

void multiply(const Matrix &matrix, unsigned first_row, unsigned n_rows, unsigned n_columns,
              const Batch *in, Batch *out)
{
  const std::size_t stride = matrix.columns;
  const double *first = matrix.entries.data() + first_row * stride;
  unsigned i = 0;
  for (; i + 4 <= n_rows; i += 4)
    multiply_rows<4>(first + i * stride, stride, n_columns, in, out + i);
  for (; i < n_rows; ++i)
    multiply_rows<1>(first + i * stride, stride, n_columns, in, out + i);
}

PointBatches::PointBatches(const Spaces &spaces, const Rule &rule, double weight_exponent,
                           const std::set<unsigned> &parts)
    : spaces(spaces), rule(rule)
{
  std::map<std::pair<CellFrame, unsigned>, std::vector<unsigned>> members;
  for (unsigned cell = 0; parts.empty() && cell < spaces.cells()->size(); ++cell)
    members[{spaces.dofs->frames[cell], 0}].push_back(cell);
  for (const BoundaryFace &face : spaces.cells()->boundary_faces)
    if (parts.contains(face.id))
      members[{spaces.dofs->frames[face.cell], face.face}].push_back(face.cell);
  for (const auto &[key, cells] : members)
    add_group(key.first, parts.empty() ? ReferenceBox() : face_box(key.second), cells,
              weight_exponent);
}

void PointBatches::add_group(const CellFrame &frame, const ReferenceBox &box,
                             const std::vector<unsigned> &cells, double weight_exponent)
{
  const unsigned dim = spaces.dim();
  Patch patch(spaces, shape_of(frame, box), box, rule, weight_exponent);
  n_points = patch.size();
  Group &group = groups.emplace_back(Group{frame, {patch.points, patch.unit_rule.weights}, {}, {}});
  for (unsigned field = 0; field < spaces.n_fields(); ++field)
  {
    Matrix &shapes = group.shapes.emplace_back();
    if (spaces.element(field).is_scalar && spaces.element(field).twin == field)
    {
      shapes = patch.values(field);
      shapes.rows = width();
      for (unsigned axis = 0; axis < dim; ++axis)
        std::ranges::copy(patch.derivatives(field, axis).entries, back_inserter(shapes.entries));
    }
    group.tests.push_back(transpose(shapes));
  }

  for (std::size_t first = 0; first < cells.size(); first += n_lanes)
  {
    CellBatch &batch = batches.emplace_back();
    batch.group = &group;
    batch.n_cells = std::min<std::size_t>(n_lanes, cells.size() - first);
    batch.weights.resize(n_points);
    batch.positions.resize(std::size_t{dim} * n_points);
    batch.normals.resize(dim * patch.normals.size());
    batch.inverse_jacobians.resize(dim * batch.positions.size());
    for (unsigned lane = 0; lane < n_lanes; ++lane)
    {
      batch.cells.at(lane) = cells[first + std::min(lane, batch.n_cells - 1)];
      if (lane < batch.n_cells)
        patch.select(batch.cells.at(lane));
      store_lane(patch, dim, lane, batch);
    }
    if (repeats(batch.inverse_jacobians, dim * dim))
    {
      batch.inverse_jacobians.resize(std::size_t{dim} * dim);
      batch.inverse_jacobians.shrink_to_fit();
    }
  }
}

void PointBatches::bind(const CellBatch &batch, Program &program)
{
  Batch material{};
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    material[lane] = spaces.cells()->materials[batch.cells.at(lane)];
  materials.assign(n_points, material);
  program.set_points(std::size_t{n_points} * n_lanes);
  program.set(Variable::material, lanes(materials.data()));
  for (std::size_t axis = 0; axis < spaces.dim(); ++axis)
  {
    program.set(coordinate(axis), lanes(&batch.positions[axis * n_points]));
    if (!batch.normals.empty())
      program.set(normal(axis), lanes(&batch.normals[axis * n_points]));
  }
}

void PointBatches::transform(const CellBatch &batch, bool is_transposed, Batch *vectors) const
{
  static constexpr std::array kernels{transform_in<1, false>, transform_in<1, true>,
                                      transform_in<2, false>, transform_in<2, true>,
                                      transform_in<3, false>, transform_in<3, true>};
  kernels.at(2 * spaces.dim() - (is_transposed ? 1 : 2))(batch.inverse_jacobians, n_points,
                                                         vectors);
}

void PointBatches::evaluate(const CellBatch &batch, unsigned field, const LocalVector &coefficients,
                            bool needs_value, bool needs_gradient, Batch *result)
{
  const std::vector<unsigned> &functions = spaces.element(field).functions;
  scratch.resize(functions.size());
  for (unsigned lane = 0; lane < n_lanes; ++lane)
  {
    const std::span<const unsigned> dofs = spaces.dofs->on_cell(batch.cells[lane]);
    for (std::size_t i = 0; i < functions.size(); ++i)
      lanes(scratch.data())[i * n_lanes + lane] = coefficients[dofs[functions[i]]];
  }
  const unsigned first = needs_value ? 0 : n_points;
  const unsigned end = needs_gradient ? width() : n_points;
  multiply(batch.group->shapes[spaces.element(field).twin], first, end - first, functions.size(),
           scratch.data(), result + first);
  if (needs_gradient)
    transform(batch, true, result + n_points);
}

void PointBatches::evaluate_shape(const CellBatch &batch, unsigned field, unsigned function,
                                  Batch *result) const
{
  const Matrix &tests = batch.group->tests[spaces.element(field).twin];
  for (unsigned k = 0; k < width(); ++k)
    result[k] = broadcast(tests(function, k));
  transform(batch, true, result + n_points);
}

const std::vector<Batch> &PointBatches::integrate(const CellBatch &batch, unsigned field,
                                                  bool has_flux, Batch *terms)
{
  const unsigned n = has_flux ? width() : n_points;
  if (has_flux)
    transform(batch, false, terms + n_points);
  for (unsigned first = 0; first < n; first += n_points)
    for (unsigned q = 0; q < n_points; ++q)
      terms[first + q] *= batch.weights[q];
  const Matrix &tests = batch.group->tests[spaces.element(field).twin];
  scratch.resize(tests.rows);
  multiply(tests, 0, tests.rows, n, terms, scratch.data());
  return scratch;
}

void PointBatches::add_moments(const CellBatch &batch, unsigned field, bool has_flux, Batch *terms,
                               LocalVector &moments)
{
  const double *integrals = lanes(integrate(batch, field, has_flux, terms).data());
  const std::vector<unsigned> &functions = spaces.element(field).functions;
  for (unsigned lane = 0; lane < batch.n_cells; ++lane)
  {
    const std::span<const unsigned> dofs = spaces.dofs->on_cell(batch.cells[lane]);
    for (std::size_t i = 0; i < functions.size(); ++i)
      moments[dofs[functions[i]]] += integrals[i * n_lanes + lane];
  }
}

/// On simplices the fit lies in its space, or in the poorest if the points are the nodes of that.
unsigned PointBatches::richest_field() const
{
  unsigned best = 0;
  const auto merit = [&](unsigned field)
  { return spaces.element(field).degree < rule.points.size() ? spaces.element(field).degree : 0; };
  for (unsigned field = 1; field < spaces.n_fields(); ++field)
    best = merit(field) > merit(best) ? field : best;
  return best;
}

unsigned PointBatches::degree_of_fit() const
{
  return spaces.dofs->elements->is_simplex ? spaces.element(richest_field()).degree
                                           : rule.points.size() - 1;
}

void PointBatches::fit_to_nodes(const CellBatch &batch, const Batch *values, unsigned component,
                                CellField &field)
{
  Matrix &matrix = batch.group->to_nodes;
  if (matrix.rows == 0)
  {
    std::vector<Point> nodes = tensor_points(spaces.dim(), lobatto_rule(field.degree + 1).points);
    for (Point &node : nodes)
      node = batch.group->frame.to_dealii(node);
    matrix = fit(*batch.group, nodes);
  }
  scratch.resize(matrix.rows);
  multiply(matrix, 0, matrix.rows, n_points, values, scratch.data());
  for (unsigned lane = 0; lane < batch.n_cells; ++lane)
    for (std::size_t next =
             (std::size_t{batch.cells.at(lane)} * field.n_components + component) * matrix.rows;
         const Batch &value : scratch)
      field.values[next++] = value[lane];
}

const Matrix &PointBatches::differentiation(const Group &group) const
{
  Matrix &matrix = group.differentiation;
  for (matrix.columns = n_points; matrix.rows < spaces.dim() * n_points; matrix.rows += n_points)
    std::ranges::copy(fit(group, group.rule.points, matrix.rows / n_points).entries,
                      back_inserter(matrix.entries));
  return matrix;
}

void PointBatches::subtract_divergence(const CellBatch &batch, const Batch *flux, Batch *values)
{
  const Matrix &matrix = differentiation(*batch.group);
  scratch.resize(matrix.rows);
  for (unsigned first = 0; first < matrix.rows; first += n_points)
  {
    multiply(matrix, 0, matrix.rows, n_points, flux + first, scratch.data());
    transform(batch, true, scratch.data());
    for (unsigned q = 0; q < n_points; ++q)
      values[q] -= scratch[first + q];
  }
}

void PointBatches::subtract_transposed_divergence(const CellBatch &batch, const Batch *values,
                                                  Batch *flux)
{
  const Matrix &matrix = differentiation(*batch.group);
  for (unsigned first = 0; first < matrix.rows; first += n_points)
  {
    scratch.assign(matrix.rows, Batch{});
    for (unsigned q = 0; q < n_points; ++q)
      scratch[first + q] = batch.weights[q] * values[q];
    transform(batch, false, scratch.data());
    for (unsigned q = 0; q < n_points; ++q)
    {
      Batch sum{};
      for (unsigned row = 0; row < matrix.rows; ++row)
        sum += matrix(row, q) * scratch[row];
      flux[first + q] -= batch.weights[q] != 0 ? sum / batch.weights[q] : Batch{};
    }
  }
}

Matrix PointBatches::fit(const Group &group, std::vector<Point> places,
                         std::optional<unsigned> derivative) const
{
  if (!group.frame.is_simplex)
  {
    for (Point &place : places)
      place = group.frame.to_cells(place);
    if (!derivative)
      return lagrange_table(spaces.dim(), rule.points, places);
    return (group.frame.reversed.at(*derivative) ? -1 : 1) *
           lagrange_table(spaces.dim(), rule.points, places, group.frame.axes.at(*derivative));
  }
  const fe::Elements &elements = *spaces.dofs->elements;
  const Matrix values = elements.tabulate(richest_field(), group.rule.points);
  Matrix tests = transpose(values);
  for (std::size_t k = 0; k < tests.entries.size(); ++k)
    tests.entries[k] *= group.rule.weights[k % n_points];
  return elements.tabulate(richest_field(), places, derivative) * inverse(tests * values) * tests;
}
} // namespace slabfem::general
