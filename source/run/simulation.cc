#include <slabfem/adaptivity/marking_control.h>
#include <slabfem/adaptivity/tolerance_control.h>
#include <slabfem/adaptivity/uniform_steps.h>
#include <slabfem/mesh/locate_points.h>
#include <slabfem/method/galerkin/engine_method.h>
#include <slabfem/run/simulation.h>
#include <slabfem/run/study.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
void check_weight_is_defined(const Cells &cells, const Input &input)
{
  double lowest = 0;
  double extent = 0;
  for (const Point &node : cells.mapping_nodes)
  {
    lowest = std::min(lowest, node[0]);
    extent = std::max(extent, std::abs(node[0]));
  }
  lowest = cells.communicator.min(lowest);
  if (lowest < -1e-12 * cells.communicator.max(extent))
    throw InputError(fmt::format(
        "{}: the mesh reaches x = {:g}, but the equation's weight is a power of x and needs x >= 0",
        input.location(input.settings().mesh.geometry == Geometry::box ? "Mesh/Lower corner"
                                                                       : "Mesh/Geometry"),
        lowest));
}

/// `owner` says whose points they are, if the parameter has several owners.
void check_inside(const Cells &cells, std::span<const Point> points, const Input &input,
                  const std::string &parameter, const std::string &owner = "")
{
  try
  {
    locate_points(cells, points);
  }
  catch (const InputError &error)
  {
    throw InputError(
        fmt::format("{}: {}: {}{}", input.location(parameter), parameter, owner, error.what()));
  }
}

void check_points(const Cells &cells, const WeakForm &form, const std::vector<Quantity> &quantities,
                  const Input &input)
{
  check_inside(cells, input.settings().output.probes, input, "Output/Probes");
  for (unsigned field = 0; field < form.n_fields(); ++field)
    for (const PointSource &source : form.fields[field].point_sources)
      check_inside(cells, {&source.point, 1}, input, input.parameter_of(field, "Point sources"),
                   "the ");
  for (const Quantity &quantity : quantities)
    for (const Functional &functional : quantity.functionals)
      if (functional.kind == Functional::Kind::value)
        check_inside(cells, {&functional.point, 1}, input, "Output/Quantities",
                     "in the quantity " + quantity.name + ", the ");
}

/// Constant in time: the state's value where it has one, else the limit from within the slab.
std::vector<SlabField> at_start(const std::vector<SlabField> &fields,
                                const std::map<std::string, CellField> &state)
{
  std::vector<SlabField> result;
  result.reserve(fields.size());
  for (const SlabField &field : fields)
    result.push_back({field.name,
                      field.exact,
                      field.is_written,
                      {0.0},
                      {state.contains(field.name) ? state.at(field.name) : field.at(0)}});
  return result;
}

std::string fingerprint_text(const Mesh &mesh)
{
  return fmt::format("{:016x}", mesh.fingerprint());
}
} // namespace

Simulation::Simulation(const Input &input, std::span<const VariedInput> varied,
                       const Settings &study_settings, unsigned run, const MemoryBudget &budget,
                       const Communicator &communicator)
    : run(run), budget(budget), parameters(settings_of_run(study_settings, run)),
      tally(parameters.time.start), now(parameters.time.start), table_watch(input, run),
      hooks(input.hooks())
{
  const Timings::Scope scope(clock, "other");
  {
    const Timings::Scope meshing(clock, "mesh");
    triangulation = create_mesh(communicator);
  }
  own_integrals = input.own_integrals();
  weak_form = input.form(triangulation->boundary_parts());
  const std::vector<Quantity> asked = input.quantities(triangulation->boundary_parts());
  check_points(*triangulation->cells(), weak_form, asked, input);
  if (weak_form.weight_exponent != 0)
    check_weight_is_defined(*triangulation->cells(), input);

  if (!asked.empty())
    quantities.emplace(asked, weak_form, parameters);
  if (!parameters.adaptivity.goal.empty())
  {
    const std::vector<BoundaryPart> parts = triangulation->boundary_parts();
    std::vector<Variation> variations;
    for (const auto &[constant, inputs, distance] : varied)
      variations.push_back(
          {constant, {goal_problem(inputs[0], parts), goal_problem(inputs[1], parts)}, distance});
    try
    {
      goal_study.emplace(goal_problem(input, parts), std::move(variations), parameters, run,
                         communicator);
    }
    catch (const InputError &error)
    {
      throw InputError(input.location("Adaptivity/Goal") + ": " + error.what());
    }
  }
  begin_sweep();
}

