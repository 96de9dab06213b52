// What the parts of the error estimator read of a slab that the Galerkin method has solved.
#pragma once

#include <slabfem/method/galerkin/memory_term.h>

namespace slabfem
{
struct SolvedSlab
{
  Discretization &discretization;
  const TimeScheme &scheme;
  Slab slab;
  const SlabStencil &stencil;
  /// The stencil's blocks, expanded.
  const BlockVector &blocks;
  /// Null if the equation has none.
  MemoryTerm *memory;
  const BlockVector &history;

  /// Each bubble has an amplitude in u, in u_t for second order in time, and in the memory.
  unsigned n_fields() const { return problem().order() + (memory != nullptr ? 1 : 0); }
  const Problem &problem() const { return discretization.context.problem; }
  const Space &space() const { return discretization.space; }
  const Cells &cells() const { return discretization.space.cells(); }
  /// From the slab's start to the end of the run.
  double horizon() const { return discretization.context.settings.time.end - slab.start; }
};
} // namespace slabfem
