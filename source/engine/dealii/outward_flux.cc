// The flux through parts of the boundary that closes the balance: the given one, or where the field
// is fixed, the residual of the test functions that the equations leave out.
#include <slabfem/engine/dealii/equations.h>

#include <slabfem/base/error.h>

namespace slabfem::general
{
namespace
{
/// The integrals of a field's functions. On a tetrahedron those of the vertices may vanish, so
/// there each function counts with the whole area of its faces.
LocalVector areas(unsigned field, PointBatches &faces)
{
  const Spaces &spaces = faces.spaces;
  LocalVector result = spaces.dofs->create_vector();
  for (const CellBatch &batch : faces.batches)
  {
    const Matrix &shapes = batch.group->shapes[spaces.element(field).twin];
    for (unsigned function = 0; function < shapes.columns; ++function)
    {
      Batch integral{};
      Batch area{};
      double largest = 0;
      for (unsigned q = 0; q < faces.n_points; ++q)
      {
        integral += shapes(q, function) * batch.weights[q];
        area += batch.weights[q];
        largest = std::max(largest, std::abs(shapes(q, function)));
      }
      for (unsigned lane = 0; lane < batch.n_cells && largest > 1e-10; ++lane)
        result[spaces.dof(field, batch.cells.at(lane), function)] +=
            batch.group->frame.is_simplex ? area[lane] : integral[lane];
    }
  }
  return result;
}
} // namespace

BlockVector GeneralDiscretization::flux_shares(unsigned field, const std::set<unsigned> &parts)
{
  // Without the weight, which may vanish at a node.
  LocalVector own = areas(field, rules.points(rules.of_terms(), parts, false));
  LocalVector all = areas(field, rules.points(rules.of_terms(), dirichlet.parts[field], false));
  space.dofs->condense(own);
  space.dofs->condense(all);
  BlockVector shares = space.create_vector(1);
  for (const unsigned k : dirichlet.positions[field])
    if (const unsigned dof = space.unknowns(field)[k]; all[dof] != 0)
      shares[0][k] = own[dof] / all[dof];
  return shares;
}

GeneralEquations::Tested GeneralEquations::moments_of(fe::Integrals &integrals,
                                                      const BlockVector &blocks) const
{
  const FieldsInTime &rule = matrices.terms;
  const auto add_point = [&](unsigned j, LocalVector &moments)
  {
    integrals.add_residual(rule.test.times[j], space.state(rule, j, integrals.usage, blocks),
                           moments);
  };
  Tested sums = zeros();
  add_tested(rule, add_point, sums);
  return sums;
}

GeneralEquations::Tested GeneralEquations::boundary_moments(unsigned field,
                                                            const Expression &formula,
                                                            PointBatches &faces,
                                                            const BlockVector &blocks) const
{
  if (formula.is_zero())
    return zeros();
  return moments_of(*form_integrals(discretization.compiled.boundary_term(field, formula), faces),
                    blocks);
}

/// At a node that parts share, each takes its own pointwise flux, and the rest goes by area.
void GeneralEquations::add_reactions(BlockVector &blocks, unsigned field,
                                     const std::set<unsigned> &parts, std::vector<double> &fluxes)
{
  if (reactions.n_blocks() == 0)
  {
    reactions = space.create_vector(matrices.n_unknowns());
    integrate(blocks, reactions);
  }
  Quadratures &rules = discretization.rules;
  const auto moments_on = [&](const std::set<unsigned> &ids)
  {
    Tested sums = boundary_moments(field, discretization.compiled.normal_fluxes[field],
                                   rules.points(rules.of_values(field), ids), blocks);
    for (LocalVector &moments : sums)
      space.dofs->condense(moments);
    return sums;
  };
  const Tested own = moments_on(parts);
  const Tested all = moments_on(discretization.dirichlet.parts[field]);
  const BlockVector shares = discretization.flux_shares(field, parts);
  for (const unsigned k : discretization.dirichlet.positions[field])
  {
    const unsigned dof = space.unknowns(field)[k];
    const double share = shares[0][k];
    for (unsigned i = 0; i < fluxes.size(); ++i)
      fluxes[i] += space.ones[dof] *
                   (own[i][dof] + share * (reactions[field * fluxes.size() + i][k] - all[i][dof]));
  }
}

std::vector<double> GeneralEquations::outward_flux(BlockVector &blocks, unsigned field,
                                                   const std::set<unsigned> &parts)
{
  const auto among = [](std::set<unsigned> ids, const std::set<unsigned> &others, bool are_in)
  {
    std::erase_if(ids, [&](unsigned id) { return others.contains(id) != are_in; });
    return ids;
  };
  const std::set<unsigned> fixed = among(parts, discretization.dirichlet.parts[field], true);
  const std::set<unsigned> free = among(parts, fixed, false);
  std::vector<double> fluxes(matrices.n_stages);
  if (!space.element(field).is_scalar)
    throw RunError("flux() needs a field with a scalar element; use integral(e, PART)");
  BlockVector constant = space.create_vector(1);
  space.add_to_block(field, 1, space.ones, constant[0]);
  const LocalVector one = space.local(field, constant[0]);
  const auto add_sums = [&](const Tested &moments, double sign = 1)
  {
    for (unsigned i = 0; i < fluxes.size(); ++i)
      fluxes[i] += sign * dot(moments[i].data(), one.data(), one.size());
  };

  Tested given = zeros();
  discretization.load.add(field, matrices.source, extra.kernel, {}, given, &free);
  add_sums(given);
  Quadratures &rules = discretization.rules;
  for (const BoundaryTerm &term : context.split.boundary)
    if (const std::set<unsigned> ids = among(term.parts, free, true);
        term.field == field && !ids.empty())
      add_sums(
          boundary_moments(field, term.flux, rules.points(rules.of_values(field), ids), blocks));
  for (const std::shared_ptr<CutIntegrals> &cut : discretization.cut_terms)
    for (unsigned j = 0; cut->term.field == field && !cut->term.parts.empty() &&
                         j < matrices.terms.test.times.size();
         ++j)
      cut->for_each(matrices.terms.test.times[j],
                    space.state(matrices.terms, j, cut->usage, blocks),
                    [&](const CutPoints &points)
                    {
                      cut->term.program.run();
                      for (unsigned i = 0; i < fluxes.size() && free.contains(points.part); ++i)
                        fluxes[i] -= matrices.terms.test.weights(i, j) *
                                     points.sum(cut->term.program.output(0));
                    });
  if (discretization.compiled.own != nullptr)
    add_sums(moments_of(*discretization.own_integrals(&parts), blocks), -1);
  if (!fixed.empty())
    add_reactions(blocks, field, fixed, fluxes);
  space.communicator().sum(fluxes);
  return fluxes;
}
} // namespace slabfem::general
