#include "conservation_law.h"

#include "kirchhoff.h"

#include <slabfem/base/error.h>
#include <slabfem/mesh/locate.h>
#include <slabfem/method/assembled/coefficients.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
constexpr unsigned points_per_part = 4;
/// In cell widths: a point source this near to a cut lies on it, and feeds both sides.
constexpr double on_cut = 1e-10;

/// With the weight 1 in all, on one rank.
std::shared_ptr<const Quadrature> at_point(const Cells &cells, const Point &point,
                                           const Vector &cuts)
{
  const Communicator &ranks = cells.communicator;
  const std::optional<Location> found = locate(cells, point);
  const double owner = ranks.min(found ? ranks.rank() : ranks.size());
  if (owner == ranks.size())
    throw InputError("Equation/Point sources: a point lies outside the mesh");
  Grid grid(cells.dim, {{0.5}, {1}});
  std::vector<Quadrature::Patch> patches;
  if (found && owner == ranks.rank())
  {
    patches.push_back({found->cell, 0});
    for (unsigned axis = 0; axis < cells.dim; ++axis)
    {
      grid.rules[axis].points = {found->reference[axis]};
      for (const double cut : cuts)
        if (std::abs(found->reference[axis] - cut) < on_cut)
          grid.rules[axis] = {{cut - on_cut, cut + on_cut}, {1, 1}};
    }
  }
  const auto result = std::make_shared<Quadrature>(cells, std::vector{grid}, patches);
  std::ranges::fill(result->weights, 1. / grid.size());
  return result;
}

/// On the cuts across an axis, with a weight for each, times the cell's length along that axis.
std::shared_ptr<Quadrature> on_cuts(const Cells &cells, unsigned axis, const Vector &weights)
{
  Grid grid(cells.dim, composite_gauss_rule(points_per_part, control_volume_cuts()));
  grid.rules[axis] = {control_volume_cuts(), weights};
  return Quadrature::on_cells(cells, grid);
}

/// The flux a(u) u_x as the slope of the cubic through the potential's values at the nodes.
void add_potential_flux(const Cells &cells, unsigned axis, const Expression &potential,
                        Integrals &integrals)
{
  const Vector nodes = control_volume_nodes();
  const Matrix slopes = lagrange_derivatives(nodes, control_volume_cuts());
  for (unsigned j = 0; j < nodes.size(); ++j)
  {
    const auto points = on_cuts(cells, axis, {slopes(0, j), slopes(1, j), slopes(2, j)});
    for (unsigned cell = 0; cell < cells.size(); ++cell)
      for (std::size_t q = points->first(cell); q < points->first(cell + 1); ++q)
        points->weights[q] /= points->jacobian(cell, q).rows[axis][axis];
    integrals.terms.push_back({"the diffusion",
                               points,
                               potential.substitute(Variable::u, trial_variable),
                               {Quantity::derivative, axis},
                               {Quantity::value_on_plane, axis, nodes[j]}});
  }
}

void add_flux(const WeakForm &form, const Cells &cells, unsigned axis, Integrals &integrals)
{
  const auto surfaces = on_cuts(cells, axis, {1, 1, 1});
  const auto &fluxes = form.fields[0].integrand.flux;
  const Variable slope = gradient_symbol(axis).variable();
  const Expression diffusion = fluxes[axis].derivative(slope);
  const bool is_quasilinear = std::ranges::all_of(field_symbols(diffusion),
                                                  [](FieldSymbol s) { return s == FieldSymbol{}; });
  const auto potential = is_quasilinear ? kirchhoff_potential(diffusion) : std::nullopt;
  if (potential)
    add_potential_flux(cells, axis, *potential, integrals);
  integrals.terms.push_back({"the diffusion",
                             surfaces,
                             potential ? fluxes[axis].substitute(slope, 0.) : fluxes[axis],
                             {Quantity::derivative, axis}});

  if (!potential && diffusion.may_jump_in(Variable::u))
    integrals.conditions.push_back(
        {"finite volumes follow a front only where the diffusion jumps at a constant value of u; "
         "this diffusion",
         surfaces, diffusion, false});
  // The derivative of a flux may be negative where its coefficient is not.
  if (is_quasilinear)
    integrals.conditions.push_back({"the diffusion", surfaces, diffusion});
  for (const WatchedCoefficient &watched : form.watched)
    if (!watched.may_be_negative && (watched.is_tensor || !is_quasilinear))
      integrals.conditions.push_back(
          {watched.is_tensor ? "an eigenvalue of " + watched.name : watched.name, surfaces,
           watched.value});
}
} // namespace

Vector control_volume_nodes()
{
  return {0, 1. / 3, 2. / 3, 1};
}

Vector control_volume_cuts()
{
  const double offset = std::sqrt(5.) / 6;
  return {0.5 - offset, 0.5, 0.5 + offset};
}

std::shared_ptr<const Quadrature> control_volume_faces(const Cells &cells, unsigned boundary_id)
{
  return Quadrature::on_boundary(
      cells, Grid::gauss(cells.dim, points_per_part, control_volume_cuts()), boundary_id);
}

Integrals volume_terms(const WeakForm &form, const Cells &cells, const Vector &cuts)
{
  const FieldEquation &field = form.fields[0];
  Integrals integrals = value_terms(
      field, Quadrature::on_cells(cells, Grid::gauss(cells.dim, points_per_part, cuts)), {});
  for (const PointSource &source : field.point_sources)
    integrals.terms.push_back(
        {"a point source", at_point(cells, source.point, cuts), -source.strength});
  return integrals;
}

Integrals conservation_law(const WeakForm &form, const Cells &cells)
{
  Integrals integrals = volume_terms(form, cells, control_volume_cuts());
  for (unsigned axis = 0; axis < cells.dim; ++axis)
    add_flux(form, cells, axis, integrals);
  for (const auto &[id, condition] : form.fields[0].boundary)
    if (!condition.is_dirichlet)
    {
      const auto faces = control_volume_faces(cells, id);
      const auto [loss, supply] = split_summands(-condition.datum.value, depends_on_fields);
      integrals.terms.push_back({"a boundary value", faces, supply});
      integrals.terms.push_back({"the Robin coefficient or a boundary value", faces, loss});
    }
  return integrals;
}
} // namespace slabfem::assembled