std::unique_ptr<Mesh> Simulation::create_mesh(const Communicator &communicator,
                                              bool is_for_adjoint) const
{
  return Mesh::create(parameters.mesh,
                      mapping_degree_for(parameters) +
                          extra_mapping_degree(parameters, is_for_adjoint),
                      communicator);
}

void Simulation::begin_sweep()
{
  method.reset();
  if (parameters.adaptivity.adapt_degrees)
    parameters.space.degree = std::max(parameters.space.degree, lowest_adapted_degree);
  method = own_integrals != nullptr
               ? create_galerkin_method(weak_form, parameters, clock, own_integrals)
               : create_method(weak_form, parameters, clock);
  control = goal_study ? goal_study->create_control() : nullptr;
  const auto mark = [this](const Slab &slab, std::vector<unsigned> &levels)
  {
    const Timings::Scope scope(clock, "mesh");
    return hooks.mark({*triangulation, method->fields(), slab.start, slab.end(), run + 1,
                       tally.summary().slabs + 1},
                      levels);
  };
  if (hooks.mark && parameters.adaptivity.mode == AdaptivityMode::off)
    control = create_marking_control(parameters, mark);
  if (parameters.adaptivity.adapt_degrees)
  {
    const auto allows = [this](Degrees other, double n_cells)
    {
      Settings changed = parameters;
      changed.space.degree = other.space;
      changed.time.degree = other.time;
      return budget.fits(weak_form, changed, {n_cells, 0}) &&
             (other.time == parameters.time.degree || tally.summary().slabs == 0 ||
              is_free_of_time_degree(*method));
    };
    degrees.emplace(
        weak_form, parameters, [this] { return method->fields(); }, allows);
    control = create_tolerance_control(weak_form, parameters, &*degrees);
  }
  if (!control)
    control = create_slab_control(weak_form, parameters);
  if (weak_form.has_exact_solution())
    errors.emplace(weak_form, parameters);
  now = parameters.time.start;
  tally = Tally(now);
}

bool Simulation::conclude_sweep(const std::function<std::unique_ptr<Observer>()> &pictures,
                                Log &log)
{
  if (goal_study->is_concluded())
    return true;
  const Timings::Scope scope(clock, "adjoint");
  const Communicator communicator = triangulation->cells()->communicator;
  const std::unique_ptr<Observer> shown = pictures();
  if (!goal_study->conclude(tally.summary(), *create_mesh(communicator, true), shown.get(), log))
  {
    begin_sweep();
    return false;
  }
  if (shown)
  {
    const Timings::Scope writing(clock, "output");
    goal_study->replay(*create_mesh(communicator), *shown);
    shown->finish();
  }
  return true;
}

bool Simulation::is_finished() const
{
  return tally.summary().slabs > 0 && has_reached_end(parameters.time, now);
}

void Simulation::advance(const std::vector<std::unique_ptr<Observer>> &observers)
{
  const Timings::Scope scope(clock, "other");
  AcceptedSlab accepted;
  accepted.is_steady = parameters.time.scheme == Scheme::steady;
  SolveReport report;
  for (;; ++accepted.rejected)
  {
    const Verdict verdict = attempt(accepted.slab = prepare(), report = {});
    const JudgedTrial trial{tally.summary().slabs + 1, accepted.slab, accepted.is_steady,
                            triangulation->cells(),    report,        control->remarks()};
    for (const auto &observer : observers)
      observer->follow(trial);
    if (verdict == Verdict::accept)
      break;
  }

  const auto needs_fields = [&](const auto &observer)
  { return observer->needs_fields(accepted.slab); };
  accepted.form = &weak_form;
  accepted.cells = triangulation->cells();
  measure(accepted, hooks.observe || std::ranges::any_of(observers, needs_fields));
  if (goal_study)
  {
    const Timings::Scope storing(clock, "adjoint");
    goal_study->record(accepted, method->start_fields());
  }
  accept(accepted, report);

  const Timings::Scope writing(clock, "output");
  for (const auto &observer : observers)
    observer->observe(accepted);
  if (hooks.observe)
    hooks.observe({*triangulation, accepted.fields, accepted.slab.start, accepted.end, accepted.run,
                   accepted.number});
}

