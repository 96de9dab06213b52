// Cuts the text of an expression into numbers, names and symbols.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace slabfem
{
struct Token
{
  enum class Kind
  {
    number,
    name,
    symbol,
    end
  };

  Kind kind = Kind::end;
  std::string_view text;
  /// Counts characters, not bytes, from 1.
  unsigned column = 0;
  double value = 0;
};

/// The last token is of the kind `end`. Throws an InputError on a character that has no place.
std::vector<Token> tokenize(std::string_view text);

/// Throws the InputError for a fault in an expression.
[[noreturn]] void refuse(unsigned column, const std::string &cause);
} // namespace slabfem
