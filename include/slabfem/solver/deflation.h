// Without a Dirichlet part, only the mass and Robin terms hold the constants. Where the stiffness
// dwarfs those, they are lost in its round-off, first of all in single precision. So the mean is
// solved for by itself, and the other solver gets a form with enough mass.
#pragma once

#include <slabfem/solver/shifted_form.h>

#include <functional>

namespace slabfem
{
using SolverFactory = std::function<std::unique_ptr<ShiftedSolver>(const ShiftedForm &)>;

/// Just `create(form)` where the constants are safe. The space must outlive the solver. Collective.
std::unique_ptr<ShiftedSolver> deflated_solver(const Space &space, CellKernel &kernel,
                                               const ShiftedForm &form,
                                               const SolverFactory &create);
} // namespace slabfem
