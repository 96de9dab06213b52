#include <slabfem/base/error.h>
#include <slabfem/method/galerkin/slab_solver.h>

#include <fmt/core.h>

namespace slabfem
{
namespace
{
constexpr unsigned most_newton_steps = 40;
constexpr unsigned most_halvings = 10;
/// A Newton step this small against the solution changes nothing that round-off would not.
constexpr double negligible_step = 1e-14;
/// A step this small that does not lower the residual has met the round-off in evaluating it.
constexpr double stagnant_step = 1e-9;
} // namespace

SlabSolver::SlabSolver(Discretization &discretization)
    : discretization(discretization), space(discretization.space), gmres(space.communicator())
{
}

void SlabSolver::solve(SlabEquations &equations, BlockVector &blocks, const BlockVector &prediction,
                       SolveReport &report)
{
  const unsigned n_unknowns = equations.jacobian().n_outputs;
  if (residual.n_blocks() != n_unknowns)
    residual = space.create_vector(n_unknowns);
  equations.impose_dirichlet(blocks);
  const double reference = equations.evaluate(blocks, residual);
  if (!std::isfinite(reference))
    throw RunError(discretization.nonlinear
                       ? "a term that depends on u is not finite (NaN or infinity) at the solution"
                       : "the solution is not finite: it has blown up");
  double norm = reference;
  if (prediction.n_blocks() > 0)
  {
    BlockVector predicted = blocks;
    predicted.assign(0, prediction);
    equations.impose_dirichlet(predicted);
    norm = equations.evaluate(predicted, residual);
    if (norm < reference)
      blocks = std::move(predicted);
    else
      norm = equations.evaluate(blocks, residual);
  }

  if (discretization.nonlinear)
  {
    iterate(equations, blocks, norm, reference, report);
    discretization.nonlinear->inspect([&](const Term &term, const SampledCoefficient &coefficient)
                                      { discretization.check(term, coefficient); });
  }
  else
  {
    BlockVector change = residual.like(n_unknowns);
    solve_linear(equations, norm, discretization.context.solver.tolerance() * reference, change,
                 report);
    blocks.add(1, change);
  }
  space.expand(blocks);
  report.solver = discretization.context.solver.name(space);
}

void SlabSolver::iterate(SlabEquations &equations, BlockVector &blocks, double norm,
                         double reference, SolveReport &report)
{
  const double target = discretization.context.solver.tolerance() * reference;
  BlockVector change = residual.like(residual.n_blocks());
  // How the residual falls when the linear solve is exact: norm' = curvature · norm².
  double curvature = 1e-3 / reference;
  for (unsigned step = 0; norm > target; ++step)
  {
    if (step == most_newton_steps)
      throw SolverFailure(fmt::format("Newton's method did not converge in {} steps", step));
    change.set_zero();
    const double linear_target =
        std::max(0.7 * target, std::min(1e-2, 0.3 * curvature * norm) * norm);
    solve_linear(equations, norm, linear_target, change, report);
    const double size = space.norm(change) / space.norm(blocks);
    blocks.add(1, change);
    double next = equations.evaluate(blocks, residual);
    if (std::isfinite(next) &&
        (size <= negligible_step || (size <= stagnant_step && next > 0.5 * norm)))
      return;
    curvature = next / (norm * norm);
    double length = 1;
    for (unsigned halving = 0; !(next < (1 - 1e-4 * length) * norm); ++halving)
    {
      if (halving == most_halvings)
        throw SolverFailure("Newton's method diverges: the solution may blow up, or the step is "
                            "too long");
      length /= 2;
      blocks.add(-length, change);
      next = equations.evaluate(blocks, residual);
      curvature = 1 / next;
    }
    norm = next;
  }
}

void SlabSolver::rebuild(const SlabEquations &equations)
{
  const Timings::Scope scope(discretization.context.timings, "preconditioner");
  preconditioner.emplace(discretization.hierarchy, discretization.kernel, equations.system(),
                         discretization.context.solver.strategy(space));
  fresh_cost = 0;
  is_stale = false;
}

void SlabSolver::solve_linear(const SlabEquations &equations, double norm, double target,
                              BlockVector &change, SolveReport &report)
{
  if (norm <= target)
    return;
  SolverChoice &choice = discretization.context.solver;
  const LinearMap matrix = [&](BlockVector &x, BlockVector &y)
  { equations.jacobian().apply(x, y); };
  const LinearMap inverse = [&](BlockVector &r, BlockVector &z) { preconditioner->apply(r, z); };
  if (!preconditioner || is_stale || !preconditioner->suits(equations.system()))
    rebuild(equations);
  ++report.linear_solves;

  for (double start = norm;;)
  {
    const bool is_fresh = fresh_cost == 0 || !equations.varies();
    const unsigned patience = is_fresh ? choice.patience(space) : 40;
    const auto outcome = gmres.correct(matrix, inverse, residual, change, target, patience);
    report.linear_iterations += outcome.iterations;
    if (outcome.residual <= std::max(target, 1e-13 * norm))
    {
      const double cost = (outcome.iterations + 1e-3) /
                          std::log10(10 * start / std::max(outcome.residual, 1e-16 * start));
      is_stale = !is_fresh && outcome.iterations > 3 && cost > 1.4 * fresh_cost;
      fresh_cost = fresh_cost == 0 ? cost : fresh_cost;
      return;
    }
    if (!std::isfinite(outcome.residual) || (is_fresh && !choice.escalate(space)))
      throw SolverFailure(fmt::format("the linear solver ({}) stalled at a relative residual of "
                                      "{:.2g} after {} iterations; try "
                                      "a shorter step or another Solver/Type",
                                      choice.name(space), outcome.residual / norm,
                                      outcome.iterations));
    rebuild(equations);
    start = outcome.residual;
  }
}
} // namespace slabfem
