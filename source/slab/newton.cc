#include <slabfem/slab/newton.h>

#include <slabfem/base/error.h>

#include <fmt/format.h>

#include <cmath>
#include <utility>

namespace slabfem
{
namespace
{
constexpr unsigned most_newton_steps = 40;
constexpr unsigned most_halvings = 10;
/// Relative to the solution. A step this small changes nothing that round-off would not.
constexpr double negligible_step = 1e-14;
/// A step this small that does not lower the residual has met the round-off in evaluating it.
constexpr double stagnant_step = 1e-9;
/// Steps this small that no longer shrink are the round-off of a badly conditioned problem.
constexpr double noisy_step = 1e-6;
/// After a step this large, Newton's method may be far from done where the residual is small.
constexpr double bold_step = 1e-3;

/// In iterations: the cost of a guess from the reduced basis, and the least that must be left to
/// do.
constexpr double cost_of_basis = 1.5;
constexpr double least_work_for_basis = 2.5;
/// In slabs. So a trial that fails costs a few per cent at most.
constexpr unsigned first_rest = 8;
constexpr unsigned growth_of_rest = 4;

/// A degenerate diffusion lets a front advance by about one cell in each of Picard's steps.
constexpr unsigned most_picard_steps = 100;
/// The residual's reduction in solves that only lead up to the last one.
constexpr double rough_tolerance = 1e-3;
/// On the homotopy's path: the most points, the Newton steps to each, and the μ that counts as 0.
constexpr unsigned most_path_points = 60;
constexpr unsigned most_path_steps = 10;
constexpr double end_of_path = 1e-9;
} // namespace

class Newton::Attempt
{
public:
  Attempt(Newton &owner, SlabEquations &equations, BlockVector &blocks, SolveReport &report)
      : owner(owner), linear(owner.linear), choice(owner.context.solver), residual(owner.residual),
        equations(equations), blocks(blocks), report(report)
  {
  }

  void run(const BlockVector &prediction)
  {
    equations.impose_dirichlet(blocks);
    reference = first_norm();
    if (!equations.is_nonlinear())
      return solve_linear_problem(reduced_norm(prediction, start_from(prediction)));

    // Where step control can try again, a shorter step is the cheaper cure, unless it has not
    // helped.
    const AdaptivitySettings &adaptivity = owner.context.settings.adaptivity;
    const bool may_shorten = !std::exchange(owner.has_failed, true) &&
                             adaptivity.mode == AdaptivityMode::estimator &&
                             adaptivity.adapt_time_step && !owner.context.is_steady();
    const BlockVector start = may_shorten ? BlockVector() : blocks;
    const std::string failure = guarded([&] { converge(start_from(prediction)); });
    const auto succeeds_after = [&](void (Attempt::*approach)())
    {
      blocks = start;
      owner.is_stale = true;
      const auto both = [&]
      {
        (this->*approach)();
        converge(measure());
      };
      return guarded(both).empty();
    };
    if (!failure.empty() && (may_shorten || (!succeeds_after(&Attempt::iterate_picard) &&
                                             !succeeds_after(&Attempt::follow_homotopy))))
      throw SolverFailure(failure);
    owner.has_failed = false;
    equations.check_coefficients();
  }

private:
  /// Returns why the work failed, or nothing.
  template <typename Work>
  static std::string guarded(const Work &work)
  {
    try
    {
      work();
      return {};
    }
    catch (const SolverFailure &failure)
    {
      return failure.what();
    }
  }

  /// Evaluates the residual, and returns its norm.
  double measure(Linearization kind = Linearization::newton)
  {
    equations.evaluate(blocks, residual, kind);
    linear.scale(residual);
    residual.add(-1, offset);
    return linear.norm(residual);
  }

