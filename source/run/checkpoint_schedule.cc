#include <slabfem/run/checkpoint_schedule.h>

#include <atomic>
#include <csignal>

namespace slabfem
{
namespace
{
/// A signal handler can reach nothing but static storage.
std::atomic<bool> &is_requested()
{
  static constinit std::atomic<bool> flag{false};
  return flag;
}
} // namespace

void CheckpointSchedule::listen()
{
  std::signal(SIGUSR1, [](int) { is_requested() = true; });
}

bool CheckpointSchedule::is_due()
{
  ++n_slabs;
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - since;
  return communicator.any(is_requested().exchange(false) ||
                          (settings.slabs > 0 && n_slabs >= settings.slabs) ||
                          (settings.seconds > 0 && elapsed.count() >= settings.seconds));
}

void CheckpointSchedule::restart()
{
  since = std::chrono::steady_clock::now();
  n_slabs = 0;
}
} // namespace slabfem
