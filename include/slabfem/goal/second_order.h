// The terms of second order in the error e, which an adjoint that is linearised at the solution U
// leaves out. The estimate is of the order h^2p, and so is (∇e)².
//
// With the solution U⁺ of the next degrees, linearising at (U + U⁺)/2 instead makes the estimate
// exact for goals and equations that are quadratic. This is the midpoint rule in the error
// representation of Becker and Rannacher (2001).
#pragma once

#include <slabfem/goal/cell_archive.h>
#include <slabfem/goal/goal_problem.h>
#include <slabfem/input/settings.h>

namespace slabfem
{
/// Whether the goal or an equation has a product of two errors that each lack an order: those of
/// derivatives in space or time, and of multipliers.
bool has_large_second_order(const GoalProblem &problem);

/// Whether the goal is linear in the fields, but for a constant.
bool is_affine(const Quantity &goal);

/// Solves for U⁺ on the stored slabs, and appends (U + U⁺)/2 for each. The mesh is scratch.
/// Collective; throws a SolverFailure.
void store_midpoints(const WeakForm &form, const Settings &settings, const CellArchive &slabs,
                     Mesh &mesh, CellArchive &midpoints);
} // namespace slabfem
