#include <slabfem/adaptivity/blow_up_watch.h>
#include <slabfem/adaptivity/error_budget.h>
#include <slabfem/adaptivity/mesh_plan.h>
#include <slabfem/adaptivity/step_control.h>
#include <slabfem/adaptivity/tolerance_control.h>
#include <slabfem/adaptivity/uniform_steps.h>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace slabfem
{
namespace
{
/// A new mesh is planned for this part of the allowance, so that it lasts.
constexpr double fresh_mesh_share = 0.5;
/// A mesh is changed only for at most this part of its error, or of its cells.
constexpr double worthwhile = 0.7;
/// The margin widens while meshes last fewer slabs than this.
constexpr unsigned wanted_age = 4;
/// By dimension.
constexpr std::array<unsigned, 3> widest_margin{16, 8, 3};
constexpr unsigned most_mesh_rejections = 40;
/// The relative accuracy to which a solution is followed into a singularity.
constexpr double runaway_accuracy = 5e-3;

/// What keeps a slab's error above its share.
enum class Limit
{
  level,
  unknowns,
  fixed_step,
  solver_tolerance,
  growth
};

std::string describe(Limit limit, const Settings &settings)
{
  switch (limit)
  {
  case Limit::level:
    return fmt::format("Adaptivity/Maximum level = {}", settings.adaptivity.maximum_level);
  case Limit::unknowns:
    return fmt::format("Adaptivity/Maximum unknowns = {}", settings.adaptivity.maximum_unknowns);
  case Limit::fixed_step:
    return "the fixed step (Adaptivity/Adapt time step = false)";
  case Limit::solver_tolerance:
    return fmt::format("round-off, or Solver/Tolerance = {:g},", settings.solver.tolerance);
  default:
    return "the solution's runaway growth";
  }
}

/// A solved slab's squared errors, beside what it may have.
struct Assessment
{
  Slab slab;
  double space = 0;
  double time = 0;
  double loss = 0;
  Allowance allowed;
  double maximum_cells = 0;

  /// Whether an error in space stays for much of the run, as in a wave.
  bool is_lasting = false;

  bool is_too_large() const
  {
    const double leniency = allowed.limit / (allowed.space + allowed.time);
    return space + time > allowed.limit || space > 1.5 * leniency * allowed.space ||
           loss > 2 * allowed.loss;
  }
};

class ToleranceControl : public SlabControl
{
public:
  explicit ToleranceControl(const Settings &settings)
      : settings(settings), budget(settings), steps(settings.time), watch(settings.time),
        pending(settings)
  {
  }

  Slab prepare(Mesh &mesh, double time) override
  {
    watch.check();
    const std::shared_ptr<const Cells> before = mesh.cells();
    if (pending.apply(mesh))
    {
      cell_limit = static_cast<double>(before->n_global);
      note(Limit::unknowns, time);
    }
    if (mesh.cells() != before)
      age = sweep_pause = 0;
    return adapts_step() ? steps.next(time) : uniform_slab(settings.time, time);
  }

  Verdict judge(const Mesh &mesh, const Trial &trial) override
  {
    try
    {
      estimate = trial.estimate();
      if (!std::isfinite(estimate.space + estimate.time + estimate.transfer))
        throw SolverFailure("the error estimate is not finite: the solution may blow up");
    }
    catch (const SolverFailure &failure)
    {
      if (!recover(trial.slab, failure))
        throw;
      return Verdict::try_again;
    }
    Assessment found = assess(*mesh.cells(), trial);
    if (found.is_too_large() && improve(mesh, found))
      return Verdict::try_again;

    if (!steps.is_sweeping())
      plan_next_mesh(mesh, found);
    if (!start_sweep(found))
      steps.accept(trial.slab, found.time / found.allowed.time);
    sweep_pause = std::max(sweep_pause, 1U) - 1;
    budget.spend(estimate);
    watch.observe(trial.slab, estimate.size);
    n_mesh_rejections = 0;
    is_at_end = has_reached_end(settings.time, trial.slab.end());
    return Verdict::accept;
  }

  bool recover(const Slab &slab, const SolverFailure & /*failure*/) override
  {
    return adapts_step() && steps.shorten(slab, HUGE_VAL);
  }

  const Estimate *last_estimate() const override { return &estimate; }

  std::vector<std::string> warnings() const override
  {
    std::vector<std::string> lines;
    for (const auto &[limit, time] : limits)
      lines.push_back(
          fmt::format("at t = {:g}, {} keeps the error above its share of the tolerance", time,
                      describe(limit, settings)));
    if (is_at_end && !*tolerance_met())
      lines.push_back(fmt::format("the tolerance {:g} is not met: the estimate is {:.3g}",
                                  settings.adaptivity.tolerance, budget.estimate()));
    return lines;
  }

  std::optional<bool> tolerance_met() const override
  {
    return budget.estimate() <= settings.adaptivity.tolerance;
  }

  Record save() const override
  {
    Record record{{"mesh",
                   {double(age), double(margin), last_density, cell_limit, double(sweep_pause),
                    largest_size}},
                  {"limits", {}}};
    for (const auto &[limit, time] : limits)
      record["limits"].insert(record["limits"].end(), {double(static_cast<int>(limit)), time});
    budget.save(record);
    steps.save(record);
    watch.save(record);
    pending.save(record);
    return record;
  }

  void load(const Record &record) override
  {
    const std::vector<double> &mesh = record.at("mesh");
    age = static_cast<unsigned>(mesh.at(0));
    margin = static_cast<unsigned>(mesh.at(1));
    last_density = mesh.at(2);
    cell_limit = mesh.at(3);
    sweep_pause = static_cast<unsigned>(mesh.at(4));
    largest_size = mesh.at(5);
    const std::vector<double> &met = record.at("limits");
    for (std::size_t k = 0; k + 1 < met.size(); k += 2)
      note(static_cast<Limit>(static_cast<int>(met[k])), met[k + 1]);
    budget.load(record);
    steps.load(record);
    watch.load(record);
    pending.load(record);
  }

private:
  bool adapts_step() const { return settings.adaptivity.adapt_time_step; }

  void note(Limit limit, double time)
  {
    if (std::ranges::count(limits, limit, &std::pair<Limit, double>::first) == 0)
      limits.emplace_back(limit, time);
  }

  Assessment assess(const Cells &cells, const Trial &trial)
  {
    Assessment found;
    found.slab = trial.slab;
    found.space = estimate.space * estimate.space;
    found.time = estimate.time * estimate.time;
    found.loss = cells.communicator.sum(
        std::accumulate(estimate.losses.begin(), estimate.losses.end(), 0.0));
    found.is_lasting = estimate.lifetime >
                       std::max(0.1 * (settings.time.end - settings.time.start), trial.slab.length);
    const bool runs_away = watch.is_running_away();
    found.allowed = budget.allowance(
        trial.slab, estimate,
        runs_away ? runaway_accuracy : std::clamp(settings.solver.tolerance, 1e-12, 1e-4));
    if (found.space + found.time <= found.allowed.limit &&
        found.space + found.time > budget.allowance(trial.slab, estimate, 0).limit)
      note(runs_away ? Limit::growth : Limit::solver_tolerance, trial.slab.start);

    // Next to an error that cannot be reduced, the other part need not be tiny.
    if (!adapts_step())
      found.allowed.space = std::max(found.allowed.space, 0.05 * found.time);
    const double fraction = static_cast<double>(trial.report.space_dofs) /
                            static_cast<double>(settings.adaptivity.maximum_unknowns);
    found.maximum_cells =
        std::min(cell_limit, 0.85 * static_cast<double>(cells.n_global) / fraction);
    return found;
  }

  MeshGoal goal_for(const Assessment &found, bool may_coarsen) const
  {
    // A lasting error that a cell has when it is refined or coarsened stays in the solution. So the
    // mesh then changes seldom, and far from the features.
    return {fresh_mesh_share * found.allowed.space,
            settings.space.degree,
            settings.adaptivity.maximum_level,
            found.maximum_cells,
            may_coarsen,
            found.is_lasting ? 0.75 : 0.25,
            found.is_lasting ? widest_margin[settings.mesh.dim - 1] : margin};
  }

  /// A stiff error may also be the scheme's own, which a sweep does not cure. So it is tried once
  /// on each mesh, and then only now and again.
  bool start_sweep(const Assessment &found)
  {
    if (!adapts_step() || estimate.damping_step == 0 || sweep_pause > 0 || steps.is_sweeping() ||
        found.time < 0.2 * found.allowed.time)
      return false;
    steps.sweep_from(estimate.damping_step);
    sweep_pause = 40;
    return true;
  }

  /// Arranges a better trial, if there is one.
  bool improve(const Mesh &mesh, Assessment &found);
  void plan_next_mesh(const Mesh &mesh, const Assessment &found);

  const Settings &settings;
  ErrorBudget budget;
  StepControl steps;
  BlowUpWatch watch;
  PendingLevels pending;
  Estimate estimate;

  /// The slabs accepted on this mesh.
  unsigned age = 0;
  unsigned margin = 0;
  /// Slabs until the next sweep may start.
  unsigned sweep_pause = 0;
  /// The last accepted slab's squared error in space, over its length.
  double last_density = 0;
  /// Of the solution, over the lifetime of an error.
  double largest_size = 0;
  /// A number of cells that could not be raised within `Maximum unknowns`.
  double cell_limit = 1e18;
  /// With the time at which each was met first.
  std::vector<std::pair<Limit, double>> limits;
  unsigned n_mesh_rejections = 0;
  bool is_at_end = false;
};

bool ToleranceControl::improve(const Mesh &mesh, Assessment &found)
{
  std::vector<double> demands = estimate.indicators;
  const double loss_weight = found.allowed.space / found.allowed.loss;
  for (std::size_t cell = 0; cell < estimate.losses.size(); ++cell)
    demands[cell] += loss_weight * estimate.losses[cell];
  const double demand = found.space + loss_weight * found.loss;

  // On a slab that is far too long, the indicators are smeared along the features' paths.
  const bool is_smeared = adapts_step() && found.time > std::max(30 * found.allowed.time, demand);
  bool refines = false;
  if (demand > found.allowed.space && !is_smeared && n_mesh_rejections < most_mesh_rejections)
  {
    // Only the first slab can go back on a refinement without losing anything.
    MeshPlan finer =
        plan_mesh(mesh, demands, goal_for(found, budget.is_first_slab() && n_mesh_rejections < 4));
    refines = finer.error < std::max(worthwhile * demand, found.allowed.space);
    if (refines)
    {
      pending.set(mesh.cells(), std::move(finer.levels));
      if (n_mesh_rejections++ == 0 && !budget.is_first_slab())
        margin = std::min(margin + 2, widest_margin[settings.mesh.dim - 1]);
    }
    else
    {
      note(finer.lacks_cells ? Limit::unknowns : Limit::level, found.slab.start);
      found.allowed.time = std::max(found.allowed.time, 0.05 * found.space);
      if (found.time < 3 * found.allowed.time)
        return false;
    }
  }
  if (found.time <= found.allowed.time)
    return refines;
  if (!adapts_step())
  {
    if (!refines)
      note(Limit::fixed_step, found.slab.start);
    return refines;
  }
  // Such an error may be gone on the finer mesh, or come from the transfer to it.
  if (estimate.damping_step > 0 && (refines || start_sweep(found)))
    return true;
  if (!steps.shorten(found.slab, found.time / found.allowed.time))
    throw RunError(fmt::format(
        "even a step of {:.2g} misses the tolerance: the solution may blow up", found.slab.length));
  return true;
}

void ToleranceControl::plan_next_mesh(const Mesh &mesh, const Assessment &found)
{
  const double density = found.space / found.slab.length;
  const double growth =
      age > 0 && last_density > 0 ? std::clamp(density / last_density, 1.0, 3.0) : 1.3;
  last_density = density;
  ++age;
  largest_size = std::max(
      estimate.size, largest_size * std::exp(-found.slab.length / (estimate.lifetime + 1e-300)));
  const bool is_wearing_out = growth * found.space > 1.4 * found.allowed.space;
  if (!is_wearing_out && age % 2 == 1)
    return;
  if (is_wearing_out && age < wanted_age && !budget.is_first_slab())
    margin = std::min(margin + 1, widest_margin[settings.mesh.dim - 1]);
  else if (age > 2 * wanted_age && margin > 0 && (is_wearing_out || age % (2 * wanted_age) == 0))
    --margin;

  // A standing wave passes through zero, and will need its cells again.
  const MeshGoal goal = goal_for(found, !found.is_lasting || estimate.size > 0.8 * largest_size);
  MeshPlan next = plan_mesh(mesh, estimate.indicators, goal);
  const auto is_margin_used_up = [&]
  {
    MeshGoal least = goal;
    least.error = found.allowed.space;
    least.margin /= 2;
    return plan_mesh(mesh, estimate.indicators, least).refines;
  };
  const auto n_cells = static_cast<double>(mesh.cells()->n_global);
  if (is_wearing_out
          ? next.error < std::max(worthwhile * found.space, found.allowed.space)
          : next.n_cells < worthwhile * n_cells || (found.is_lasting && is_margin_used_up()))
    pending.set(mesh.cells(), std::move(next.levels));
  else if (found.space > found.allowed.space && (next.lacks_cells || next.lacks_levels))
    note(next.lacks_cells ? Limit::unknowns : Limit::level, found.slab.start);
}
} // namespace

std::unique_ptr<SlabControl> create_tolerance_control(const Settings &settings)
{
  return std::make_unique<ToleranceControl>(settings);
}
} // namespace slabfem
