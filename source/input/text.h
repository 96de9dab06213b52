// Names and lists as people type them.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace slabfem::input
{
std::string trim(std::string_view text);

/// In lower case, trimmed and with single blanks: the form in which names are compared.
std::string fold(std::string_view name);

/// Without the quotes around it, if it has any.
std::string unquote(const std::string &text);

/// In quotes for a message, shortened if it is long.
std::string quote(std::string_view text);

/// The trimmed pieces between those `separators` that stand outside parentheses. A last separator
/// is ignored, and an empty text has no pieces.
std::vector<std::string> split(std::string_view text, std::string_view separators);

std::string join(const std::vector<std::string> &pieces, std::string_view separator);

/// An end for a message: "; did you mean ...?" with the nearest candidate, if any is close.
std::string suggestion(std::string_view name, const std::vector<std::string> &candidates);

/// An end for a message if a comma stands between two digits outside parentheses; else empty.
std::string comma_hint(std::string_view text);

bool is_digits(std::string_view text);
} // namespace slabfem::input
