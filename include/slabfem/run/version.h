// What a program was built from.
#pragma once

#include <slabfem/input/equation.h>

#include <string>

namespace slabfem
{
/// One line: the program, its version, deal.II's, and the vector width.
std::string version_text(const Equation &equation);
} // namespace slabfem
