// deal.II's .prm format: `set`, `subsection`, `end`, `include`, comments and continued lines.
// ParameterHandler is not used: it keeps no line numbers, and lets several mistakes pass.
#pragma once

#include "parameters.h"

#include <slabfem/input/input.h>

namespace slabfem::input
{
/// Enters the file's texts, then the command line's. Throws an InputError.
void read_parameters(const CommandLine &command_line, const FileReader &read,
                     Parameters &parameters);
} // namespace slabfem::input
