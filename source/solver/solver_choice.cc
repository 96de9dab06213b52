#include <slabfem/solver/solver_choice.h>

namespace slabfem
{
SolverType SolverChoice::type(const Space &space) const
{
  if (settings.type != SolverType::automatic)
    return settings.type;
  const std::uint64_t n = space.numbering().n_global;
  if (space.dim() == 1 || n <= 300)
    return SolverType::direct;
  if (!needs_robustness)
    return SolverType::multigrid;
  return n <= (space.dim() == 2 ? 200'000 : 15'000) ? SolverType::direct : SolverType::amg;
}

std::string SolverChoice::name(const Space &space) const
{
  const SolverType chosen = type(space);
  return chosen == SolverType::multigrid ? "multigrid"
         : chosen == SolverType::amg     ? "amg"
                                         : "direct";
}

bool SolverChoice::may_escalate(const Space &space) const
{
  return !needs_robustness && settings.type != SolverType::multigrid &&
         type(space) != SolverType::direct;
}

unsigned SolverChoice::patience(const Space &space) const
{
  if (!may_escalate(space))
    return 1000;
  return settings.type == SolverType::amg ? 100 : 60;
}

bool SolverChoice::escalate(const Space &space)
{
  const bool may = may_escalate(space);
  needs_robustness = needs_robustness || may;
  return may;
}
} // namespace slabfem
