// When to write a checkpoint: after some wall time, after some slabs, and on SIGUSR1.
#pragma once

#include <slabfem/base/communicator.h>
#include <slabfem/input/settings.h>

#include <chrono>

namespace slabfem
{
class CheckpointSchedule
{
public:
  CheckpointSchedule(const CheckpointSettings &settings, const Communicator &communicator)
      : settings(settings), communicator(communicator)
  {
  }

  /// From now on SIGUSR1, to any rank, asks for a checkpoint in place of ending the process.
  static void listen();

  /// Collective; to be asked once after each accepted slab.
  bool is_due();
  /// Tells that one has been written.
  void restart();

private:
  CheckpointSettings settings;
  Communicator communicator;
  std::chrono::steady_clock::time_point since = std::chrono::steady_clock::now();
  std::uint64_t n_slabs = 0;
};
} // namespace slabfem
