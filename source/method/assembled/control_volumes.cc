#include <slabfem/method/assembled/control_volumes.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
constexpr unsigned points_per_part = 4;
constexpr unsigned parts_per_axis = 4;

Rule composite_rule()
{
  Vector ends = ControlVolumes::cuts();
  ends.push_back(1);
  const Rule gauss = gauss_rule(points_per_part);
  Rule rule;
  double start = 0;
  for (const double end : ends)
  {
    for (unsigned q = 0; q < points_per_part; ++q)
    {
      rule.points.push_back(start + (end - start) * gauss.points[q]);
      rule.weights.push_back((end - start) * gauss.weights[q]);
    }
    start = end;
  }
  return rule;
}

/// For each of a grid's points, the cell's node whose volume holds it; on a cut, the lower one.
std::vector<unsigned> nodes_of_points(const Grid &grid, unsigned dim)
{
  const Vector cuts = ControlVolumes::cuts();
  std::vector<unsigned> nodes{0};
  for (unsigned axis = 0; axis < dim; ++axis)
  {
    std::vector<unsigned> extended;
    for (const double point : grid.rules[axis].points)
    {
      const unsigned part = std::ranges::count_if(cuts, [=](double cut) { return cut < point; });
      for (const unsigned node : nodes)
        extended.push_back(node + part * power(parts_per_axis, axis));
    }
    nodes = std::move(extended);
  }
  return nodes;
}

std::vector<Vector> sampled(const std::optional<Sampler> &sampler, const std::vector<Vector> &u)
{
  std::vector<Vector> values;
  for (unsigned p = 0; p < u.size() && sampler; ++p)
    values.push_back(sampler->evaluate(u[p]));
  return values;
}
} // namespace

Vector ControlVolumes::cuts()
{
  const double offset = std::sqrt(5.) / 6;
  return {0.5 - offset, 0.5, 0.5 + offset};
}

ControlVolumes::ControlVolumes(const Cells &cells, const Problem &problem)
{
  const Grid grid(cells.dim, composite_rule());
  volumes = Quadrature::on_cells(cells, grid);
  for (unsigned axis = 0; axis < cells.dim; ++axis)
  {
    Grid on_cuts = grid;
    on_cuts.rules[axis] = {cuts(), {1, 1, 1}};
    surfaces.push_back(Quadrature::on_cells(cells, on_cuts));
  }
  for (const auto &[id, condition] : problem.boundary)
    if (condition.kind != BoundaryKind::dirichlet)
      boundaries[id] = Quadrature::on_boundary(cells, grid, id);
}

Balance::Balance(const Context &context, const Space &space, const ControlVolumes &control_volumes)
    : scheme(context.scheme), space(space), volumes(control_volumes.volumes),
      content(space.element, volumes, {})
{
  const Problem &problem = context.problem;
  add_density(volumes, problem.reaction - problem.source.value);
  for (unsigned axis = 0; axis < problem.dim; ++axis)
    add_density(control_volumes.surfaces[axis],
                -context.coefficient(Form::diffusion, 0) * trial_variable, axis);
  for (const auto &[id, quadrature] : control_volumes.boundaries)
  {
    const BoundaryCondition &condition = problem.boundary.at(id);
    const Expression loss = condition.kind == BoundaryKind::robin ? problem.robin_coefficient : 0.;
    add_density(quadrature, loss * Variable::u - condition.datum.value);
  }
}

void Balance::add_density(const std::shared_ptr<const Quadrature> &quadrature,
                          const Expression &formula, std::optional<unsigned> axis)
{
  Density density{quadrature, Program({formula}), {}, {}, axis};
  if (formula.depends_on(Variable::u))
    density.value.emplace(space.element, quadrature, Quantity{});
  if (axis)
    density.slope.emplace(space.element, quadrature, Quantity{Quantity::derivative, *axis});
  densities.push_back(std::move(density));
}

void Balance::book(const Quadrature &quadrature, const Vector &density,
                   std::optional<unsigned> axis, Vector &accounts) const
{
  std::vector<std::vector<unsigned>> nodes;
  for (const Grid &grid : quadrature.grids)
    nodes.push_back(nodes_of_points(grid, space.element.dim));
  for (unsigned patch = 0; patch < quadrature.patches.size(); ++patch)
  {
    const auto [cell, grid] = quadrature.patches[patch];
    double *cell_accounts = &accounts[std::size_t{cell} * space.element.size()];
    std::size_t q = quadrature.first(patch);
    const double length = axis ? quadrature.jacobian(patch, q).rows[*axis][*axis] : 1;
    for (const unsigned node : nodes[grid])
    {
      const double amount = density[q] * quadrature.weights[q] / length;
      cell_accounts[node] += amount;
      if (axis)
        cell_accounts[node + power(parts_per_axis, *axis)] -= amount;
      ++q;
    }
  }
}

double Balance::defect(const Columns &u, const Stencils &stencils)
{
  Vector accounts(space.n_coefficients());
  const double end = 1;
  Matrix gain = scheme.values({&end, 1});
  gain(0, 0) -= 1;
  book(*volumes, content.evaluate(combine(gain, u)[0]), {}, accounts);

  const Stencil &rule = stencils.varying[0];
  const Matrix over_slab = stencils.step * stencils.mean;
  const std::vector<Vector> at_times = combine(rule.value, u);
  for (Density &density : densities)
  {
    const auto values =
        evaluate(density.program, density.quadrature->points, rule.times,
                 sampled(density.slope, at_times), sampled(density.value, at_times));
    book(*density.quadrature, combine(over_slab, values)[0], density.axis, accounts);
  }

  Vector defects = space.assemble(accounts);
  for (const unsigned index : space.fixed_unknowns(true))
    defects[index] = 0;
  double largest = 0;
  for (const double defect : defects)
    largest = std::max(largest, std::abs(defect));
  return space.cells().communicator.max(largest);
}
} // namespace slabfem::assembled
