#include <slabfem/base/error.h>
#include <slabfem/input/input.h>
#include <slabfem/output/shared_file.h>
#include <slabfem/run/checkpoint_schedule.h>
#include <slabfem/run/job.h>
#include <slabfem/run/run.h>
#include <slabfem/run/version.h>

#include <sc.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <iostream>
#include <thread>

#ifdef __GLIBC__
#include <malloc.h>
#endif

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

/// Each slab frees vectors that the next one allocates again. Memory that went back to the system
/// in between would have to be mapped and cleared anew.
void keep_freed_memory()
{
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
#endif
}

/// A file size limit is then an error of the write that meets it, like a full disk.
void set_up_signals()
{
  std::signal(SIGXFSZ, SIG_IGN);
  CheckpointSchedule::listen();
}

/// p4est would abort the process, with no message and no summary.
[[noreturn]] void throw_p4est_failure()
{
  if (errno == ENOMEM)
    throw std::bad_alloc();
  throw std::runtime_error("the mesh library p4est has failed");
}

/// Waits a while for all ranks to call it too. `reserved` carries no other messages.
bool is_joined_by_all(MPI_Comm reserved)
{
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(reserved, &request);
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  int has_joined = 0;
  while (MPI_Test(&request, &has_joined, MPI_STATUS_IGNORE) == MPI_SUCCESS && has_joined == 0 &&
         std::chrono::steady_clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  return has_joined != 0;
}

void report(const std::string &cause, ExitStatus status, const std::optional<Job> &job)
{
  const std::string message = (job && status == failed ? job->place() : "") + cause;
  std::cerr << "Error: " + message + '\n';
  if (job)
    job->report_failure(message);
}

/// Ends all ranks after an error that the others may know nothing of.
int abandon(const std::string &cause, ExitStatus status, const std::optional<Job> &job,
            const Communicator &world)
{
  // If several ranks have met it, the lowest speaks and ends the others before they do.
  std::this_thread::sleep_for(std::chrono::seconds(2) * std::min(world.rank(), 4));
  report(cause, status, job);
  if (world.size() > 1)
    MPI_Abort(world.handle(), status);
  return status;
}

void execute(Equation &equation, const CommandLine &command_line, std::optional<Job> &job,
             const Communicator &world)
{
  if (const std::optional<std::string> text = information(equation, command_line))
  {
    print(*text, world);
    return;
  }
  job.emplace(equation, command_line, shared_reader(world), world);
  if (command_line.check)
    print(job->check(), world);
  else
    job->run();
}
} // namespace

int run(Equation &equation, int argc, char **argv)
{
  // Twice, as starting the libraries takes a while and resets some handlers.
  set_up_signals();
  const MpiSession session(argc, argv);
  set_up_signals();
  sc_set_abort_handler(throw_p4est_failure);
  keep_freed_memory();

  const Communicator world;
  MPI_Comm reserved = MPI_COMM_NULL;
  MPI_Comm_dup(world.handle(), &reserved);
  std::optional<Job> job;

  // Our own errors are thrown by all ranks together; should one not be, still no rank may hang.
  const auto end_together = [&](const std::exception &error, ExitStatus status) -> int
  {
    if (!is_joined_by_all(reserved))
      return abandon(error.what(), status, job, world);
    if (world.is_root())
      report(error.what(), status, job);
    return status;
  };
  try
  {
    execute(equation, parse_command_line(argc, argv), job, world);
    return done;
  }
  catch (const InputError &error)
  {
    return end_together(error, refused);
  }
  catch (const RunError &error)
  {
    return end_together(error, failed);
  }
  catch (const std::bad_alloc &)
  {
    return abandon("out of memory", failed, job, world);
  }
  catch (const std::exception &error)
  {
    return abandon(error.what(), failed, job, world);
  }
  catch (...)
  {
    // Trilinos throws plain numbers.
    return abandon("a library failed without naming a cause", failed, job, world);
  }
}
} // namespace slabfem
