// Which solver serves a run. `auto` begins with the cheapest that usually works, and moves to a
// more robust one for good when iterations pile up, as with strong convection or a jump inside
// cells.
#pragma once

#include <slabfem/space/space.h>

#include <string>

namespace slabfem
{
struct Strategy
{
  /// Never `automatic`.
  SolverType type = SolverType::multigrid;
  /// Whether `amg` should use its more robust smoother.
  bool is_hard = false;
};

class SolverChoice
{
public:
  explicit SolverChoice(const SolverSettings &settings) : settings(settings) {}

  /// Relative. Below round-off, nothing more can be gained.
  double tolerance() const { return std::max(settings.tolerance, 1e-15); }

  /// What a residual within the tolerance may leave of an error, relative to the solution.
  double error_tolerance() const { return std::min(100 * tolerance(), 0.1); }

  Strategy strategy(const Space &space) const { return {type(space), needs_robustness}; }
  std::string name(const Space &space) const;

  /// The iterations after which a solve should consider `escalate`.
  unsigned patience(const Space &space) const;
  /// Returns whether the strategy has changed.
  bool escalate(const Space &space);

private:
  SolverType type(const Space &space) const;
  bool may_escalate(const Space &space) const;

  SolverSettings settings;
  bool needs_robustness = false;
};
} // namespace slabfem