void Simulation::set_degrees(Degrees chosen)
{
  if (chosen == degrees_of(parameters))
    return;
  const Timings::Scope scope(clock, "setup");
  parameters.space.degree = chosen.space;
  parameters.time.degree = chosen.time;
  std::unique_ptr<Method> next = create_method(weak_form, parameters, clock);
  if (tally.summary().slabs > 0)
    hand_over(*method, *next);
  method = std::move(next);
  initial_cells.reset();
}

Slab Simulation::prepare()
{
  if (degrees)
    set_degrees(degrees->next());
  Slab slab;
  {
    const Timings::Scope scope(clock, "mesh");
    slab = control->prepare(*triangulation, now);
  }
  if (!(slab.end() > now))
    throw RunError(fmt::format("a step of {:g} is too short to advance the time", slab.length));

  const std::shared_ptr<const Cells> cells = triangulation->cells();
  if (const MeshSize size{static_cast<double>(cells->n_global), 0};
      cells->n_global > tally.summary().max_cells && !budget.fits(weak_form, parameters, size))
    throw RunError("the mesh has grown too large: " + budget.describe(weak_form, parameters, size));

  if (tally.summary().slabs == 0 && cells != initial_cells)
  {
    method->start(*triangulation);
    tally.start(method->invariants());
    initial_cells = cells;
  }
  return slab;
}

Verdict Simulation::attempt(const Slab &slab, SolveReport &report)
{
  Trial trial{slab, {}, [&] { return method->estimate(*triangulation); }};
  try
  {
    report = trial.report = method->solve(*triangulation, slab);
  }
  catch (const SolverFailure &failure)
  {
    if (!control->recover(slab, failure))
      throw;
    return Verdict::try_again;
  }
  return control->judge(*triangulation, trial);
}

void Simulation::measure(AcceptedSlab &accepted, bool is_shown)
{
  if (!errors && !is_shown && !quantities)
    return;
  const Timings::Scope copying(clock, errors ? "errors" : quantities ? "quantities" : "output");
  accepted.fields = method->fields();
  const bool is_first = tally.summary().slabs == 0;
  std::map<std::string, CellField> start;
  if (is_first && !accepted.is_steady && (is_shown || quantities))
  {
    start = method->state_fields();
    accepted.initial_fields = at_start(accepted.fields, start);
  }
  if (!quantities)
    return;

  const Timings::Scope scope(clock, "quantities");
  if (!is_first && quantities->needs_start_values())
    start = method->start_fields();
  accepted.quantities =
      quantities->evaluate(accepted.cells, accepted.slab, is_first, accepted.fields, start,
                           [&](unsigned field, const std::set<unsigned> &parts)
                           { return method->tested_flux(field, parts); });
}

void Simulation::accept(AcceptedSlab &accepted, const SolveReport &report)
{
  method->accept();
  initial_cells.reset();
  const Invariants invariants = method->invariants();
  if (!std::isfinite(invariants.mass) || !std::isfinite(invariants.energy.value_or(0)))
    throw RunError("the solution's mass or energy is not finite");

  const double end = accepted.slab.end();
  accepted.end = has_reached_end(parameters.time, end) ? parameters.time.end : end;
  accepted.run = run + 1;
  accepted.number = tally.summary().slabs + 1;
  accepted.unknowns = report.space_dofs;
  accepted.space_time_unknowns = report.space_time_dofs;
  accepted.linear_solves = report.linear_solves;
  accepted.iterations = report.linear_iterations;
  accepted.mass = invariants.mass;
  accepted.energy = invariants.energy;
  if (const Estimate *estimate = control->last_estimate())
  {
    accepted.estimate = {estimate->space, estimate->time, estimate->transfer};
    accepted.indicators = estimate->indicators;
  }

  if (errors)
  {
    const Timings::Scope scope(clock, "errors");
    errors->add(accepted.cells, accepted.slab, accepted.fields);
  }
  tally.add(accepted, report);
  table_watch.look(accepted.cells->communicator);
  if (degrees)
    degrees->note(accepted.slab);
  now = accepted.end;
}