  double first_norm()
  {
    equations.evaluate(blocks, residual, Linearization::newton);
    const double norm = linear.norm(residual);
    if (!std::isfinite(norm))
      throw RunError(
          equations.is_nonlinear()
              ? "a term that depends on u is not finite (NaN or infinity) at the solution"
              : "the solution is not finite: it has blown up");
    return norm;
  }

  /// Moves to the better guess, and returns its norm. A system's rows are scaled only then, which
  /// spares a Jacobian at the plain guess; the choice goes by the scales of the solve before.
  double start_from(const BlockVector &prediction)
  {
    if (equations.matrices.n_fields() == 1 || reference == 0)
      return better_norm(prediction);
    BlockVector plain = residual;
    linear.scale(residual);
    reference = linear.norm(residual);
    better_norm(prediction);
    linear.unscale(residual);
    prepare();
    linear.equilibrate(equations, blocks, plain);
    linear.scale(plain);
    reference = linear.norm(plain);
    linear.scale(residual);
    return linear.norm(residual);
  }

  /// Moves to the prediction if its residual is the smaller.
  double better_norm(const BlockVector &prediction)
  {
    if (prediction.n_blocks() == 0)
      return reference;
    BlockVector plain = blocks;
    blocks.assign(0, prediction);
    equations.impose_dirichlet(blocks);
    if (const double norm = measure(); norm < reference)
      return norm;
    blocks = std::move(plain);
    return measure();
  }

  /// Improves the guess, whose residual has that norm, in the span of the last predictions.
  double reduced_norm(const BlockVector &prediction, double norm)
  {
    const auto iterations_to = [&](double less)
    { return owner.fresh_cost * std::log10(norm / less); };
    if (prediction.n_blocks() == 0 ||
        !(iterations_to(choice.tolerance() * reference) >= least_work_for_basis))
      return norm;
    ReducedBasis &basis = owner.basis;
    if (owner.last_rest == 0)
    {
      owner.last_rest = first_rest;
      owner.slabs_to_rest = basis.are_nearly_dependent(prediction) ? 0 : first_rest;
    }
    if (owner.slabs_to_rest > 0)
    {
      --owner.slabs_to_rest;
      return norm;
    }
    const std::optional<KroneckerSum> jacobian = equations.as_kronecker_sum();
    if (!jacobian)
      return norm;

    basis.extend(*jacobian, prediction);
    const Matrix correction = basis.correction(*jacobian, residual);
    basis.add(correction, blocks);
    double next = measure();
    if (!(next <= norm))
    {
      basis.add(-1 * correction, blocks);
      next = measure();
    }
    if (basis.is_full() && !(iterations_to(next) >= cost_of_basis))
    {
      owner.slabs_to_rest = owner.last_rest *= growth_of_rest;
      basis = ReducedBasis(communicator());
    }
    return next;
  }

  void solve_linear_problem(double norm)
  {
    BlockVector change = residual.like(residual.n_blocks());
    const bool was_misleading = solve_linear(
        norm, {choice.tolerance() * reference, choice.error_tolerance(), size_of_blocks()}, change);
    blocks.add(1, change);
    if (was_misleading)
      refine({});
  }

  void converge(double norm)
  {
    bool is_settled = false;
    const std::string failure =
        iterate(norm, choice.tolerance() * reference, most_newton_steps, is_settled);
    if (!is_settled)
      refine(failure);
  }

  /// Iterative refinement, with a more robust solver if need be. `failure` is Newton's, if any.
  void refine(const std::string &failure)
  {
    while (!settle())
    {
      if (!failure.empty())
        throw SolverFailure(failure);
      if (!choice.escalate(linear.size))
      {
        const std::string name = choice.name(linear.size);
        throw SolverFailure(fmt::format("round-off swamps the solution of the solver {}, as the "
                                        "stiffness dwarfs the mass; try a shorter step{}",
                                        name, name == "direct" ? "" : " or Solver/Type = direct"));
      }
      owner.is_stale = true;
    }
  }

