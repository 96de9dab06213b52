// A method whose only field is u itself, in an equation of first order in time.
#pragma once

#include <slabfem/method/assembled/assembled_method.h>
#include <slabfem/method/assembled/field_view.h>
#include <slabfem/method/assembled/requirements.h>
#include <slabfem/method/assembled/scalar_space.h>
#include <slabfem/method/assembled/slab_system.h>

namespace slabfem::assembled
{
/// Refuses an equation of second order in time, or with a time derivative in its flux.
Requirements primal_requirements(std::string method, const WeakForm &form,
                                 const Settings &settings);

class PrimalMethod : public MethodOnMesh
{
public:
  PrimalMethod(Context &context, const LexicographicElement &trial, const Mesh &mesh,
               const Element &test, const Integrals &integrals);

  StateSpaces state_spaces() const final { return {shared_space}; }
  State initial_state(double t) final;
  State transfer(const StateSpaces &from, const State &state, double t) final;
  State after_switch(const State &state, double before, double after) final;
  SlabSolution solve(const State &start, const SlabRules &rules) final;
  std::map<std::string, CellField> fields(const State &state, double t) final;
  Invariants invariants(const State &state, double t) final;

protected:
  virtual std::optional<double> balance_defect(const Columns &, const SlabRules &) { return {}; }

  Context &context;
  const std::shared_ptr<const ScalarSpace> shared_space;
  const ScalarSpace &space;
  SlabSystem system;

private:
  /// With the Dirichlet data at time t; the L2 projection keeps the change near the boundary.
  Vector meeting_data(const Vector &u, double t);

  std::optional<SlabSystem> mass;
  FieldView view;
};
} // namespace slabfem::assembled
