// From the bytes that editors save to lines of plain text.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace slabfem::input
{
/// Splits at LF, CRLF or CR. UTF-16 and UTF-32 become UTF-8. Other bytes stay as they are, since
/// comments may be in any code page.
std::vector<std::string> decode_lines(std::string_view bytes);

/// Turns tabs, non-breaking and other wide spaces into blanks, and drops invisible marks.
std::string with_plain_blanks(std::string_view line);

/// Throws an InputError if the text holds a control character.
void refuse_control_characters(std::string_view text);

/// Throws an InputError if the text is not UTF-8, or holds full-width or typographic punctuation.
void refuse_lookalikes(std::string_view text);
} // namespace slabfem::input
