// A list of integrals on a space, as the equations of all stages of a slab. The shared Newton's
// method solves them, with the deal.II engine's factors for each time mode.
#pragma once

#include <slabfem/method/assembled/integrals.h>
#include <slabfem/method/assembled/lexicographic_space.h>
#include <slabfem/slab/newton.h>

namespace slabfem::assembled
{
/// All calls are collective. The context and the space must outlive the system.
class SlabSystem
{
public:
  /// Test functions are numbered as the space's. Those that the conditions fix are left out.
  SlabSystem(SlabContext &context, const LexicographicSpace &space, const Element &test,
             const Integrals &integrals, Conditions conditions = Conditions::all);
  /// With the space's own test functions.
  SlabSystem(SlabContext &context, const LexicographicSpace &space, const Integrals &integrals,
             Conditions conditions = Conditions::all)
      : SlabSystem(context, space, space.element, integrals, conditions)
  {
  }

  /// The field with these start values that meets the space's conditions, and for which the form
  /// plus `loads` is zero. `loads` has cell-wise integrals for each stage, and `prediction` a guess
  /// for each; both may be empty. Adds to the report.
  Columns solve(const SlabRules &rules, const Columns &start, SolveReport &report,
                std::vector<Vector> loads = {}, const Columns &prediction = {});
  /// The form, as cell-wise integrals for each stage.
  std::vector<Vector> residual(const SlabRules &rules, const Columns &field);

  /// For a linear form without time derivatives, at time t, in one step. The result has the fixed
  /// unknowns of `boundary`. The factors are those of the first call's time.
  Vector solve_stationary(double t, const Vector &boundary, Vector loads = {});
  /// The same with the boundary data at time t, or their derivative of that order.
  Vector solve_with_data(double t, unsigned order = 0, Vector loads = {});

private:
  class Equations;

  SlabContext &context;
  const LexicographicSpace &space;
  Conditions conditions;
  CompiledIntegrals form;
  Newton newton;
  std::unique_ptr<SlabPreconditioner> stationary_factors;
};
} // namespace slabfem::assembled
