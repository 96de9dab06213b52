// How much memory a run will need, known before its mesh is built.
#pragma once

#include <slabfem/input/problem.h>
#include <slabfem/input/settings.h>

namespace slabfem
{
/// Rough peak for each spatial unknown, over all ranks, the mesh included.
double estimated_bytes_per_unknown(const Problem &problem, const Settings &settings);
} // namespace slabfem
