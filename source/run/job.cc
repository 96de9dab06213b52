#include <slabfem/mesh/supplied.h>
#include <slabfem/output/convergence_table.h>
#include <slabfem/output/extrapolation.h>
#include <slabfem/output/file_names.h>
#include <slabfem/output/pictures.h>
#include <slabfem/output/progress.h>
#include <slabfem/output/tables.h>
#include <slabfem/run/job.h>
#include <slabfem/run/resumption.h>
#include <slabfem/run/study.h>
#include <slabfem/run/version.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iostream>
#include <utility>

namespace slabfem
{
namespace
{
/// Meshes below these sizes are set up within a second, and need no line of progress.
constexpr std::uintmax_t bytes_of_a_large_file = 500'000;
constexpr double trees_of_a_large_mesh = 50'000;

/// Before the log is open. Not collective.
void announce(const std::string &line, const Communicator &communicator)
{
  if (communicator.is_root())
    std::cout << line << '\n' << std::flush;
}

void announce_reading(const MeshSettings &mesh, std::string_view what,
                      const Communicator &communicator)
{
  std::error_code error;
  const std::uintmax_t bytes = std::filesystem::file_size(mesh.file, error);
  if (mesh.geometry == Geometry::file && !error && bytes >= bytes_of_a_large_file)
    announce(fmt::format("Reading {} {} ({:.3g} MB) ...", what, mesh.file.string(),
                         static_cast<double>(bytes) / 1e6),
             communicator);
}

/// As a checkpoint has it.
std::string fingerprint_text(std::uint64_t fingerprint)
{
  return fmt::format("{:016x}", fingerprint);
}

MaterialReader material_reader(const Communicator &communicator)
{
  return [communicator](const MeshSettings &mesh)
  {
    announce_reading(mesh, "the materials' names from", communicator);
    std::vector<Group> names;
    communicator.collectively([&] { names = material_names(mesh); });
    return names;
  };
}

std::string material_table(const std::vector<Material> &materials)
{
  // A file may give each cell a material of its own.
  constexpr std::size_t most_shown = 200;
  const auto shown = std::span(materials).first(std::min(materials.size(), most_shown));
  std::size_t width = 0;
  for (const Material &material : shown)
    width = std::max(width, label(material).size());
  std::string table;
  for (const Material &material : shown)
    table += fmt::format("  {:{}}  volume {:.6g}\n", label(material), width, material.volume);
  if (shown.size() < materials.size())
    table += fmt::format("  and {} more\n", materials.size() - shown.size());
  return table;
}
} // namespace

Job::Job(Equation &equation, const CommandLine &command_line, const FileReader &read,
         const Communicator &communicator)
    : equation(equation), command_line(command_line), read(read), communicator(communicator),
      input(equation, command_line, read, material_reader(communicator)),
      settings(input.settings()), budget(communicator),
      checkpoints(settings.output.directory, communicator),
      schedule(settings.checkpoint, communicator)
{
  varied = vary(input,
                [&](const std::string &setting)
                {
                  CommandLine other = command_line;
                  other.overrides.push_back(setting);
                  return Input(equation, other, read, material_reader(communicator));
                });
  // Each reading sets the equation's coefficients, which its own integrals use.
  if (!varied.empty() && input.own_integrals() != nullptr)
    input = Input(equation, command_line, read, material_reader(communicator));
}

std::string Job::check()
{
  const std::string size = set_up();
  on_root(communicator, [&] { check_writable(settings.output.directory); });
  std::string text = introduction() + '\n';
  for (const std::string &warning : mesh_warnings())
    text += "Warning: " + warning + '\n';
  return text + size + "\nThe input is valid.\n";
}

void Job::run()
{
  const std::filesystem::path &directory = settings.output.directory;
  std::vector<std::string> warnings;
  Record saved;
  std::string size;
  if (command_line.resume)
    saved = resume(warnings);
  const bool is_resumed = simulation.has_value();
  if (!is_resumed)
    size = set_up();
  if (!folder)
    folder.emplace(directory, communicator);
  if (!command_line.resume && !command_line.overwrite && checkpoints.holds_unfinished_run())
    throw InputError("the folder " + directory.string() +
                     " holds the checkpoint of an unfinished run; continue that with --resume, or "
                     "start afresh with --overwrite");

  open_output(is_resumed);
  log->print(introduction());
  std::ranges::copy(mesh_warnings(), std::back_inserter(warnings));
  for (const std::string &warning : warnings)
    log->warn(warning);
  if (is_resumed)
    log->print(fmt::format("Resuming after slab {}, at t = {:g}.", simulation->counts().slabs,
                           simulation->time()));
  else
    log->print(size +
               (command_line.resume ? "\nNo checkpoint to resume from: starting afresh." : ""));

  complete_run(saved);
  while (summary.runs.size() < n_runs(settings.study))
  {
    simulation.emplace(input, varied, settings, summary.runs.size(), budget, communicator);
    complete_run({});
  }
  folder->remove_sweeps();
  log->print('\n' + convergence_text(summary.runs, refinement_ratio(settings.study)));
  log->print("\nFinished. The results are in " + directory.string());
}

std::string Job::set_up()
{
  // The problem depends on the mesh's boundary; until that is built, the simplest stands in.
  const Settings last = settings_of_run(settings, n_runs(settings.study) - 1);
  if (const std::optional<GeneratorFault> fault = generator_fault(settings.mesh))
    throw InputError(fmt::format("{}: {}: {}", input.location(fault->parameter), fault->parameter,
                                 fault->cause));
  announce_reading(settings.mesh, "the mesh file", communicator);
  MeshSize size = planned_size(last, communicator);
  WeakForm simplest;
  simplest.dim = settings.mesh.dim;
  check_memory(simplest, size);

  if (size.trees >= trees_of_a_large_mesh)
    announce(fmt::format("Setting up {:.0f} coarse cells ...", size.trees), communicator);
  simulation.emplace(input, varied, settings, summary.runs.size(), budget, communicator);
  size.cells *= prescribed_growth(*simulation->mesh().cells(), last);
  const double n_slabs = std::ceil((last.time.end - last.time.start) / last.time.step - 1e-6);
  return fmt::format(
      "Size{}: {}{:.0f} slab{}; {}.", n_runs(settings.study) > 1 ? " of the last run" : "",
      last.adaptivity.mode == AdaptivityMode::estimator ? "before adapting, " : "",
      std::max(n_slabs, 1.0), n_slabs > 1 ? "s" : "", check_memory(simulation->form(), size));
}

std::string Job::check_memory(const WeakForm &form, const MeshSize &size) const
{
  const std::string description = budget.describe(form, settings, size);
  if (budget.fits(form, settings, size))
    return description;
  throw InputError(fmt::format(
      "{}: the {} does not fit in memory: {}. Use fewer cells, a lower degree or more machines",
      input.location("Mesh/Refinements"),
      n_runs(settings.study) > 1 ? "last run of the study" : "problem", description));
}

std::string Job::introduction() const
{
  std::string text = fmt::format("{}\n{}, in {}D, on {} rank{}\n", version_text(equation),
                                 equation.description().formula, settings.mesh.dim,
                                 communicator.size(), communicator.size() == 1 ? "" : "s");
  for (const std::string &note : simulation->mesh().notes())
    text += note + '\n';
  if (settings.mesh.geometry == Geometry::file)
    text += "Materials:\n" + material_table(simulation->mesh().materials());
  if (const std::string equations = input.equation_table(); !equations.empty())
    text += "Equations:\n" + equations;
  text += "Boundary:\n" + input.boundary_table(simulation->mesh().boundary_parts());
  return text.erase(text.find_last_not_of('\n') + 1);
}

std::vector<std::string> Job::mesh_warnings() const
{
  std::vector<std::string> warnings = simulation->mesh().warnings();
  std::ranges::copy(input.material_warnings(simulation->mesh().materials()),
                    std::back_inserter(warnings));
  return warnings;
}

void Job::accept_former_tags(CheckpointHeader &header, std::vector<std::string> &warnings) const
{
  std::string &stored = header.texts.at("mesh");
  const std::string found = fingerprint_text(simulation->mesh().fingerprint());
  if (settings.mesh.geometry != Geometry::file || stored == found)
    return;
  std::optional<std::uint64_t> former;
  on_root(communicator, [&] { former = former_fingerprint(settings.mesh); });
  if (!communicator.any(former && stored == fingerprint_text(*former)))
    return;
  stored = found;
  warnings.emplace_back("the checkpoint was written by a version that read fewer tags of this mesh "
                        "file; if the materials or boundary parts above differ from those that "
                        "your formulas had so far, start afresh with --overwrite");
}

Record Job::resume(std::vector<std::string> &warnings)
{
  folder.emplace(settings.output.directory, communicator);
  std::optional<Checkpoint> checkpoint = checkpoints.read(warnings);
  if (!checkpoint)
    return {};
  const CheckpointHeader &header = checkpoint->header;
  summary = summary_from_json(header.texts.at("summary"));
  settings = resumed_settings(equation, input, header, summary.runs.size());
  set_up();
  accept_former_tags(checkpoint->header, warnings);
  simulation->load(*checkpoint, summary.unfinished_run.value());
  summary.unfinished_run.reset();
  if (simulation->goal() != nullptr)
    before_run = header.records.at("before run");
  return header.records.at("output");
}

void Job::open_output(bool is_resumed)
{
  // First, so that no checkpoint ever refers to rows or frames that are gone.
  checkpoints.remove_unread();
  if (!is_resumed)
    folder->remove_results();
  log.emplace(*folder / file_names::log, is_resumed, communicator);
  folder->write(file_names::summary, to_json(summary));
  folder->write(file_names::parameters, parameters_in_force());
}

std::string Job::parameters_in_force() const
{
  if (std::abs(settings.time.step / input.settings().time.step - 1) < 1e-12)
    return input.parameters_in_force();
  // An extended run has kept its step, which `Slabs` no longer gives.
  return Input(equation, with_step(command_line, settings.time.step), read,
               material_reader(communicator))
      .parameters_in_force();
}

void Job::create_observers(const Record &saved)
{
  const OutputSettings &output = settings.output;
  auto slabs = std::make_unique<SlabTable>(*folder / file_names::slabs, saved, *log, communicator);
  if (settings.adaptivity.adapt_degrees)
    slabs->show_degrees(simulation->settings());
  observers.push_back(std::move(slabs));
  if (simulation->has_quantities())
    observers.push_back(std::make_unique<QuantityTable>(*folder / file_names::quantities, saved,
                                                        *log, communicator));
  if (!output.probes.empty())
    observers.push_back(std::make_unique<ProbeTable>(*folder / file_names::probes, output.probes,
                                                     saved, *log, communicator));
  // With a goal they follow the backward sweep.
  if (summary.runs.size() + 1 == n_runs(settings.study) && simulation->goal() == nullptr)
    observers.push_back(std::make_unique<Pictures>(settings, saved, communicator));
  observers.push_back(std::make_unique<Progress>(settings.time.end, *log));
}

void Job::march()
{
  const bool is_last = summary.runs.size() + 1 == n_runs(settings.study);
  std::size_t n_notes = 0;
  std::vector<std::string> warnings = simulation->warnings();
  log_news(n_notes, warnings);
  while (!simulation->is_finished())
  {
    simulation->advance(observers);
    log_news(n_notes, warnings);
    if (schedule.is_due() && !(is_last && simulation->is_finished()))
      write_checkpoint(false);
  }
}

bool Job::conclude_sweep()
{
  if (simulation->goal() == nullptr)
    return true;
  const bool is_shown = summary.runs.size() + 1 == n_runs(settings.study) &&
                        (settings.output.frames > 0 || settings.output.every_slab);
  const auto pictures = [&]() -> std::unique_ptr<Observer>
  { return is_shown ? std::make_unique<Pictures>(settings, Record(), communicator) : nullptr; };
  const std::vector<std::string> known = simulation->summary().warnings;
  if (!simulation->conclude_sweep(pictures, *log))
    return false;
  for (const std::string &warning : simulation->summary().warnings)
    if (std::ranges::count(known, warning) == 0)
      log->warn(warning);
  return true;
}

void Job::complete_run(const Record &saved)
{
  const std::size_t run = summary.runs.size() + 1;
  const bool is_last = run == n_runs(settings.study);
  log->print(n_runs(settings.study) > 1 ? fmt::format("\nRun {} of {}", run, n_runs(settings.study))
                                        : "");
  create_observers(saved);
  if (simulation->goal() != nullptr && saved.empty())
    for (const auto &observer : observers)
      observer->save(before_run);
  for (march(); !conclude_sweep(); march())
  {
    observers.clear();
    create_observers(before_run);
  }
  for (const auto &observer : observers)
    observer->finish();

  RunSummary result = simulation->summary();
  std::ranges::copy(mesh_warnings(), std::back_inserter(result.warnings));
  const CheckpointSettings &wanted = settings.checkpoint;
  if (is_last && (wanted.seconds > 0 || wanted.slabs > 0 || checkpoints.is_in_use()))
    write_checkpoint(true);
  summary.runs.push_back(result);
  extrapolate_quantities(summary.runs, refinement_ratio(settings.study), settings.solver.tolerance);
  observers.clear();
  simulation.reset();
  summary.status = is_last ? "finished" : "running";
  write_results();
}

void Job::log_news(std::size_t &n_notes, std::vector<std::string> &warnings)
{
  for (const auto notes = simulation->notes(); n_notes < notes.size(); ++n_notes)
    log->print(notes[n_notes]);
  const std::vector<std::string> known = std::exchange(warnings, simulation->warnings());
  for (const std::string &warning : warnings)
    if (std::ranges::find(known, warning) == known.end())
      log->warn(warning);
}

void Job::write_checkpoint(bool is_final)
{
  const Timings::Scope scope(simulation->timings(), "checkpoint");
  Checkpoint checkpoint = simulation->save();
  CheckpointHeader &header = checkpoint.header;
  header.is_final = is_final;
  record_input(equation, input, settings, header);
  for (const auto &observer : observers)
    observer->save(header.records["output"]);
  if (simulation->goal() != nullptr)
    header.records["before run"] = before_run;
  Summary state = summary;
  state.unfinished_run = simulation->summary();
  header.texts["summary"] = to_json(state);

  const std::filesystem::path path = checkpoints.write(checkpoint);
  schedule.restart();
  if (simulation->goal() != nullptr)
    simulation->goal()->forget_older_files();
  if (is_final)
    return;
  folder->write(file_names::summary, header.texts["summary"]);
  log->print(fmt::format("Checkpoint at t = {:g}: {}", simulation->time(), path.string()));
}

void Job::write_results()
{
  const double ratio = refinement_ratio(settings.study);
  folder->write(file_names::convergence, convergence_csv(summary.runs, ratio));
  folder->write(file_names::convergence_latex, convergence_latex(summary.runs, ratio));
  folder->write(file_names::summary, to_json(summary));
}

std::string Job::place() const
{
  if (!log || !simulation)
    return "";
  const unsigned runs = n_runs(settings.study);
  return fmt::format("the run{} failed at t = {:.10g}, after {} slabs: ",
                     runs > 1 ? fmt::format(" {} of {}", summary.runs.size() + 1, runs) : "",
                     simulation->time(), simulation->counts().slabs);
}

void Job::report_failure(const std::string &cause) const
{
  if (!log)
    return;
  Summary state = summary;
  if (simulation && simulation->counts().slabs > 0)
  {
    state.unfinished_run = simulation->counts();
    state.unfinished_run->errors.clear();
    state.unfinished_run->warnings = simulation->warnings();
  }
  folder->report_failure(state, cause);
  std::ofstream(*folder / file_names::log, std::ios::app) << "Error: " << cause << '\n';
}
} // namespace slabfem
