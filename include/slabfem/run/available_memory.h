// How much more memory each rank can take before it is refused or killed.
#pragma once

#include <slabfem/base/communicator.h>

#include <string>

namespace slabfem
{
struct AvailableMemory
{
  /// A rank; infinite if no limit is known.
  double bytes = 0;
  /// Which limit that is, for messages.
  std::string limit;
};

/// Collective. The tightest of the machine's free memory, the control groups' limits and the
/// process' own, over all ranks. Ranks that share a limit share it evenly.
AvailableMemory available_memory(const Communicator &communicator);
} // namespace slabfem
