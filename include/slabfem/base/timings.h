// Wall time by phase, on one rank. Time in a nested phase does not count for the outer one.
#pragma once

#include <chrono>
#include <map>
#include <string>
#include <utility>

namespace slabfem
{
class Timings
{
public:
  class Scope
  {
  public:
    Scope(Timings &timings, const char *phase) : timings(timings), outer(timings.enter(phase)) {}
    Scope(const Scope &) = delete;
    Scope &operator=(const Scope &) = delete;
    ~Scope() { timings.enter(outer); }

  private:
    Timings &timings;
    const char *outer;
  };

  std::map<std::string, double> seconds;

private:
  const char *enter(const char *phase)
  {
    const auto now = std::chrono::steady_clock::now();
    if (current != nullptr)
      seconds[current] += std::chrono::duration<double>(now - since).count();
    since = now;
    return std::exchange(current, phase);
  }

  const char *current = nullptr;
  std::chrono::steady_clock::time_point since;
};
} // namespace slabfem