  /// Returns why it gave up, or nothing. `is_settled` tells whether the last step was harmless.
  std::string iterate(double norm, double target, unsigned most_steps, bool &is_settled)
  {
    BlockVector change = residual.like(residual.n_blocks());
    // How the residual falls when the linear solve is exact: norm' = curvature · norm².
    double curvature = 1e-3 / reference;
    for (unsigned step = 0; !(norm <= target); ++step)
    {
      is_settled = false;
      if (step == most_steps || !std::isfinite(norm))
        return fmt::format("Newton's method did not converge in {} steps", step);
      change.set_zero();
      const double linear_target =
          std::max(0.7 * target, std::min(1e-2, 0.3 * curvature * norm) * norm);
      // What the residual hides matters only in the step that may be the last.
      const bool may_end = linear_target <= target && offset.n_blocks() == 0;
      const double before = size_of_blocks();
      const bool was_misleading = solve_linear(
          norm, {linear_target, may_end ? choice.error_tolerance() : HUGE_VAL, before}, change);
      blocks.add(1, change);
      const double size = linear.norm(change) / std::max(before, size_of_blocks());
      is_settled = may_end && !was_misleading && size < bold_step;

      double next = measure();
      if (std::isfinite(next) &&
          (!(size > negligible_step) || (size <= stagnant_step && next > 0.5 * norm)))
        break;
      curvature = next / (norm * norm);
      double length = 1;
      for (unsigned halving = 0; !(next < (1 - 1e-4 * length) * norm); ++halving)
      {
        if (halving == most_halvings)
        {
          is_settled = false;
          return "Newton's method diverges: the solution may blow up, or the step is too long";
        }
        length /= 2;
        blocks.add(-length, change);
        next = measure();
        curvature = 1 / next;
      }
      norm = next;
    }
    return {};
  }

  /// Full Newton steps until they are negligible, for when the residual's norm says too little.
  /// Returns false if they do not shrink.
  bool settle()
  {
    const double tolerance = choice.error_tolerance();
    BlockVector change = residual.like(residual.n_blocks());
    for (double last = HUGE_VAL;;)
    {
      const double norm = measure();
      if (!std::isfinite(norm))
        return false;
      const double size = size_of_blocks();
      change.set_zero();
      solve_linear(norm, {HUGE_VAL, tolerance, size}, change);
      const double step = linear.norm(change);
      if (!(step <= 0.5 * last))
        return step <= noisy_step * size;
      blocks.add(1, change);
      if (step <= tolerance * size)
        return true;
      last = step;
    }
  }

  /// Its steps need not lower the residual. They are damped when one undoes the one before.
  void iterate_picard()
  {
    BlockVector last;
    double damping = 1;
    for (unsigned step = 0; step < most_picard_steps; ++step)
    {
      const double norm = measure(Linearization::picard);
      if (!std::isfinite(norm))
        throw SolverFailure("Picard's iteration diverges");
      BlockVector change = residual.like(residual.n_blocks());
      owner.is_stale = true;
      solve_linear(norm, {rough_tolerance * norm}, change);
      const bool turns_back = communicator().sum(last.local_dot(change)) < 0;
      damping = turns_back ? std::max(damping / 2, 1.0 / 16) : std::min(1.25 * damping, 1.0);
      blocks.add(damping, change);
      if (linear.norm(change) <= rough_tolerance * size_of_blocks())
        break;
      last = std::move(change);
    }
    owner.is_stale = true;
  }

  void follow_homotopy()
  {
    const double first_norm = measure();
    const BlockVector first = residual;
    double factor = 0.5;
    double reached = 1;
    for (unsigned point = 0; reached > end_of_path; ++point)
    {
      if (point == most_path_points)
        throw SolverFailure("the continuation stalls");
      const BlockVector before = blocks;
      const double target = rough_tolerance * (1 - factor) * reached * first_norm;
      offset = first;
      offset.scale(factor * reached);
      bool is_settled = false;
      std::string failure;
      const bool has_failed =
          !guarded([&] { failure = iterate(measure(), target, most_path_steps, is_settled); })
               .empty() ||
          !failure.empty();
      offset = {};
      if (has_failed)
        blocks = before;
      reached *= has_failed ? 1 : factor;
      factor = has_failed ? std::sqrt(factor) : std::max(factor * factor, 1e-3);
    }
  }

