// Named arrays of numbers: the form in which each part hands its state to a checkpoint.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace slabfem
{
/// The same on every rank.
using Record = std::map<std::string, std::vector<double>>;
} // namespace slabfem
