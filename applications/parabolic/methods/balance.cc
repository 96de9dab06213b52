#include "balance.h"

#include "conservation_law.h"

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
constexpr unsigned parts_per_axis = 4;

/// For each of a grid's points, the cell's node whose volume holds it; on a cut, the lower one.
std::vector<unsigned> nodes_of_points(const Grid &grid, unsigned dim)
{
  const Vector cuts = control_volume_cuts();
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
} // namespace

Balance::Balance(const LexicographicSpace &space, const Integrals &law) : space(space)
{
  for (const Integral &term : law.terms)
    if (!term.integrand.is_zero())
      densities.emplace_back(
          term, SampledFormula(space.element, term.quadrature, term.integrand, term.trial));
}

void Balance::book(const Quadrature &quadrature, const Vector &density, Quantity outflow,
                   Vector &accounts) const
{
  const bool is_flux = outflow.kind == Quantity::derivative;
  const unsigned axis = outflow.axis;
  std::vector<std::vector<unsigned>> nodes;
  for (const Grid &grid : quadrature.grids)
    nodes.push_back(nodes_of_points(grid, space.element.dim));
  for (unsigned patch = 0; patch < quadrature.patches.size(); ++patch)
  {
    const auto [cell, grid] = quadrature.patches[patch];
    double *cell_accounts = &accounts[std::size_t{cell} * space.element.size()];
    std::size_t q = quadrature.first(patch);
    // A flux points against the gradient.
    const double length = is_flux ? -quadrature.jacobian(patch, q).rows[axis][axis] : 1;
    for (const unsigned node : nodes[grid])
    {
      const double amount = density[q] * quadrature.weights[q] / length;
      cell_accounts[node] += amount;
      if (is_flux)
        cell_accounts[node + power(parts_per_axis, axis)] -= amount;
      ++q;
    }
  }
}

double Balance::defect(const Columns &u, const SlabRules &rules)
{
  Vector accounts(space.n_coefficients());
  for (auto &density : densities)
  {
    const Integral &term = density.first;
    SampledFormula &formula = density.second;
    FieldsInTime over_slab = rule_of(term, rules);
    over_slab.test.weights = rules.step * rules.stage_weights * over_slab.test.weights;
    formula.for_each_part(over_slab,
                          [&](const SampledFormula::Sampling &sampling, const FieldsInTime &part)
                          {
                            book(*sampling.quadrature,
                                 combine(part.test.weights, formula.evaluate(sampling, part, u))[0],
                                 term.test, accounts);
                          });
  }

  Vector defects = space.assemble(accounts);
  space.set_fixed_to_zero(Conditions::all, defects.data());
  double largest = 0;
  for (const double defect : defects)
    largest = std::max(largest, std::abs(defect));
  return space.cells().communicator.max(largest);
}
} // namespace slabfem::assembled
