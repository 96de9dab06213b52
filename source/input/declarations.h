// Every parameter of an application, with its default and its documentation.
#pragma once

#include "parameters.h"

#include <slabfem/input/equation.h>

namespace slabfem::input
{
/// Grouped by section, in the order in which they are printed.
std::vector<Declaration> declarations(const Equation &equation);

/// Whether the equation has u_tt, whatever the coefficients' values.
bool is_second_order(const Terms &terms);
} // namespace slabfem::input