  const Communicator &communicator() const { return owner.spaces->cells()->communicator; }

  /// Of the unknown ones.
  double size_of_blocks() const
  {
    double square = 0;
    for (unsigned block = 0; block < residual.n_blocks(); ++block)
      square += dot(blocks[block], blocks[block], blocks.n_owned());
    return std::sqrt(communicator().sum(square));
  }

  void prepare()
  {
    if (!owner.is_stale && linear.is_ready_for(equations))
      return;
    const Timings::Scope scope(owner.context.timings, "preconditioner");
    linear.rebuild(equations);
    owner.fresh_cost = 0;
    owner.is_stale = false;
  }

  /// Subtracts the Jacobian's inverse times the residual, whose norm is given, from `change`.
  /// Returns whether the residual was misleading.
  bool solve_linear(double norm, const Gmres::Goal &goal, BlockVector &change)
  {
    if (norm == 0)
      return false;
    bool was_misleading = false;
    bool has_iterated = false;
    for (double start = norm;; owner.is_stale = true)
    {
      prepare();
      const bool is_fresh = owner.fresh_cost == 0 || !equations.varies();
      const unsigned patience = is_fresh ? choice.patience(linear.size) : 40;
      const auto outcome = linear.correct(equations, residual, change, goal, patience);
      report.linear_iterations += outcome.iterations;
      report.linear_solves += outcome.iterations > 0 && !std::exchange(has_iterated, true) ? 1 : 0;
      was_misleading = was_misleading || outcome.was_misleading;

      if (outcome.meets_error && outcome.residual <= std::max(goal.residual, 1e-13 * norm))
      {
        if (outcome.iterations == 0)
          return was_misleading;
        const double cost = (outcome.iterations + 1e-3) /
                            std::log10(10 * start / std::max(outcome.residual, 1e-16 * start));
        owner.is_stale = !is_fresh && outcome.iterations > 3 && cost > 1.4 * owner.fresh_cost;
        owner.fresh_cost = owner.fresh_cost == 0 ? cost : owner.fresh_cost;
        return was_misleading;
      }
      if (!std::isfinite(outcome.residual) || (is_fresh && !choice.escalate(linear.size)))
        throw SolverFailure(fmt::format(
            "the linear solver ({}) stalled at a relative residual of {:.2g} after {} iterations; "
            "try a shorter step or another Solver/Type",
            choice.name(linear.size), outcome.residual / norm, outcome.iterations));
      start = outcome.residual;
    }
  }

  Newton &owner;
  JacobianSolver &linear;
  SolverChoice &choice;
  BlockVector &residual;
  SlabEquations &equations;
  BlockVector &blocks;
  SolveReport &report;
  /// The norm of the plain guess's residual.
  double reference = 0;
  /// On the homotopy's path, μ F(y₀); else it has no blocks.
  BlockVector offset;
};

Newton::Newton(SlabContext &context, std::shared_ptr<const FieldSpaces> field_spaces,
               const SystemSize &size)
    : context(context), spaces(std::move(field_spaces)), linear(context, *spaces, size),
      basis(spaces->cells()->communicator)
{
}

void Newton::solve(SlabEquations &equations, BlockVector &blocks, const BlockVector &prediction,
                   SolveReport &report)
{
  if (residual.n_blocks() != equations.matrices.n_unknowns())
    residual = blocks.like(equations.matrices.n_unknowns());
  Attempt(*this, equations, blocks, report).run(prediction);
  spaces->expand(blocks);
  report.solver = context.solver.name(linear.size);
}
} // namespace slabfem
