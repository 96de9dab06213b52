// One run, slab by slab: choose the mesh and the step, solve, judge, accept.
// Calls are collective unless they say otherwise.
#pragma once

#include <slabfem/adaptivity/degree_control.h>
#include <slabfem/adaptivity/slab_control.h>
#include <slabfem/goal/goal_study.h>
#include <slabfem/input/input.h>
#include <slabfem/method/error_norms.h>
#include <slabfem/method/quantities/quantities.h>
#include <slabfem/output/checkpoint.h>
#include <slabfem/output/observer.h>
#include <slabfem/run/memory_budget.h>
#include <slabfem/run/table_watch.h>
#include <slabfem/run/tally.h>
#include <slabfem/run/varied_input.h>

namespace slabfem
{
class Simulation
{
public:
  /// Builds the mesh and checks the input against it; solves nothing. `run` counts from 0.
  Simulation(const Input &input, std::span<const VariedInput> varied,
             const Settings &study_settings, unsigned run, const MemoryBudget &budget,
             const Communicator &communicator);
  Simulation(const Simulation &) = delete;
  Simulation &operator=(const Simulation &) = delete;

  /// With the degrees of the last trial.
  const Settings &settings() const { return parameters; }
  const WeakForm &form() const { return weak_form; }
  const Mesh &mesh() const { return *triangulation; }
  bool has_quantities() const { return quantities.has_value(); }
  bool is_finished() const;

  /// Goes on until one more slab is accepted, and shows it to the observers.
  void advance(const std::vector<std::unique_ptr<Observer>> &observers);

  /// Null without a goal.
  GoalStudy *goal() { return goal_study ? &*goal_study : nullptr; }
  /// Once a run with a goal is finished: as GoalStudy::conclude. If that is false, the run is back
  /// at its start. Else `pictures`, if any, has been shown the slabs with their adjoint.
  bool conclude_sweep(const std::function<std::unique_ptr<Observer>()> &pictures, Log &log);

  /// These do not communicate.
  double time() const { return now; }
  std::vector<std::string> warnings() const;
  const RunSummary &counts() const { return tally.summary(); }

  /// The method's, once it has started, and then the changes of degree.
  std::vector<std::string> notes() const;
  RunSummary summary() const;

  /// The state after a slab, apart from what `summary` holds.
  Checkpoint save() const;
  /// Throws an InputError if the checkpoint is of another mesh.
  void load(const Checkpoint &checkpoint, const RunSummary &summary);

  /// For work that is done on the run's behalf.
  Timings &timings() { return clock; }

private:
  std::unique_ptr<Mesh> create_mesh(const Communicator &communicator,
                                    bool is_for_adjoint = false) const;
  /// Makes all that a forward sweep changes.
  void begin_sweep();
  /// Replaces the method by one of the degrees that were chosen, if they differ.
  void set_degrees(Degrees chosen);
  Slab prepare();
  /// Fills in the report, unless the solve fails.
  Verdict attempt(const Slab &slab, SolveReport &report);
  /// Of the trial, before it is accepted.
  void measure(AcceptedSlab &accepted, bool is_shown);
  void accept(AcceptedSlab &accepted, const SolveReport &report);

  unsigned run;
  const MemoryBudget &budget;
  Settings parameters;
  Timings clock;
  std::unique_ptr<Mesh> triangulation;
  WeakForm weak_form;
  const OwnIntegrals *own_integrals = nullptr;
  std::optional<GoalStudy> goal_study;
  std::unique_ptr<Method> method;
  std::optional<DegreeControl> degrees;
  std::unique_ptr<SlabControl> control;
  std::optional<ErrorNorms> errors;
  std::optional<Quantities> quantities;
  Tally tally;
  double now;
  TableWatch table_watch;
  Extension::Hooks hooks;
  /// Where the initial data were projected last, while no slab is accepted.
  std::shared_ptr<const Cells> initial_cells;
};
} // namespace slabfem
