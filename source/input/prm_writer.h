// The parameters as a .prm file that reads back to the same values.
#pragma once

#include "parameters.h"

namespace slabfem::input
{
/// With `documented`, each parameter follows its documentation.
std::string write_prm(const Parameters &parameters, bool documented);
} // namespace slabfem::input
