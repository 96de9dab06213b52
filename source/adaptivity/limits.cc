#include <slabfem/adaptivity/limits.h>

#include <fmt/format.h>

#include <algorithm>

namespace slabfem
{
namespace
{
std::string describe(Limit limit, const Settings &settings)
{
  switch (limit)
  {
  case Limit::level:
    return fmt::format("Adaptivity/Maximum level = {}", settings.adaptivity.maximum_level);
  case Limit::unknowns:
    return fmt::format("Adaptivity/Maximum unknowns = {}", settings.adaptivity.maximum_unknowns);
  case Limit::fixed_step:
    return "the fixed step (Adaptivity/Adapt time step = false)";
  case Limit::solver_tolerance:
    return fmt::format("round-off, or Solver/Tolerance = {:g},", settings.solver.tolerance);
  case Limit::transfer:
    return "a change of mesh after which the equations could not be solved";
  default:
    return "the solution's runaway growth";
  }
}
} // namespace

void Limits::note(Limit limit, double time)
{
  if (std::ranges::count(met, limit, &std::pair<Limit, double>::first) == 0)
    met.emplace_back(limit, time);
}

std::vector<std::string> Limits::warnings(const Settings &settings) const
{
  std::vector<std::string> lines;
  lines.reserve(met.size());
  for (const auto &[limit, time] : met)
    lines.push_back(fmt::format("at t = {:g}, {} keeps the error above its share of the tolerance",
                                time, describe(limit, settings)));
  return lines;
}

void Limits::save(Record &record) const
{
  std::vector<double> &numbers = record["limits"];
  for (const auto &[limit, time] : met)
    numbers.insert(numbers.end(), {static_cast<double>(static_cast<int>(limit)), time});
}

void Limits::load(const Record &record)
{
  const std::vector<double> &numbers = record.at("limits");
  for (std::size_t k = 0; k + 1 < numbers.size(); k += 2)
    note(static_cast<Limit>(static_cast<int>(numbers[k])), numbers[k + 1]);
}
} // namespace slabfem
