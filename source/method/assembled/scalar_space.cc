#include <slabfem/method/assembled/scalar_space.h>

#include <slabfem/base/error.h>
#include <slabfem/engine/dealii/projection.h>
#include <slabfem/method/assembled/interpolation.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
ScalarSpace::ScalarSpace(SlabContext &context, const LexicographicElement &on_cell,
                         const Mesh &mesh)
    : LexicographicSpace(on_cell, mesh), context(context), dirichlet(context.form, *spaces)
{
}

void ScalarSpace::impose(const SlabRules &rules, const Vector &, BlockVector &stages) const
{
  dirichlet.impose(0, rules.dirichlet[0], 0, stages, 0);
}

void ScalarSpace::impose_at(double t, unsigned order, BlockVector &unknowns) const
{
  dirichlet.impose(0, instant(t), order, unknowns, 0);
}

template <typename Run>
Vector ScalarSpace::projected(ProjectionKind kind, double t, std::vector<Expression> functions,
                              Run run) const
{
  const general::Quadratures rules(context, *spaces, element.degree() + 2);
  general::Projection projection(context, *spaces, rules, dirichlet, pattern(Conditions::all));
  const auto set_boundary = [&](BlockVector &unknowns) { impose_at(t, 0, unknowns); };
  BlockVector result = spaces->create_vector(1);
  run(projection, general::Projection::Task{0, 0, kind, set_boundary, std::move(functions)},
      result);
  return to_coefficients(result[0]);
}

// The engine interpolates at Gauss-Lobatto points, but these methods at their elements' own nodes.
Vector ScalarSpace::project(const Expression &formula, ProjectionKind kind, double t) const
{
  if (kind != ProjectionKind::interpolation)
    return projected(kind, t, {formula},
                     [](auto &projection, const auto &task, BlockVector &result)
                     { projection.project({task}, result); });
  Vector result = with_boundary_data(interpolate(element, cells(), formula), t);
  if (cells().communicator.any(
          !std::ranges::all_of(result, [](double value) { return std::isfinite(value); })))
    throw RunError("the initial value, or its gradient where that is needed, is not finite");
  return result;
}

Vector ScalarSpace::transfer(const LexicographicSpace &from, const Vector &coefficients,
                             ProjectionKind kind, double t) const
{
  if (kind == ProjectionKind::interpolation)
    return with_boundary_data(
        interpolate(element, cells(), Overlay(from.cells(), cells()), coefficients), t);
  return projected(
      kind, t, {},
      [&](auto &projection, const auto &task, BlockVector &result)
      { projection.transfer({task}, *from.spaces, from.to_unknowns(coefficients), result); });
}
} // namespace slabfem::assembled
