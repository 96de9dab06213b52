// Finds what a mistyped name was meant to be.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace slabfem
{
/// Of ASCII letters; other bytes stay.
std::string lower_case(std::string_view text);

/// The candidate that the fewest edits turn `name` into, in any letter case, if any is close.
std::optional<std::string> nearest_name(std::string_view name,
                                        const std::vector<std::string> &candidates);
} // namespace slabfem
