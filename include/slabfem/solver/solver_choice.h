// Which solver serves a run. `auto` begins with the cheapest that usually works, and moves to a
// more robust one for good when iterations pile up, as on stretched cells or with strong
// convection.
#pragma once

#include <slabfem/space/space.h>

#include <string>

namespace slabfem
{
class SolverChoice
{
public:
  explicit SolverChoice(const SolverSettings &settings) : settings(settings) {}

  /// Relative. Below round-off, nothing more can be gained.
  double tolerance() const { return std::max(settings.tolerance, 1e-15); }

  /// Never `automatic`.
  SolverType type(const Space &space) const;
  std::string name(const Space &space) const;

  /// The iterations after which a solve should consider `escalate`.
  unsigned patience(const Space &space) const;
  /// Returns whether `type` has changed.
  bool escalate(const Space &space);

private:
  SolverSettings settings;
  bool needs_robustness = false;
};
} // namespace slabfem
