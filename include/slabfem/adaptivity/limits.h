// What has kept slabs' errors above their share of the tolerance, for the log and the summary.
#pragma once

#include <slabfem/base/record.h>
#include <slabfem/input/settings.h>

namespace slabfem
{
enum class Limit
{
  level,
  unknowns,
  fixed_step,
  solver_tolerance,
  growth,
  transfer
};

class Limits
{
public:
  void note(Limit limit, double time);
  /// One for each limit, in the order in which they were met.
  std::vector<std::string> warnings(const Settings &settings) const;

  void save(Record &record) const;
  void load(const Record &record);

private:
  /// With the time at which each was met first.
  std::vector<std::pair<Limit, double>> met;
};
} // namespace slabfem