std::vector<std::string> Simulation::notes() const
{
  std::vector<std::string> all = method->notes();
  if (degrees)
    std::ranges::copy(degrees->notes(), std::back_inserter(all));
  return all;
}

std::vector<std::string> Simulation::warnings() const
{
  std::vector<std::string> all = control->warnings();
  std::ranges::move(tally.warnings(), std::back_inserter(all));
  std::ranges::copy(table_watch.warnings(), std::back_inserter(all));
  return all;
}

RunSummary Simulation::summary() const
{
  RunSummary summary = tally.summary();
  summary.timings = clock.seconds;
  summary.seconds = 0;
  for (const auto &[phase, seconds] : clock.seconds)
    summary.seconds += seconds;
  summary.fields.clear();
  for (const FieldEquation &field : weak_form.fields)
    if (!field.is_auxiliary)
      summary.fields.push_back(field.name);
  if (errors)
    summary.errors = errors->table();
  if (summary.estimate)
  {
    summary.norm = parameters.adaptivity.norm == AdaptivitySettings::Norm::l2_l2 ? "L2L2" : "L2H1";
    summary.error = errors ? errors->weighted_error(*summary.norm) : std::nullopt;
  }
  if (const std::optional<Accuracy> accuracy = control->accuracy())
  {
    summary.tolerance = accuracy->tolerance;
    summary.tolerance_kind = accuracy->is_relative ? "relative" : "absolute";
    summary.solution_norm = accuracy->solution_norm;
  }
  summary.tolerance_met = control->tolerance_met();
  summary.warnings = warnings();
  if (goal_study)
    goal_study->report(summary);
  return summary;
}

Checkpoint Simulation::save() const
{
  MethodState state = method->save();
  const std::shared_ptr<const Cells> cells = triangulation->cells();
  Checkpoint checkpoint{{}, cells->keys, state.width, std::move(state.cell_data)};
  checkpoint.header.texts["mesh"] = fingerprint_text(*triangulation);
  checkpoint.header.records = {{"mesh", {{"box", {static_cast<double>(cells->box_cells[0])}}}},
                               {"method", std::move(state.record)},
                               {"control", control->save()},
                               {"errors", errors ? errors->save() : Record()},
                               {"tally", tally.save()}};
  if (goal_study)
    checkpoint.header.records["goal"] = goal_study->save();
  if (degrees)
    checkpoint.header.records["degrees"] = degrees->save();
  return checkpoint;
}

void Simulation::load(const Checkpoint &checkpoint, const RunSummary &summary)
{
  clock.seconds = summary.timings;
  const Timings::Scope scope(clock, "checkpoint");
  if (quantities && summary.quantities.empty())
    throw InputError("cannot resume: the checkpoint has no figures for Output/Quantities; remove "
                     "that parameter, or start afresh with --overwrite");
  const auto &records = checkpoint.header.records;
  if (parameters.adaptivity.mode == AdaptivityMode::sequence)
    triangulation->rebuild_box(static_cast<unsigned>(records.at("mesh").at("box").at(0)));
  const std::string &stored = checkpoint.header.texts.at("mesh");
  if (const std::string found = fingerprint_text(*triangulation); found != stored)
    throw InputError(fmt::format("cannot resume: the mesh differs from the checkpoint's; its "
                                 "fingerprint was {} and is now {}",
                                 stored, found));
  triangulation->restore(checkpoint.keys);
  if (degrees)
    set_degrees(degrees->load(records.at("degrees")));

  const std::shared_ptr<const Cells> cells = triangulation->cells();
  method->load(*triangulation, {records.at("method"), checkpoint.width,
                                redistribute(*cells, checkpoint.cell_data, checkpoint.width)});
  if (goal_study)
  {
    goal_study->load(records.at("goal"), summary);
    if (std::unique_ptr<SlabControl> planned = goal_study->create_control())
      control = std::move(planned);
  }
  if (!goal_study || !goal_study->is_concluded() ||
      parameters.adaptivity.mode != AdaptivityMode::goal)
    control->load(records.at("control"));
  if (errors)
    errors->load(records.at("errors"));
  tally.load(summary, records.at("tally"), cells);
  now = summary.time;
}
} // namespace slabfem
