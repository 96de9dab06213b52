#include <slabfem/run/varied_input.h>

#include <slabfem/base/error.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// Of the central difference in a constant, relative to its size. Its square is the error.
constexpr double relative_step = 1e-4;
} // namespace

std::vector<VariedInput> vary(const Input &input,
                              const std::function<Input(const std::string &)> &read)
{
  std::vector<VariedInput> result;
  const std::string place = input.location("Study/Sensitivities") + ": Study/Sensitivities";
  for (const std::string &name : input.settings().study.sensitivities)
  {
    const double value = input.constant(name);
    const double step = relative_step * (value != 0 ? std::abs(value) : 1);
    const auto varied = [&](double other)
    {
      std::optional<Input> found;
      try
      {
        found = read(input.override_constant(name, other));
      }
      catch (const InputError &error)
      {
        throw InputError(fmt::format("{}: the input must also be valid for {} = {}, but: {}", place,
                                     name, other, error.what()));
      }
      const std::map<std::string, std::string> values = found->values();
      for (const auto &[key, text] : input.values())
        if ((key.starts_with("Mesh/") || key.starts_with("Time/")) && values.at(key) != text)
          throw InputError(fmt::format("{}: '{}' changes {}; only coefficients, data and the goal "
                                       "may depend on it",
                                       place, name, key));
      return *found;
    };
    result.push_back({name, {varied(value - step), varied(value + step)}, 2 * step});
  }
  return result;
}

GoalProblem goal_problem(const Input &input, const std::vector<BoundaryPart> &parts)
{
  const std::vector<Quantity> all = input.quantities(parts);
  return {input.form(parts),
          *std::ranges::find(all, input.settings().adaptivity.goal, &Quantity::name),
          input.own_integrals()};
}
} // namespace slabfem
