// The slabs between the times start + n · step, cut off at the end of the run.
#pragma once

#include <slabfem/input/settings.h>
#include <slabfem/time/time_scheme.h>

namespace slabfem
{
/// Whether `time` is the end of the run, up to round-off.
bool has_reached_end(const TimeSettings &settings, double time);

/// The slab from `time` to the next point of the grid. Round-off does not accumulate, and whole
/// steps have exactly the length `settings.step`, because solvers keep their set-up for it.
Slab uniform_slab(const TimeSettings &settings, double time);
} // namespace slabfem
