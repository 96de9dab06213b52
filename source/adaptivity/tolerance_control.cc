#include <slabfem/adaptivity/blow_up_watch.h>
#include <slabfem/adaptivity/degree_control.h>
#include <slabfem/adaptivity/diagnosis.h>
#include <slabfem/adaptivity/fixed_steps.h>
#include <slabfem/adaptivity/mesh_control.h>
#include <slabfem/adaptivity/step_control.h>
#include <slabfem/adaptivity/tolerance_control.h>
#include <slabfem/adaptivity/uniform_steps.h>
#include <slabfem/slab/tuning.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace slabfem
{
namespace
{
using tuning::budget::negligible;

bool kernel_turns_negative(const WeakForm &form, const TimeSettings &time)
{
  constexpr unsigned n_lags = tuning::space::kernel_samples;
  double least = 0;
  double most = 0;
  for (unsigned k = 1; k <= n_lags && form.memory; ++k)
  {
    const double value =
        form.memory->kernel.evaluate({{Variable::s, (time.end - time.start) * k / n_lags}});
    least = std::min(least, value);
    most = std::max(most, value);
  }
  return -least > tuning::space::negative_kernel * most;
}

/// Why the estimate may be too low, whatever the solution does; or nothing.
std::string doubt_about(const WeakForm &form, const TimeSettings &time)
{
  for (unsigned field = 0; field < form.n_fields(); ++field)
    if (const Variable u = FieldSymbol{field}.variable();
        form.fields[field].conserved.derivative(u).may_jump_in(u))
      return "the quantity under dt has a kink";
  return kernel_turns_negative(form, time) ? "Kernel is not positive" : "";
}

class ToleranceControl : public SlabControl
{
public:
  ToleranceControl(const WeakForm &form, const Settings &settings, DegreeControl *degrees)
      : settings(settings), degrees(degrees), tolerance(settings), budget(settings),
        meshes(settings, limits), steps(settings.time, SwitchingTimes(form, settings.time)),
        fixed_steps(settings.time), watch(settings.time), diagnosis(settings),
        doubt(doubt_about(form, settings.time)),
        needs_pilot(settings.adaptivity.relative_tolerance > 0 && adapts_step() &&
                    2 * settings.time.step < pilot_step())
  {
  }

  Slab prepare(Mesh &mesh, double time) override
  {
    watch.check();
    if (needs_pilot)
      return {time, pilot_step()};
    if (meshes.prepare(mesh, time))
      damping_pause = 0;
    return adapts_step() ? steps.next(time) : fixed_steps.next(time);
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
    tolerance.observe(trial.slab, estimate);
    if (std::exchange(needs_pilot, false))
    {
      diagnosis.reject("this long slab only measures the solution's norm");
      return Verdict::try_again;
    }
    Assessment found = assess(mesh.cells()->communicator, trial.slab);
    // A lasting error is cheap to remove only before the first slab is accepted.
    if ((found.is_too_large() || (found.is_first && found.is_lasting)) &&
        change_degrees(mesh, found, false))
    {
      diagnosis.reject("higher degrees are cheaper");
      return Verdict::try_again;
    }
    if (found.is_too_large())
    {
      diagnosis.examine(*mesh.cells(), trial, found);
      if (improve(mesh, found))
        return Verdict::try_again;
    }
    accept(mesh, found);
    change_degrees(mesh, found, true);
    return Verdict::accept;
  }

  bool recover(const Slab &slab, const SolverFailure &failure) override
  {
    diagnosis.reject(failure.what());
    if (std::exchange(needs_pilot, false))
      return true;
    if (n_failures++ == 0)
      failed_step = slab.length;
    const bool is_shorter = adapts_step() ? steps.shorten(slab, HUGE_VAL) : fixed_steps.split(slab);
    if ((is_shorter && n_failures < tuning::mesh::failures_to_retreat) ||
        !meshes.retreat(slab.start))
      return is_shorter;
    steps.change_to(failed_step);
    return true;
  }

  const Estimate *last_estimate() const override { return &estimate; }

  std::vector<std::string> warnings() const override
  {
    std::vector<std::string> lines = limits.warnings(settings);
    std::ranges::copy(fixed_steps.warnings(), std::back_inserter(lines));
    if (lacks_damping)
      lines.emplace_back("convection dominates in every cell, so nothing damps the errors and the "
                         "run may be slow; Space/Method = supg does");
    const bool is_unstable = growth >= 1;
    if (is_at_end && (!doubt.empty() || is_unstable))
      lines.push_back(fmt::format("the estimate may be too low, as {}; check the result against a "
                                  "run with a smaller tolerance",
                                  is_unstable ? "the equation amplifies errors" : doubt));
    if (is_at_end && !*tolerance_met())
      lines.push_back(fmt::format("the tolerance {:g} is not met: the estimate is {:.3g}",
                                  tolerance.accuracy().tolerance, budget.estimate()));
    return lines;
  }

  std::optional<bool> tolerance_met() const override
  {
    return budget.estimate() <= tolerance.accuracy().tolerance;
  }

  std::optional<Accuracy> accuracy() const override { return tolerance.accuracy(); }
  ControlRemarks remarks() const override { return diagnosis.remarks(tolerance.accuracy()); }

  Record save() const override
  {
    Record record{{"sweep pause", {static_cast<double>(damping_pause)}},
                  {"unstable", {growth}},
                  {"end", {is_at_end ? settings.time.end : settings.time.start}}};
    limits.save(record);
    tolerance.save(record);
    budget.save(record);
    meshes.save(record);
    steps.save(record);
    fixed_steps.save(record);
    watch.save(record);
    return record;
  }

  void load(const Record &record) override
  {
    damping_pause = static_cast<unsigned>(record.at("sweep pause").at(0));
    is_at_end = has_reached_end(settings.time, record.at("end").at(0));
    growth = record.at("unstable").at(0);
    limits.load(record);
    needs_pilot = false;
    tolerance.load(record);
    budget.load(record);
    meshes.load(record);
    steps.load(record);
    fixed_steps.load(record);
    watch.load(record);
  }

private:
  bool adapts_step() const
  {
    return settings.adaptivity.adapt_time_step && settings.time.scheme != Scheme::steady;
  }

  double pilot_step() const
  {
    return tuning::budget::pilot_length * (settings.time.end - settings.time.start);
  }

  Assessment assess(const Communicator &communicator, const Slab &slab)
  {
    const double loss =
        communicator.sum(std::accumulate(estimate.losses.begin(), estimate.losses.end(), 0.0));
    const bool runs_away = watch.is_running_away();
    const double noise = std::clamp(settings.solver.tolerance, tuning::budget::lowest_noise,
                                    tuning::budget::highest_noise);
    const SquaredTolerance squared = tolerance.for_trial(slab, estimate);
    Assessment found = budget.assess(slab, estimate, loss, squared,
                                     runs_away ? tuning::growth::runaway_accuracy : noise);
    if (!found.is_too_large() && budget.assess(slab, estimate, loss, squared, 0).is_too_large())
      limits.note(runs_away ? Limit::growth : Limit::solver_tolerance, slab.start);
    if (!adapts_step())
      found.allowed.space = std::max(found.allowed.space, negligible * found.time);
    return found;
  }

  void accept(const Mesh &mesh, const Assessment &found)
  {
    if (!steps.is_damping())
      meshes.accept(mesh, found);
    if (!start_damping(found))
      steps.accept(found.slab, found.time / found.allowed.time);
    fixed_steps.accept();
    damping_pause = std::max(damping_pause, 1U) - 1;
    n_failures = 0;
    diagnosis.accept();
    tolerance.accept(found.slab, estimate);
    budget.spend(estimate);
    growth += estimate.growth * found.slab.length /
              (estimate.amplification > 1 ? tuning::growth::trusted_linear
                                          : tuning::growth::trusted_nonlinear);
    lacks_damping =
        lacks_damping || (estimate.is_convective && settings.space.method == SpaceMethod::galerkin);
    watch.observe(found.slab, estimate.size);
    is_at_end = has_reached_end(settings.time, found.slab.end());
  }

  /// Returns whether the next trial has other degrees, and then the mesh and the step for them.
  bool change_degrees(const Mesh &mesh, const Assessment &found, bool is_accepted)
  {
    if (degrees == nullptr || steps.is_damping())
      return false;
    std::optional<DegreeChange> change =
        degrees->choose(mesh, found, meshes.goal(mesh, found), is_accepted);
    if (!change)
      return false;
    if (change->levels)
      meshes.change_to(mesh, std::move(*change->levels));
    if (change->step)
      steps.change_to(*change->step);
    return true;
  }

  /// Arranges a better trial, if there is one.
  bool improve(const Mesh &mesh, Assessment &found)
  {
    // On a slab that is far too long, the indicators are smeared along the features' paths.
    const bool is_smeared =
        adapts_step() &&
        found.time > std::max(tuning::step::smearing_excess * found.allowed.time, found.demand());
    const bool needs_cells = found.demand() > found.allowed.space && !is_smeared;
    const bool refines = needs_cells && meshes.refine(mesh, found);
    if (needs_cells && !refines)
    {
      found.allowed.time = std::max(found.allowed.time, negligible * found.space);
      if (found.time < tuning::budget::leniency * found.allowed.time)
        return false;
    }
    // A shorter slab would tell still less of the norm.
    if (found.time <= found.allowed.time || (refines && tolerance.awaits_norm()))
      return refines;
    if (!adapts_step())
    {
      if (!refines)
        limits.note(Limit::fixed_step, found.slab.start);
      return refines;
    }
    // An undamped stiff error may be gone on the finer mesh, or come from the transfer to it.
    if (estimate.damping_step > 0 && (refines || start_damping(found)))
      return true;
    if (!steps.shorten(found.slab, found.time / found.allowed.time))
      throw RunError(
          fmt::format("even a step of {:.2g} misses the tolerance: the solution may blow up",
                      found.slab.length));
    return true;
  }

  /// A stiff error may also be the scheme's own, which damping steps do not cure. So they are tried
  /// once on each mesh, and then only now and again.
  bool start_damping(const Assessment &found)
  {
    if (!adapts_step() || estimate.damping_step == 0 || damping_pause > 0 || steps.is_damping() ||
        found.time < tuning::step::damping_share * found.allowed.time)
      return false;
    steps.damp_from(estimate.damping_step);
    damping_pause = tuning::step::damping_pause;
    return true;
  }

  const Settings &settings;
  DegreeControl *degrees;
  Limits limits;
  RunTolerance tolerance;
  ErrorBudget budget;
  MeshControl meshes;
  StepControl steps;
  FixedSteps fixed_steps;
  BlowUpWatch watch;
  Diagnosis diagnosis;
  std::string doubt;
  /// Whether the next trial is a long one, for a first bound on the solution's norm.
  bool needs_pilot;
  /// So far, as a share of the trusted exponent.
  double growth = 0;
  bool lacks_damping = false;
  /// Of solves since the last accepted slab, and the step of the first.
  unsigned n_failures = 0;
  double failed_step = 0;
  Estimate estimate;
  /// Slabs until damping steps may start again.
  unsigned damping_pause = 0;
  bool is_at_end = false;
};
} // namespace

std::unique_ptr<SlabControl>
create_tolerance_control(const WeakForm &form, const Settings &settings, DegreeControl *degrees)
{
  return std::make_unique<ToleranceControl>(form, settings, degrees);
}
} // namespace slabfem
