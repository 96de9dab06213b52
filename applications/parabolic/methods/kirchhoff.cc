#include "kirchhoff.h"

#include <slabfem/expression/symbols.h>
#include <slabfem/time/switching_times.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
/// Values of u are searched decade by decade, so that each is found to its own size's round-off.
constexpr int widest_decade = 12;
/// Each level adds a copy of the diffusion for each point.
constexpr std::size_t most_levels = 32;
constexpr unsigned points_per_piece = 6;

/// The values of u at which the diffusion jumps or has a kink, ascending.
std::vector<double> levels_of(const Expression &diffusion)
{
  const Expression in_time =
      substitute(diffusion, {{Variable::u, Variable::t}, {Variable::t, Variable::s}});
  std::vector<double> levels;
  for (int decade = 0; decade <= widest_decade; decade += 3)
  {
    // An uneven bound, which no level lies on.
    const double bound = 1.2345 * std::pow(10., decade);
    const double searched = decade == 0 ? -1 : bound / 1000;
    const SwitchingTimes switching({&in_time, 1}, {.start = -bound, .end = bound});
    for (auto level = switching.next(-bound, bound); level && levels.size() <= most_levels;
         level = switching.next(*level, bound))
      if (std::abs(*level) > searched)
        levels.push_back(*level);
  }
  std::ranges::sort(levels);
  return levels;
}

bool vanishes_on_a_piece(const Expression &diffusion, const std::vector<double> &levels)
{
  return std::ranges::any_of(levels,
                             [&](double level)
                             {
                               const double offset = 1e-6 * std::max(1., std::abs(level));
                               return diffusion.substitute(Variable::u, level - offset).is_zero() ||
                                      diffusion.substitute(Variable::u, level + offset).is_zero();
                             });
}
} // namespace

std::optional<Expression> kirchhoff_potential(const Expression &diffusion)
{
  if (!diffusion.depends_on(Variable::u))
    return std::nullopt;
  const std::vector<double> levels = levels_of(diffusion);
  if (levels.empty() || levels.size() > most_levels ||
      !(diffusion.may_jump_in(Variable::u) || vanishes_on_a_piece(diffusion, levels)))
    return std::nullopt;

  const Rule rule = gauss_rule(points_per_piece);
  Expression potential;
  for (std::size_t piece = 0; piece <= levels.size(); ++piece)
  {
    const double from = levels[std::max<std::size_t>(piece, 1) - 1];
    const double to = levels[std::min(piece, levels.size() - 1)];
    const char *clamped = piece == 0               ? "min(u, b)"
                          : piece == levels.size() ? "max(u, a)"
                                                   : "min(max(u, a), b)";
    const Expression length =
        parse_expression(clamped, {{Variable::u}, {{"a", from}, {"b", to}}}) - from;
    Expression mean;
    for (unsigned q = 0; q < points_per_piece; ++q)
      mean = mean +
             rule.weights[q] * diffusion.substitute(Variable::u, from + rule.points[q] * length);
    potential = potential + length * mean;
  }
  return potential;
}
} // namespace slabfem::assembled
