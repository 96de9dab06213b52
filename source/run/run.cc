#include <slabfem/base/error.h>
#include <slabfem/input/input.h>
#include <slabfem/output/shared_file.h>
#include <slabfem/run/checkpoint_schedule.h>
#include <slabfem/run/job.h>
#include <slabfem/run/run.h>
#include <slabfem/run/version.h>

#include <algorithm>
#include <csignal>
#include <iostream>
#include <thread>

namespace slabfem
{
namespace
{
enum ExitStatus
{
  done = 0,
  failed = 1,
  refused = 2
};

FileReader shared_reader(const Communicator &world)
{
  return [world](const std::filesystem::path &path)
  {
    std::string text;
    on_root(world, [&] { text = read_input_file(path); });
    world.broadcast(text);
    return text;
  };
}

/// The answer to an option that needs no parameter file.
std::optional<std::string> information(Equation &equation, const CommandLine &command_line)
{
  if (command_line.help)
    return help_text(equation);
  if (command_line.version)
    return version_text(equation) + '\n';
  if (command_line.print_parameters)
    return print_parameters(equation);
  return std::nullopt;
}

void print(const std::string &text, const Communicator &world)
{
  on_root(world,
          [&]
          {
            if (!(std::cout << text << std::flush))
              throw RunError("cannot write to the standard output");
          });
}

/// A file size limit is then an error of the write that meets it, like a full disk.
void set_up_signals()
{
  std::signal(SIGXFSZ, SIG_IGN);
  CheckpointSchedule::listen();
}

void report(const std::string &cause, std::optional<Job> &job)
{
  std::cerr << "Error: " + cause + '\n';
  if (job)
    job->report_failure(cause);
}

/// Ends all ranks after an error that the others may know nothing of.
int abandon(const std::string &cause, std::optional<Job> &job, const Communicator &world)
{
  // If several ranks have met it, the lowest speaks and ends the others before they do.
  std::this_thread::sleep_for(std::chrono::seconds(2) * std::min(world.rank(), 4));
  report((job ? job->place() : "") + cause, job);
  if (world.size() > 1)
    MPI_Abort(world.handle(), failed);
  return failed;
}
} // namespace

int run(Equation &equation, int argc, char **argv)
{
  // Twice, as starting the libraries takes a while and resets some handlers.
  set_up_signals();
  const MpiSession session(argc, argv);
  set_up_signals();

  const Communicator world;
  std::optional<Job> job;
  try
  {
    const CommandLine command_line = parse_command_line(argc, argv);
    if (const std::optional<std::string> text = information(equation, command_line))
    {
      print(*text, world);
      return done;
    }
    job.emplace(equation, command_line, shared_reader(world), world);
    if (command_line.check)
      print(job->check(), world);
    else
      job->run();
    return done;
  }
  catch (const InputError &error)
  {
    if (world.is_root())
      report(error.what(), job);
    return refused;
  }
  catch (const RunError &error)
  {
    if (world.is_root())
      report((job ? job->place() : "") + error.what(), job);
    return failed;
  }
  catch (const std::bad_alloc &)
  {
    return abandon("out of memory", job, world);
  }
  catch (const std::exception &error)
  {
    return abandon(error.what(), job, world);
  }
  catch (...)
  {
    // Trilinos throws plain numbers.
    return abandon("a library failed without naming a cause", job, world);
  }
}
} // namespace slabfem
