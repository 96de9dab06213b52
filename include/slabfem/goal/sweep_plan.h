// The meshes and slabs of the next forward sweep, from the indicators of the last backward one.
// Each slab is cut into equal parts and each cell changes by some levels, so that the predicted
// error meets a target with the fewest unknowns.
#pragma once

#include <slabfem/adaptivity/slab_control.h>
#include <slabfem/goal/cell_archive.h>

namespace slabfem
{
struct SweepPlan
{
  /// By slab of the last sweep, in the order of time.
  std::vector<double> n_parts;
  /// A cell is refined while its indicator for each part and cell that it becomes is above this.
  double threshold = HUGE_VAL;
  bool changes_meshes = false;

  bool splits() const;
};

/// An entry of the indicators' archive, which runs backwards in time.
CellArchive::Entry indicator_entry(const Cells &cells, const Slab &slab, double time_error,
                                   const std::vector<double> &indicators);

std::vector<double> indicator_sizes(const CellArchive::Entry &entry);

/// Below which the mesh is too coarse to trust the estimate. Collective.
unsigned least_level(const Cells &cells, const Settings &settings);

/// To reduce the sums of the indicators in space and in time by these factors. Collective.
SweepPlan plan_sweep(const CellArchive &indicators, const WeakForm &form, const Settings &settings,
                     double in_space, double in_time, const Communicator &communicator);

/// The arguments must outlive it.
std::unique_ptr<SlabControl> follow_plan(const SweepPlan &plan, const CellArchive &indicators,
                                         const WeakForm &form, const Settings &settings);
} // namespace slabfem
