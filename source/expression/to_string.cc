#include "node.h"

#include <fmt/format.h>

#include <cmath>
#include <variant>

namespace slabfem
{
namespace
{
/// Text spells out shared nodes again and again, so it can be exponentially longer than the graph.
constexpr std::size_t longest_text = 1'000'000;

enum Precedence
{
  choice,
  disjunction,
  conjunction,
  comparison,
  sum,
  product,
  sign,
  power,
  primary
};

/// A node, in a place that needs parentheses around anything that binds less than `least`.
struct Argument
{
  const Expression *node;
  int least;
};
using Piece = std::variant<std::string, Argument>;

Precedence precedence(const Expression &a)
{
  switch (operation(a))
  {
  case Operation::constant:
    return !std::isfinite(*a.constant()) ? product : (std::signbit(*a.constant()) ? sign : primary);
  case Operation::negate:
    return sign;
  case Operation::add:
  case Operation::subtract:
    return sum;
  case Operation::multiply:
  case Operation::divide:
    return product;
  case Operation::power:
    return power;
  case Operation::less:
  case Operation::less_equal:
  case Operation::equal:
  case Operation::not_equal:
    return comparison;
  case Operation::both:
    return conjunction;
  case Operation::either:
    return disjunction;
  case Operation::select:
  case Operation::absorbing_product:
    return choice;
  default:
    return primary;
  }
}

std::string number(double value)
{
  if (std::isnan(value))
    return "0/0";
  if (std::isinf(value))
    return value > 0 ? "1/0" : "-1/0";
  return fmt::format("{}", value);
}

/// The slope of a table k along its second axis is k'2.
std::string function_name(const Expression &node)
{
  const Lookup &lookup = key(node)->lookup;
  if (!lookup.grid)
    return std::string(spelling(operation(node)));
  std::string name = lookup.grid->name;
  for (unsigned axis = 0; axis < arguments(node).size(); ++axis)
    if (lookup.has_slope(axis))
      name += fmt::format("'{}", axis + 1);
  return name;
}

std::vector<Piece> pieces(const Expression &node, std::span<const std::string> field_names)
{
  const auto operand = [&](unsigned i, int least) { return Argument{&arguments(node)[i], least}; };
  const std::string name = function_name(node);
  const Precedence own = precedence(node);
  switch (operation(node))
  {
  case Operation::constant:
    return {number(*node.constant())};
  case Operation::variable:
    return {variable_name(key(node)->variable, field_names)};
  case Operation::negate:
    // A sign may move to the first factor without changing the value.
    return {name, operand(0, product)};
  case Operation::select:
    return {operand(0, disjunction), " ? ", operand(1, choice), " : ", operand(2, choice)};
  case Operation::absorbing_product:
    return {operand(0, sum),     " == 0 || ", operand(1, sum),  " == 0 ? 0 : ",
            operand(0, product), "*",         operand(1, power)};
  case Operation::power:
    return {operand(0, primary), name, operand(1, power)};
  default:
    break;
  }
  if (own != primary)
    return {operand(0, own == comparison ? sum : own), name,
            operand(1, own == product ? power : own + 1)};
  std::vector<Piece> call;
  for (unsigned i = 0; i < arguments(node).size(); ++i)
    call.insert(call.end(), {i == 0 ? name + "(" : ", ", operand(i, choice)});
  call.emplace_back(")");
  return call;
}
} // namespace

std::string Expression::to_string() const
{
  return slabfem::to_string(*this, {});
}

std::string to_string(const Expression &expression, std::span<const std::string> field_names)
{
  std::string text;
  std::vector<Piece> pending{Argument{&expression, choice}};
  while (!pending.empty())
  {
    if (text.size() > longest_text)
      return text + " ...";
    const Piece piece = std::move(pending.back());
    pending.pop_back();
    if (const auto *literal = std::get_if<std::string>(&piece))
    {
      text += *literal;
      continue;
    }
    const auto [node, least] = std::get<Argument>(piece);
    if (precedence(*node) < least)
    {
      text += '(';
      pending.emplace_back(")");
    }
    const std::vector<Piece> parts = pieces(*node, field_names);
    pending.insert(pending.end(), parts.rbegin(), parts.rend());
  }
  return text;
}
} // namespace slabfem
