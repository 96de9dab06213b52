#include <slabfem/method/assembled/slab_system.h>

#include <slabfem/base/error.h>
#include <slabfem/engine/dealii/preconditioner.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace slabfem::assembled
{
namespace
{
/// Equal steps differ by the round-off of the times between which they lie.
constexpr double step_round_off = 1e-9;

class Factors : public general::ModePreconditioner
{
public:
  Factors(const general::Spaces &spaces, const std::vector<bool> &is_fixed, System system,
          double step)
      : ModePreconditioner(spaces, is_fixed, std::move(system), {SolverType::direct}), step(step)
  {
  }

  const double step;
};
} // namespace

class SlabSystem::Equations : public SlabEquations
{
public:
  Equations(SlabSystem &owner, const SlabRules &rules, const Columns &start,
            std::vector<Vector> given_loads)
      : SlabEquations(rules), rules(rules), space(owner.space), conditions(owner.conditions),
        form(owner.form), timings(owner.context.timings), field(rules.n_stages),
        loads(std::move(given_loads))
  {
    field.insert(field.end(), start.begin(), start.end());
    loads.resize(rules.n_stages);
    for (Vector &load : loads)
      load.resize(space.n_coefficients());
  }

  void impose_dirichlet(BlockVector &blocks) const override
  {
    space.impose(rules, field[rules.n_stages], blocks);
  }

  void evaluate(BlockVector &blocks, BlockVector &residual, Linearization kind) override
  {
    set_stages(blocks);
    linearization = kind;
    form.forget_slopes();
    const bool is_first = !std::exchange(has_loads, true);
    if (is_first)
    {
      const Timings::Scope scope(timings, "load");
      check_coefficients();
      space.cells().communicator.collectively([&] { form.add_loads(rules, loads); });
    }
    const Timings::Scope scope(timings, "residual");
    std::vector<Vector> sums = loads;
    try
    {
      space.cells().communicator.collectively([&] { form.add_operator(rules, field, sums); });
    }
    catch (const SolverFailure &)
    {
      if (is_first)
        throw;
      // The step has left the domain of a coefficient. Newton's method then tries a shorter one.
      std::ranges::fill(sums[0], NAN);
    }
    to_rows(sums, residual);
  }

  void apply_jacobian(BlockVector &direction, BlockVector &result) const override
  {
    const Timings::Scope scope(timings, "residual");
    Columns change;
    for (unsigned i = 0; i < rules.n_stages; ++i)
      change.push_back(space.to_coefficients(direction[i]));
    std::vector<Vector> sums(rules.n_stages, Vector(space.n_coefficients()));
    form.add_derivative(rules, field, linearization, change, sums);
    to_rows(sums, result);
  }

  bool is_nonlinear() const override { return form.is_nonlinear(); }
  bool varies() const override { return !form.has_constant_jacobian(); }

  std::unique_ptr<SlabPreconditioner> create_preconditioner(const Strategy &) const override
  {
    const Timings::Scope assembling(timings, "assembly");
    std::vector<fe::AssembledMatrix> in_space;
    std::vector<Matrix> in_time;
    for (const auto &[order, cell_matrices] : form.mean_jacobian(rules, field, linearization))
    {
      in_space.push_back(space.assemble(cell_matrices, conditions));
      in_time.push_back(rules.at_stages.at(order).trial[0][0] * transpose(rules.stages_of(0)));
    }
    if (in_space.empty())
      throw SolverFailure("the equations do not depend on the field that they are to determine");
    Factors::System system{rules.modes,
                           std::vector(space.spaces->n_fields(), true),
                           general::mode_weights(rules.modes, in_time),
                           {},
                           {}};
    system.is_exact = !is_nonlinear();
    for (const fe::AssembledMatrix &matrix : in_space)
      system.matrices.push_back(&matrix);
    const Timings::Scope factorising(timings, "factorisation");
    return std::make_unique<Factors>(*space.spaces, space.is_fixed(conditions), std::move(system),
                                     rules.step);
  }

  bool is_served_by(const SlabPreconditioner &preconditioner) const override
  {
    return std::abs(dynamic_cast<const Factors &>(preconditioner).step - rules.step) <=
           step_round_off * rules.step;
  }

  void check_coefficients() const override
  {
    space.cells().communicator.collectively([&] { form.check_signs(rules, field); });
  }

  /// These methods have their own: MethodOnMesh::tested_flux.
  std::vector<double> outward_flux(BlockVector &, unsigned, const std::set<unsigned> &) override
  {
    return {};
  }

  Columns solution(const BlockVector &blocks) &&
  {
    set_stages(blocks);
    return std::move(field);
  }

private:
  void set_stages(const BlockVector &blocks)
  {
    for (unsigned i = 0; i < rules.n_stages; ++i)
      field[i] = space.to_coefficients(blocks[i]);
  }

  void to_rows(const std::vector<Vector> &integrals, BlockVector &result) const
  {
    for (unsigned i = 0; i < rules.n_stages; ++i)
    {
      std::ranges::copy(space.assemble(integrals[i]), result[i]);
      space.set_fixed_to_zero(conditions, result[i]);
    }
  }

  const SlabRules &rules;
  const LexicographicSpace &space;
  Conditions conditions;
  CompiledIntegrals &form;
  Timings &timings;
  /// These two are of the last evaluation.
  Columns field;
  Linearization linearization = Linearization::newton;
  std::vector<Vector> loads;
  /// Whether those include the form's.
  bool has_loads = false;
};

SlabSystem::SlabSystem(SlabContext &context, const LexicographicSpace &space, const Element &test,
                       const Integrals &integrals, Conditions conditions)
    : context(context), space(space), conditions(conditions), form(space.element, test, integrals),
      newton(context, space.spaces,
             {space.element.dim, space.element.degree(), space.spaces->n_unknowns(0)})
{
}

Columns SlabSystem::solve(const SlabRules &rules, const Columns &start, SolveReport &report,
                          std::vector<Vector> loads, const Columns &prediction)
{
  const Timings::Scope scope(context.timings, "solve");
  const BlockVector plain = space.to_unknowns(start[0]);
  BlockVector blocks = plain.like(rules.n_stages);
  for (unsigned i = 0; i < rules.n_stages; ++i)
    blocks.assign(i, plain);
  BlockVector predicted = plain.like(prediction.size());
  for (unsigned i = 0; i < prediction.size(); ++i)
    predicted.assign(i, space.to_unknowns(prediction[i]));
  Equations equations(*this, rules, start, std::move(loads));
  newton.solve(equations, blocks, predicted, report);
  return std::move(equations).solution(blocks);
}

std::vector<Vector> SlabSystem::residual(const SlabRules &rules, const Columns &field)
{
  std::vector<Vector> result(rules.n_stages, Vector(space.n_coefficients()));
  space.cells().communicator.collectively(
      [&]
      {
        form.add_loads(rules, result);
        form.add_operator(rules, field, result);
      });
  return result;
}

Vector SlabSystem::solve_stationary(double t, const Vector &boundary, Vector loads)
{
  const Timings::Scope scope(context.timings, "solve");
  const SlabRules now(t);
  Equations equations(*this, now, {}, {std::move(loads)});
  BlockVector unknowns = space.to_unknowns(boundary);
  BlockVector defect = unknowns.like(1);
  equations.evaluate(unknowns, defect, Linearization::newton);
  if (!stationary_factors)
    stationary_factors = equations.create_preconditioner({SolverType::direct});
  BlockVector change = unknowns.like(1);
  stationary_factors->apply(defect, change);
  unknowns.add(-1, change);
  if (!std::isfinite(space.cells().communicator.sum(unknowns.local_dot(unknowns))))
    throw SolverFailure("the solution is not finite");
  return space.to_coefficients(unknowns[0]);
}

Vector SlabSystem::solve_with_data(double t, unsigned order, Vector loads)
{
  return solve_stationary(t, space.with_boundary_data(Vector(space.n_coefficients()), t, order),
                          std::move(loads));
}
} // namespace slabfem::assembled
