// What goes with what: values that are each valid, but that no method serves together.
#pragma once

#include "parameters.h"

#include <slabfem/input/problem.h>
#include <slabfem/input/settings.h>

namespace slabfem::input
{
/// Throws an InputError that names a combination that works. `problem` has no boundary yet.
void check_combinations(const Settings &settings, const Problem &problem,
                        const Parameters &parameters);
} // namespace slabfem::input
