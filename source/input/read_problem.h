// From the section `Equation` to a Problem: all of it but the conditions on the mesh's parts.
#pragma once

#include "values.h"

#include <slabfem/input/equation.h>
#include <slabfem/input/problem.h>

namespace slabfem::input
{
/// Sets the equation's coefficients. Initial data are taken at the time `start`.
Problem read_problem(Values &values, Equation &equation, double start);
} // namespace slabfem::input
