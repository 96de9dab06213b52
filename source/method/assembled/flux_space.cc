#include <slabfem/method/assembled/flux_space.h>

#include <slabfem/base/error.h>
#include <slabfem/space/cell_patch.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
/// Node × point: the L2 projection onto the polynomials that the nodes determine.
Matrix projection_to_nodes(const Vector &nodes, const Vector &points)
{
  const Rule gauss = gauss_rule(nodes.size());
  Matrix at_nodes = lagrange_values(gauss.points, nodes);
  for (unsigned i = 0; i < at_nodes.rows; ++i)
    for (unsigned j = 0; j < at_nodes.columns; ++j)
      at_nodes(i, j) /= gauss.weights[j];
  return at_nodes * transpose(lagrange_values(gauss.points, points));
}
} // namespace

FluxSpace::FluxSpace(const LexicographicElement &on_cell, const Mesh &mesh,
                     const std::vector<NormalCondition> &conditions)
    : LexicographicSpace(on_cell, mesh), face_nodes(element.components[0][1].points()),
      inner_nodes(element.with_inner_nodes().components[0][1].points()),
      fixed_by_all(spaces->dofs->n_local()), fixed_at_once(fixed_by_all)
{
  const Grid points(element.dim, {inner_nodes, Vector(inner_nodes.size(), 1)});
  const Grid gauss = Grid::gauss(element.dim, element.degree() + 2);
  for (const NormalCondition &condition : conditions)
  {
    const unsigned id = condition.boundary_id;
    Part &part = parts.emplace_back(Part{condition, Quadrature::on_boundary(cells(), points, id),
                                         Quadrature::on_boundary(cells(), gauss, id)});
    list_entries(part);
    has_rates = has_rates || condition.rate_weight != 0;
    for (const Entry &entry : part.entries)
    {
      fixed_by_all[dofs[entry.coefficient]] = true;
      fixed_at_once[dofs[entry.coefficient]] = condition.rate_weight == 0;
    }
  }
}

/// A boundary face has one cell, whose rank owns its unknowns.
void FluxSpace::list_entries(Part &part) const
{
  const std::vector<unsigned> &unknowns = spaces->unknowns(0);
  const unsigned last = element.degree();
  for (const Quadrature::Patch &patch : part.points->patches)
  {
    const unsigned face = part.points->grids[patch.grid].face.value();
    const unsigned stride = power(face_nodes.size(), face / 2);
    const std::size_t first = std::size_t{patch.cell} * element.size() + element.first(face / 2);
    for (unsigned i = 0; i < element.first(1); ++i)
      if (i / stride % (last + 1) == face % 2 * last)
        part.entries.push_back(
            {first + i,
             static_cast<unsigned>(std::ranges::lower_bound(unknowns, dofs[first + i]) -
                                   unknowns.begin()),
             face % 2 == 0 ? -1.0 : 1.0});
  }
}

void FluxSpace::project_on_cut_faces(const Part &part, Program &datum, CutRules &rules, double t,
                                     Vector &result) const
{
  const Quadrature &faces = *part.faces;
  const std::size_t n = power(face_nodes.size(), element.dim - 1);
  Vector scratch;
  for (std::size_t k = 0; k < faces.patches.size(); ++k)
  {
    const unsigned cell = faces.patches[k].cell;
    Grid grid = faces.grids[faces.patches[k].grid];
    const unsigned face = grid.face.value();
    const auto pieces = rules.on(cells(), cell, face_box(face), t, grid.n_piece_points);
    if (!pieces.empty())
      std::fill_n(&result[k * n], n, 0.);
    for (const TensorRule &piece : pieces)
    {
      grid.rules = piece;
      const Quadrature points(cells(), {grid}, {{cell, 0}});
      Vector values = evaluate(datum, points.points, {&t, 1})[0];
      std::ranges::transform(values, points.weights, values.begin(), std::multiplies());
      Tensor to_nodes;
      for (unsigned axis = 0; axis < 3; ++axis)
        to_nodes.factors[axis] = axis < element.dim && axis != face / 2
                                     ? projection_to_nodes(face_nodes, piece[axis].points)
                                     : Matrix::identity(1);
      add_scaled(&result[k * n], 1, to_nodes.apply(values.data(), scratch), n);
    }
  }
}

std::vector<Vector> FluxSpace::fluxes(const Part &part, const Expression &datum,
                                      std::span<const double> times) const
{
  Tensor to_nodes;
  for (unsigned axis = 0; axis < 3; ++axis)
    to_nodes.factors[axis] =
        axis + 1 < element.dim ? lagrange_values(inner_nodes, face_nodes) : Matrix::identity(1);
  Program program({datum});
  CutRules rules({datum});
  Vector scratch;
  std::vector<Vector> result = evaluate(program, part.points->points, times);
  for (unsigned p = 0; p < times.size(); ++p)
  {
    Vector &data = result[p];
    std::ranges::transform(data, part.points->weights, data.begin(), std::multiplies());
    for (std::size_t first = 0; first < data.size(); first += to_nodes.rows())
      std::copy_n(to_nodes.apply(&data[first], scratch), to_nodes.rows(), &data[first]);
    if (!rules.is_smooth())
      project_on_cut_faces(part, program, rules, times[p], data);
    if (!std::ranges::all_of(data, [](double value) { return std::isfinite(value); }))
      throw RunError(fmt::format("a boundary value is not finite at t = {:g}", times[p]));
  }
  return result;
}

std::vector<Vector> FluxSpace::stage_fluxes(const Part &part, const Vector &start,
                                            const SlabRules &rules) const
{
  const NormalCondition &condition = part.condition;
  const TimeSamples &samples = condition.rate_weight == 0 ? rules.dirichlet[0] : rules.terms.test;
  std::vector<Vector> right =
      combine(samples.weights, fluxes(part, condition.datum, samples.times));

  const unsigned n = rules.n_stages;
  const Matrix &rate = rules.at_stages[0].trial[0][1];
  Matrix left = condition.value_weight * Matrix::identity(n);
  for (unsigned i = 0; i < n; ++i)
  {
    for (unsigned j = 0; j < n; ++j)
      left(i, j) += condition.rate_weight * rate(i, j);
    for (std::size_t k = 0; const Entry &entry : part.entries)
      right[i][k++] -= condition.rate_weight * rate(i, n) * entry.sign * start[entry.coefficient];
  }
  return combine(inverse(left), right);
}

void FluxSpace::set(const Part &part, const Vector &outward, double factor, double *unknowns) const
{
  for (std::size_t k = 0; const Entry &entry : part.entries)
    unknowns[entry.unknown] = factor * entry.sign * signs[entry.coefficient] * outward[k++];
}

void FluxSpace::impose(const SlabRules &rules, const Vector &start, BlockVector &stages) const
{
  cells().communicator.collectively(
      [&]
      {
        for (const Part &part : parts)
          for (unsigned i = 0; const Vector &outward : stage_fluxes(part, start, rules))
            set(part, outward, 1, stages[i++]);
      });
}

void FluxSpace::impose_at(double t, unsigned order, BlockVector &unknowns) const
{
  cells().communicator.collectively(
      [&]
      {
        for (const Part &part : parts)
          if (const Expression &datum = part.condition.datum; part.condition.rate_weight == 0)
            set(part, fluxes(part, order == 0 ? datum : datum.derivative(Variable::t), {&t, 1})[0],
                1 / part.condition.value_weight, unknowns[0]);
      });
}
} // namespace slabfem::assembled
