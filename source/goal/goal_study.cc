#include <slabfem/goal/goal_study.h>

#include <slabfem/adaptivity/uniform_steps.h>
#include <slabfem/base/error.h>
#include <slabfem/fe/dofs.h>
#include <slabfem/goal/backward_sweep.h>
#include <slabfem/goal/exact_goal.h>
#include <slabfem/goal/second_order.h>
#include <slabfem/input/own_integrals.h>
#include <slabfem/method/galerkin/superconvergence.h>
#include <slabfem/output/file_names.h>
#include <slabfem/output/shared_file.h>
#include <slabfem/slab/memory_term.h>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace slabfem
{
namespace
{
/// A part of the error counts as at least this share of its indicators' sum, since on the next
/// meshes their signs may not cancel as luckily.
constexpr double least_share = 0.05;
/// The next sweep aims at this share of what it must meet, so that it is likely to be the last.
constexpr double aim = 0.6;
/// The estimate counts as this share of the error at most; and at least, if the sweep before has
/// shown that it misses more, as it does at a singularity.
constexpr double highest_effectivity = 0.8;
constexpr double lowest_effectivity = 0.5;
/// Of the goal. Beyond it, a tolerance that is met has hardly secured one digit.
constexpr double vague_share = 0.05;
constexpr unsigned most_sweeps = 25;
/// Near an extremum of a nonlinear goal, such as the norm of a difference, the term of second order
/// is about the estimate's square over the goal. It counts from this ratio of the two on.
constexpr double large_estimate = 0.05;

void require(bool holds, const char *what)
{
  if (!holds)
    throw InputError(fmt::format("Adaptivity/Goal needs {}", what));
}

/// The adjoint is that of the stated equations, in a space that must hold the solution.
void check_own_integrals(const OwnIntegrals &own, const WeakForm &form, const Settings &settings)
{
  bool is_served = own.states_equations();
  const std::shared_ptr<const fe::Elements> elements = own.elements(form, settings);
  for (unsigned field = 0; field < form.n_fields(); ++field)
    is_served = is_served && elements->fields[field].is_continuous &&
                elements->fields[field].node_degree ==
                    form.fields[field].degree.value_or(settings.space.degree);
  require(is_served, "an application with its own integrals to state its equations, and to have "
                     "continuous scalar elements of the fields' degrees");
}

/// Whether a formula in the goal has a comparison or a step in a field.
bool may_jump(const Quantity &goal)
{
  for (unsigned k = 0; const Functional &functional : goal.functionals)
  {
    if (goal.formula.may_jump_in(placeholder(k++)))
      return true;
    for (const FieldSymbol &symbol : field_symbols(functional.expression))
      if (functional.expression.may_jump_in(symbol.variable()))
        return true;
  }
  return false;
}

void check_served(const GoalProblem &problem, const std::vector<Variation> &variations,
                  const Settings &settings)
{
  const WeakForm &form = problem.form;
  const SpaceSettings &space = settings.space;
  require((space.method == SpaceMethod::galerkin || space.method == SpaceMethod::supg) &&
              settings.time.scheme != Scheme::three_level,
          "Space/Method = galerkin or supg, with Time/Scheme = cG, dG or steady");
  if (problem.own != nullptr)
    check_own_integrals(*problem.own, form, settings);

  const std::vector<unsigned> orders = form.orders();
  for (const Functional &functional : problem.goal.functionals)
    for (const FieldSymbol &symbol : field_symbols(functional.expression))
      require(symbol.order <= orders[symbol.field] || settings.time.scheme == Scheme::steady,
              "a quantity with only those time derivatives that the equations have");
  if (form.memory)
  {
    const TimeScheme scheme(settings.time.scheme, settings.time.degree, settings.time.quadrature);
    require(MemoryTerm(*form.memory, settings, scheme).fitted_kernel().has_fit(),
            "a memory kernel without jumps and kinks");
  }
  for (const Variation &variation : variations)
    for (const auto &[other, goal, own] : variation.problems)
      if (other.orders() != orders || other.memory.has_value() != form.memory.has_value() ||
          (form.memory && !are_identical(other.memory->kernel, form.memory->kernel)))
        throw InputError(fmt::format("Study/Sensitivities: '{}' changes the memory kernel, or "
                                     "which time derivatives the equations have",
                                     variation.constant));
}

/// What the better value of one sweep tells of the estimate of the sweep before.
double effectivity(const std::optional<GoalFigures> &before, const GoalFigures &now)
{
  const double error = before ? now.value + now.estimate - before->value : 0;
  return error == 0 ? highest_effectivity
                    : std::clamp(std::abs(before->estimate / error), lowest_effectivity,
                                 highest_effectivity);
}

/// One name for each field's adjoint, which no field has.
std::string adjoint_name(const WeakForm &form, unsigned field)
{
  const auto n_counted = std::ranges::count(form.fields, false, &FieldEquation::is_auxiliary);
  std::string name =
      field == 0 && n_counted == 1 ? "adjoint" : "adjoint_" + form.fields[field].name;
  while (std::ranges::count(form.fields, name, &FieldEquation::name) > 0)
    name += '_';
  return name;
}
} // namespace

unsigned extra_mapping_degree(const Settings &settings, bool is_backward)
{
  // Simplices are curved only by a mesh file, whose shapes they have exactly.
  if (settings.mesh.simplices)
    return 0;
  return (settings.adaptivity.mode == AdaptivityMode::goal ? 2 : 0) + (is_backward ? 1 : 0);
}

GoalStudy::GoalStudy(GoalProblem given, std::vector<Variation> varied, const Settings &settings,
                     unsigned run, const Communicator &communicator)
    : problem(std::move(given)), variations(std::move(varied)), settings(settings), run(run),
      communicator(communicator)
{
  check_served(problem, variations, settings);
}

std::unique_ptr<CellArchive> GoalStudy::open(const char *kind, unsigned of_sweep,
                                             std::vector<double> ends) const
{
  const std::filesystem::path folder = settings.output.directory / file_names::sweeps;
  on_root(communicator, [&] { std::filesystem::create_directories(folder); });
  return std::make_unique<CellArchive>(
      folder / fmt::format("{}-{}.{}{}", run + 1, of_sweep, kind, file_names::sweep_suffix),
      communicator, std::move(ends));
}

void GoalStudy::discard(std::unique_ptr<CellArchive> &archive) const
{
  if (!archive)
    return;
  const std::filesystem::path path = archive->path();
  archive.reset();
  if (!kept_files.contains(path))
    on_root(communicator, [&] { std::filesystem::remove(path); });
}

std::unique_ptr<SlabControl> GoalStudy::create_control() const
{
  return sweep > 1 && !concluded ? follow_plan(plan, *indicators, problem.form, settings) : nullptr;
}

double GoalStudy::share_of(const std::vector<QuantityFigures> &quantities) const
{
  const QuantityFigures &own =
      *std::ranges::find(quantities, problem.goal.name, &QuantityFigures::name);
  return settings.adaptivity.integrates_goal ? own.integral : own.final;
}

double GoalStudy::tolerance() const
{
  return std::max(settings.adaptivity.tolerance,
                  settings.adaptivity.relative_tolerance * std::abs(figures.value().value));
}

void GoalStudy::record(const AcceptedSlab &accepted, const std::map<std::string, CellField> &start)
{
  if (!slabs)
    slabs = open("slabs", sweep);
  StoredSlab stored = StoredSlab::of(StateLayout(problem.form), problem.form.dim, accepted.slab,
                                     share_of(accepted.quantities), accepted.fields, start);
  stored.has_new_mesh = std::exchange(last_cells, accepted.cells).lock() != accepted.cells;
  slabs->append(*accepted.cells, stored.packed(*accepted.cells));
}

std::array<double, 2> GoalStudy::estimate(double value, Mesh &mesh, const Observer *pictures,
                                          bool is_of_second_order)
{
  std::unique_ptr<CellArchive> midpoints;
  lacks_second_order = false;
  try
  {
    if (is_of_second_order)
      store_midpoints(problem.form, settings, *slabs, mesh,
                      *(midpoints = open("midpoints", sweep)));
  }
  catch (const SolverFailure &)
  {
    discard(midpoints);
    lacks_second_order = true;
  }
  discard(indicators);
  indicators = open("indicators", sweep);
  discard(adjoints);
  adjoints = pictures != nullptr ? open("adjoints", sweep) : nullptr;

  std::optional<ExactGoal> exact = ExactGoal::of(problem.form, problem.goal, settings);
  double exact_value = 0;
  std::array<double, 2> sizes{};
  const auto observe = [&](const SlabFindings &found)
  {
    const Slab &slab = found.stored.slab;
    if (exact)
      exact_value +=
          exact->share(mesh.cells(), slab, found.stored.fields, found.index + 1 == slabs->size());
    if (adjoints && pictures->needs_fields(slab))
      adjoints->append(*mesh.cells(), adjoint_entry(*mesh.cells(), found));
  };
  const auto indicate = [&](const SlabIndicators &found)
  {
    const auto &[cells, slab, in_time, by_cell] = found;
    sizes[0] += std::reduce(by_cell.begin(), by_cell.end());
    sizes[1] += std::abs(in_time);
    indicators->append(*cells, indicator_entry(*cells, slab, in_time, by_cell));
  };
  const auto [parts, sensitivities] = sweep_backwards(problem, variations, settings, *slabs,
                                                      midpoints.get(), mesh, {observe, indicate});
  discard(midpoints);
  if (!std::isfinite(parts.sum()))
    throw RunError("the estimate of the goal's error is not finite");

  figures = {value, parts.sum(), parts.space, parts.time, parts.transfer, sweep, {}, {}};
  if (exact)
    figures->error = exact_value - value;
  for (std::size_t k = 0; k < variations.size(); ++k)
    figures->sensitivities[variations[k].constant] = sensitivities[k];
  return {communicator.sum(sizes[0]), sizes[1]};
}

bool GoalStudy::conclude(const RunSummary &forward, Mesh &mesh, const Observer *pictures, Log &log)
{
  const double value = share_of(forward.quantities);
  if (!std::isfinite(value))
    throw RunError("the goal has no finite value");
  const std::optional<GoalFigures> before = figures;
  const bool is_of_second_order = has_large_second_order(problem);
  std::array<double, 2> sizes = estimate(value, mesh, pictures, is_of_second_order);
  if (!is_of_second_order && !is_affine(problem.goal) &&
      std::abs(figures.value().estimate) > large_estimate * std::abs(value))
    sizes = estimate(value, mesh, pictures, true);

  const ErrorParts parts{figures->space, figures->time, figures->transfer};
  const bool adapts = settings.adaptivity.mode == AdaptivityMode::goal;
  log.print(fmt::format("{}{}.{} = {:.10g}, with {} space-time unknowns\n  estimated error {:.3g}: "
                        "space {:.2g}, time {:.2g}, transfer {:.2g}",
                        adapts ? fmt::format("Sweep {}: ", sweep) : "Goal: ", problem.goal.name,
                        settings.adaptivity.integrates_goal ? "integral" : "final", value,
                        forward.space_time_dofs, parts.sum(), parts.space, parts.time,
                        parts.transfer));

  const double in_space =
      std::max(std::abs(parts.space) + std::abs(parts.transfer), least_share * sizes[0]);
  const double in_time = std::max(std::abs(parts.time), least_share * sizes[1]);
  const double bound = effectivity(before, *figures) * tolerance();
  const bool is_too_coarse = adapts && sweep == 1 && least_level(*mesh.cells(), settings) > 0;
  is_met = in_space + in_time <= bound;
  const bool is_noise = in_space + in_time <= settings.solver.tolerance * std::abs(value);
  if (is_too_coarse || (adapts && !is_met && !is_noise && sweep < most_sweeps))
  {
    // Each part may take what the other leaves of the aim, and at least half of it.
    const double target = aim * bound;
    const auto reduction = [&](double own, double other)
    { return own > 0 ? std::max(target / 2, target - other) / own : 1; };
    plan = plan_sweep(*indicators, problem.form, settings, reduction(in_space, in_time),
                      reduction(in_time, in_space), communicator);
    const double unmoved = (plan.changes_meshes ? 0 : in_space) + (plan.splits() ? 0 : in_time);
    // What the limits keep above the tolerance is not worth another sweep for the rest.
    if (is_too_coarse || (unmoved < std::max(bound, 0.9 * (in_space + in_time)) &&
                          (plan.changes_meshes || plan.splits())))
    {
      discard(slabs);
      discard(adjoints);
      ++sweep;
      return false;
    }
  }
  for (const auto &[constant, derivative] : figures->sensitivities)
    log.print(fmt::format("  derivative by {}: {:.8g}", constant, derivative));
  return concluded = true;
}

void GoalStudy::replay(Mesh &mesh, Observer &pictures) const
{
  const StateLayout layout(problem.form);
  for (std::size_t record = adjoints->size(); record-- > 0;)
  {
    const CellArchive::Entry entry = adjoints->read(record, mesh);
    const auto index = static_cast<std::size_t>(entry.header.at(0));
    const StoredSlab stored =
        StoredSlab::unpacked(problem.form, *mesh.cells(), slabs->read(index, mesh));
    const std::vector<double> sizes =
        indicator_sizes(indicators->read(slabs->size() - 1 - index, mesh));

    AcceptedSlab shown;
    shown.number = index + 1;
    shown.slab = stored.slab;
    shown.end = index + 1 == slabs->size() ? settings.time.end : stored.slab.end();
    shown.is_steady = settings.time.scheme == Scheme::steady;
    shown.cells = mesh.cells();
    shown.form = &problem.form;
    shown.indicators = sizes;
    shown.fields = stored.fields;
    add_superconvergent_fields(problem.form, settings, *shown.cells, shown.slab, shown.fields);
    for (unsigned field = 0; SlabField & adjoint : adjoint_fields(*shown.cells, entry))
    {
      adjoint.name = adjoint_name(problem.form, field++);
      shown.fields.push_back(std::move(adjoint));
    }
    if (index == 0 && !shown.is_steady)
    {
      shown.initial_fields = shown.fields;
      for (unsigned k = 0; k < layout.size(); ++k)
        if (layout.order(layout.field_of(k)) > 0)
          std::ranges::fill(shown.initial_fields[k].snapshots, stored.start[k]);
    }
    pictures.observe(shown);
  }
}

void GoalStudy::report(RunSummary &summary) const
{
  summary.goal = figures;
  if (concluded && may_jump(problem.goal))
    summary.warnings.emplace_back(
        "the goal has a comparison or a step in the solution; if it jumps there, its estimate and "
        "derivatives leave out how the jump moves. A steep tanh in its place has that");
  if (concluded && lacks_second_order)
    summary.warnings.emplace_back(
        "the goal's estimate lacks its terms of second order, and may be far off: the solver has "
        "failed with one more degree. Try shorter slabs or a finer mesh");
  if (settings.adaptivity.mode != AdaptivityMode::goal || !concluded)
    return;
  summary.tolerance = tolerance();
  summary.tolerance_met = is_met;
  if (is_met && settings.adaptivity.relative_tolerance == 0 &&
      std::abs(figures->estimate) > vague_share * std::abs(figures->value))
    summary.warnings.push_back(
        fmt::format("the goal {:.3g} has an estimated error of {:.2g}, which the absolute "
                    "tolerance {:g} allows; "
                    "to secure its digits, set Adaptivity/Relative tolerance instead",
                    figures->value, figures->estimate, tolerance()));
  if (!is_met)
    summary.warnings.push_back(fmt::format(
        "the goal's tolerance {:g} is not met for certain: the estimate is {:.3g} (space {:.2g}, "
        "time {:.2g}), and Maximum level, Maximum unknowns, Adapt time step, Solver/Tolerance or "
        "the limit of {} sweeps stands in the way",
        tolerance(), figures->estimate, figures->space, figures->time, most_sweeps));
}

Record GoalStudy::save() const
{
  if (concluded)
    return {{"concluded", {settings.time.end, is_met ? 1.0 : 0.0}}};
  return {{"sweep", {static_cast<double>(sweep)}},
          {"parts", plan.n_parts},
          {"threshold", {plan.changes_meshes ? plan.threshold : -1}},
          {"slabs", slabs->synchronize()},
          {"indicators", indicators ? indicators->synchronize() : std::vector<double>()}};
}

void GoalStudy::forget_older_files()
{
  std::set<std::filesystem::path> needed;
  for (const CellArchive *archive : {slabs.get(), indicators.get()})
    if (archive != nullptr)
      needed.insert(archive->path());
  for (const std::filesystem::path &path : std::exchange(kept_files, needed))
    if (!needed.contains(path))
      on_root(communicator, [&] { std::filesystem::remove(path); });
}

void GoalStudy::load(const Record &record, const RunSummary &summary)
{
  figures = summary.goal;
  if (const auto found = record.find("concluded"); found != record.end())
  {
    if (found->second.at(0) != settings.time.end)
      throw InputError("cannot resume: a finished run has not kept the slabs that Adaptivity/Goal "
                       "needs for a later Time/End; start afresh with --overwrite");
    concluded = true;
    is_met = found->second.at(1) != 0;
    return;
  }
  sweep = static_cast<unsigned>(record.at("sweep").at(0));
  const double threshold = record.at("threshold").at(0);
  plan = {record.at("parts"), threshold < 0 ? HUGE_VAL : threshold, threshold >= 0};
  slabs = open("slabs", sweep, record.at("slabs"));
  if (sweep > 1)
  {
    indicators = open("indicators", sweep - 1, record.at("indicators"));
    const std::vector<double> last = indicators->read(0).header;
    if (!has_reached_end(settings.time, last.at(0) + last.at(1) * (1 + 1e-6)))
      throw InputError("cannot resume: the sweeps of Adaptivity/Mode = goal are planned for the "
                       "old Time/End; restore it, or start afresh with --overwrite");
  }
  forget_older_files();
}
} // namespace slabfem
