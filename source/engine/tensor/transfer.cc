// How a state gets onto a mesh: from the initial data, or from another mesh.
#include <slabfem/engine/tensor/discretization.h>

#include <slabfem/engine/tensor/fields_at_points.h>
#include <slabfem/slab/quadrature_points.h>
#include <slabfem/space/foreign_field.h>
#include <slabfem/space/interpolation.h>

namespace slabfem::tensor
{
namespace
{
/// A formula in the state's fields, as the polynomial through its values at the kernel's points.
/// Its integral is then the one that the kernel's rule gives.
CellField polynomial_of(const Expression &formula, const Space &space, CellKernel &kernel,
                        const FieldsInTime &state_fields, const BlockVector &state)
{
  const std::vector<double> &points = kernel.rule().points;
  const std::size_t n = kernel.n_points();
  const AxisMatrix to_nodes = lagrange_values(points, lobatto_rule(points.size()).points);
  Program program({formula});
  program.set_time(state_fields.test.times[0]);
  FieldsAtPoints fields(space, kernel);
  const FieldsAtPoints::Binding binding = fields.request(field_symbols(formula), state_fields);

  CellField result{static_cast<unsigned>(points.size()) - 1, 1,
                   std::vector<double>(space.cells().size() * n)};
  std::vector<Batch> nodal(n), scratch;
  for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
  {
    kernel.select(batch);
    fields.evaluate(state, batch);
    kernel.bind(program);
    fields.bind(program, binding, 0);
    program.run();
    apply_tensor(space.dim(), {&to_nodes, &to_nodes, &to_nodes}, batches(program.output(0)),
                 nodal.data(), scratch);
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      for (std::size_t node = 0; node < n; ++node)
        result.values[cell_of(space.cells(), batch, lane) * n + node] = nodal[node][lane];
  }
  return result;
}

/// Adds factor · (field, v) by the rule on each piece of the common refinement, to be condensed.
void add_moments(double factor, const CellField &field, const Cells &cells, const Space &target,
                 const CellKernel &kernel, double *moments)
{
  const std::size_t n = kernel.n_points();
  const std::size_t n_source = power(field.degree + 1, target.dim());
  const Overlay overlay(cells, target.cells());
  const std::vector<double> sources = overlay.fetch(field.values, n_source);
  CellPatch patch(target.cells(), kernel.rule(), kernel.weight_exponent());
  PatchBasis of_source(target.dim(), field.degree, kernel.rule().points);
  PatchBasis of_target(target.dim(), target.degree(), kernel.rule().points);
  std::vector<double> values(n), nodal(target.nodes_per_cell());
  for (const Overlay::Piece &piece : overlay.pieces())
  {
    patch.select(piece.target_cell, piece.in_target);
    of_source.select(piece.in_source);
    of_target.select(piece.in_target);
    of_source.evaluate(&sources[piece.source_slot * n_source], values.data());
    for (std::size_t q = 0; q < n; ++q)
      values[q] *= factor * patch.weights[q];
    of_target.test(values.data(), nodal.data());
    for (std::size_t node = 0; node < nodal.size(); ++node)
      moments[target.numbering().cell_indices[piece.target_cell * nodal.size() + node]] +=
          nodal[node];
  }
}

/// Lowers e(u) at each own node by its `excess`, where a step of Newton's method would overshoot so
/// far as to make that worse. So it does across the narrow range in which an enthalpy is steep.
void pass_steep_ranges(const Expression &e, Variable u, const Space &space, double t,
                       const double *excess, double *values)
{
  constexpr unsigned n_bisections = 50;
  const BlockVector places =
      space.from_cells(interpolate(space.cells(), space.degree(),
                                   {Variable::x, Variable::y, Variable::z, Variable::material}, t));
  const std::size_t n = space.n_owned();
  if (n == 0)
    return;
  Program program({e, e.derivative(u)});
  program.set_points(n);
  for (unsigned axis = 0; axis < 3; ++axis)
    program.set(coordinate(axis), places[axis]);
  program.set(Variable::material, places[3]);
  program.set_time(t);
  const auto evaluate = [&](const double *at)
  {
    program.set(u, at);
    program.run();
    return program.output(0);
  };

  std::vector<double> wanted(n), steps(n), tried(n);
  const double *found = evaluate(values);
  for (std::size_t k = 0; k < n; ++k)
  {
    wanted[k] = found[k] - excess[k];
    steps[k] = -excess[k] / program.output(1)[k];
    tried[k] = values[k] + (std::isfinite(steps[k]) ? steps[k] : 0);
  }
  found = evaluate(tried.data());
  for (std::size_t k = 0; k < n; ++k)
    steps[k] = excess[k] != 0 && (found[k] - wanted[k]) / excess[k] < -1 ? steps[k] : 0;
  for (unsigned round = 0; round < n_bisections && dot(steps.data(), steps.data(), n) > 0; ++round)
  {
    for (std::size_t k = 0; k < n; ++k)
      tried[k] = values[k] + (steps[k] /= 2);
    found = evaluate(tried.data());
    for (std::size_t k = 0; k < n; ++k)
      values[k] = (found[k] - wanted[k]) * excess[k] > 0 ? tried[k] : values[k];
  }
}
} // namespace

BlockVector TensorDiscretization::project_by_field(unsigned n_blocks,
                                                   const FieldProjector &project) const
{
  BlockVector result;
  for (unsigned field = 0; field < context.layout.n_fields(); ++field)
  {
    std::vector<unsigned> blocks;
    for (unsigned block = 0; block < n_blocks; ++block)
      if (context.layout.field_of(block) == field)
        blocks.push_back(block);
    BlockVector own = project(field, blocks);
    if (blocks.size() == n_blocks)
      return own;
    if (field == 0)
      result = space.create_vector(n_blocks);
    for (unsigned k = 0; k < blocks.size(); ++k)
      std::copy_n(own[k], own.stride(), result[blocks[k]]);
  }
  return result;
}

/// The value gets the data, and at the start so does the rate. Later, the rate keeps its values:
/// they are the scheme's derivative of the data, of one order less, and the interior has adapted to
/// them.
Projection::BoundaryValues TensorDiscretization::boundary_values(unsigned field, double t,
                                                                 bool is_initial)
{
  return [this, field, t, is_initial](BlockVector &vector)
  {
    const unsigned order = context.layout.order(field);
    for (unsigned k = 0; k < (is_initial ? order : std::min(order, 1U)); ++k)
      compiled.dirichlet.impose(space_of(field), field, instant(t), k, vector, k);
  };
}

BlockVector TensorDiscretization::initial_state()
{
  return project_by_field(
      context.layout.size(),
      [&](unsigned field, const std::vector<unsigned> &blocks)
      {
        const FieldEquation &equation = context.form.fields[field];
        std::vector functions{equation.initial_value, equation.initial_velocity};
        functions.resize(blocks.size());
        // Under dG the first jump meets the Dirichlet data. Imposing them here would create some of
        // a conserved quantity that has not crossed the boundary.
        const bool is_free =
            context.settings.time.scheme == Scheme::dg && !equation.conserved.is_zero();
        return projection_of(field).project(
            context.layout.order(field) > 0 ? equation.initial_projection : ProjectionKind::l2,
            functions,
            is_free ? [](BlockVector &) {} : boundary_values(field, context.first_time(), true));
      });
}

BlockVector TensorDiscretization::transfer(const FieldSpaces &from, const BlockVector &state,
                                           double t)
{
  BlockVector result =
      project_by_field(state.n_blocks(),
                       [&](unsigned field, const std::vector<unsigned> &blocks)
                       {
                         const bool has_all = blocks.size() == state.n_blocks();
                         BlockVector own = state.like(has_all ? 0 : blocks.size());
                         for (unsigned k = 0; k < own.n_blocks(); ++k)
                           std::copy_n(state[blocks[k]], own.stride(), own[k]);
                         return projection_of(field).transfer(
                             context.layout.order(field) > 0 ? context.form.fields[field].transfer
                                                             : ProjectionKind::interpolation,
                             dynamic_cast<const TensorSpaces &>(from).space(),
                             has_all ? state : own, boundary_values(field, t, false));
                       });
  if (context.settings.time.scheme != Scheme::dg || !context.split.is_nonlinear)
    return result;

  // dG sees the start value of a conserved quantity only together with its defect. Moving one into
  // the other changes no solution, but the first guess for it.
  space.expand(result);
  BlockVector excess = transfer_defect(from, state, result, t);
  if (excess.n_blocks() == 0)
    return result;
  BlockVector masses = space.create_vector(1);
  const CellField one{1, 1, std::vector(space.cells().size() * power(2, space.dim()), 1.0)};
  add_moments(1, one, space.cells(), space, kernel_for(true), masses[0]);
  space.condense(masses);
  for (unsigned field = 0; field < context.layout.n_fields(); ++field)
  {
    const Expression &conserved = context.form.fields[field].conserved;
    if (field_symbols(conserved) != std::vector{FieldSymbol{field}})
      continue;
    for (unsigned k = 0; k < space.n_owned(); ++k)
      excess[field][k] = masses[0][k] > 0 ? excess[field][k] / masses[0][k] : 0;
    for (const unsigned k : space_of(field).dirichlet_unknowns())
      excess[field][k] = 0;
    pass_steep_ranges(conserved, FieldSymbol{field}.variable(), space, t, excess[field],
                      result[field]);
  }
  space.expand(result);
  return result;
}

BlockVector TensorDiscretization::transfer_defect(const FieldSpaces &from, const BlockVector &state,
                                                  const BlockVector &transferred, double t)
{
  const Space &old_space = dynamic_cast<const TensorSpaces &>(from).space();
  const FieldsInTime fields = state_at(context.layout, t, 0, context.layout.size());
  BlockVector defect;
  for (unsigned field = 0; field < context.layout.n_fields(); ++field)
  {
    const FieldEquation &equation = context.form.fields[field];
    if (equation.conserved.is_zero() || equation.transfer != ProjectionKind::l2)
      continue;
    if (defect.n_blocks() == 0)
      defect = space.create_vector(context.layout.n_fields());
    CellKernel &own = kernel_for(
        std::ranges::none_of(field_symbols(equation.conserved), &FieldSymbol::component));
    const unsigned old_degree = old_space.degree();
    CellKernel old(from.cells(), old_degree,
                   old_degree == space.degree() ? own.rule()
                   : &own == &kernel            ? gauss_rule(points_for_terms(context, old_degree))
                                                : lobatto_rule(old_degree + 1),
                   0, false);
    add_moments(1, polynomial_of(equation.conserved, space, own, fields, transferred),
                space.cells(), space, own, defect[field]);
    add_moments(-1, polynomial_of(equation.conserved, old_space, old, fields, state),
                old_space.cells(), space, own, defect[field]);
  }
  if (defect.n_blocks() > 0)
    space.condense(defect);
  return defect;
}
} // namespace slabfem::tensor
