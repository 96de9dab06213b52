// The functions that the text of an expression may call.
#pragma once

#include "node.h"

namespace slabfem
{
struct Function
{
  std::string_view name;
  /// Empty for one or more.
  std::optional<unsigned> n_arguments;
  /// Empty for `rand` and `rand_seed`, which the parser builds, as they need the coordinates.
  std::function<Expression(const std::vector<Expression> &)> build;
};

const std::vector<Function> &functions();

/// deal.II's `if`, `&` and `|` round a condition to an integer before they test it.
Expression rounded_condition(const Expression &condition);
} // namespace slabfem
