#include <slabfem/run/available_memory.h>

#include <sys/resource.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>
#include <optional>
#include <sstream>

namespace slabfem
{
namespace
{
namespace fs = std::filesystem;

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// From a line such as "VmSize:  1234 kB".
std::optional<double> reported_bytes(const char *file, const std::string &name)
{
  std::ifstream stream(file);
  for (std::string line; std::getline(stream, line);)
    if (double kilobytes = 0; line.starts_with(name + ':') &&
                              std::istringstream(line.substr(name.size() + 1)) >> kilobytes)
      return 1024 * kilobytes;
  return std::nullopt;
}

double used(const std::string &name)
{
  return reported_bytes("/proc/self/status", name).value_or(0);
}

double process_limit(decltype(RLIMIT_AS) resource)
{
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return unlimited;
  return static_cast<double>(limit.rlim_cur);
}

struct ControlGroup
{
  double limit = unlimited;
  fs::path path;
};

/// The tightest among the process' groups and their parents, in either version of the interface.
ControlGroup tightest_control_group()
{
  ControlGroup tightest;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string id, controllers, name; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, name);)
  {
    const bool is_unified = controllers.empty();
    if (!is_unified && controllers.find("memory") == std::string::npos)
      continue;
    const fs::path mount = is_unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (fs::path group = fs::path(name).relative_path();; group = group.parent_path())
    {
      std::ifstream file(mount / group / (is_unified ? "memory.max" : "memory.limit_in_bytes"));
      if (double limit = 0; file >> limit && limit <= tightest.limit)
        tightest = {limit, group};
      if (group.empty())
        break;
    }
  }
  return tightest;
}

/// The number of ranks on this machine that give the same name.
int n_sharing(const std::string &name, const Communicator &communicator)
{
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm group = MPI_COMM_NULL;
  MPI_Comm_split_type(communicator.handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const auto colour = std::hash<std::string>()(name) % std::numeric_limits<int>::max();
  MPI_Comm_split(machine, static_cast<int>(colour), 0, &group);
  const int size = Communicator(group).size();
  MPI_Comm_free(&group);
  MPI_Comm_free(&machine);
  return size;
}
} // namespace

AvailableMemory available_memory(const Communicator &communicator)
{
  const ControlGroup group = tightest_control_group();
  const double free = reported_bytes("/proc/meminfo", "MemAvailable").value_or(unlimited);
  AvailableMemory tightest = std::min<AvailableMemory>(
      {{free / n_sharing("", communicator), "the machine's free memory"},
       {group.limit / n_sharing(group.path, communicator) - used("RssAnon"),
        "the limit of the job or container"},
       {process_limit(RLIMIT_AS) - used("VmSize"), "ulimit -v"},
       {process_limit(RLIMIT_DATA) - used("VmData"), "ulimit -d"}},
      [](const AvailableMemory &a, const AvailableMemory &b) { return a.bytes < b.bytes; });

  const double least = communicator.min(tightest.bytes);
  const double rank =
      communicator.min(tightest.bytes == least ? communicator.rank() : communicator.size());
  communicator.broadcast(tightest.limit, static_cast<int>(rank));
  tightest.bytes = std::max(least, 0.0);
  return tightest;
}
} // namespace slabfem
