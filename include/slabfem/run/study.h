// A study: a series of runs, each finer than the one before.
#pragma once

#include <slabfem/input/settings.h>

namespace slabfem
{
unsigned n_runs(const StudySettings &study);

/// What each run divides h, k or the tolerance by.
double refinement_ratio(const StudySettings &study);

/// Runs count from 0. With a `Cell sequence`, the mesh is that of the first slab.
Settings settings_of_run(Settings settings, unsigned run);
} // namespace slabfem
