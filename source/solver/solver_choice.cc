#include <slabfem/solver/solver_choice.h>

namespace slabfem
{
namespace
{
bool suits_factorisation(const Space &space)
{
  return space.numbering().n_global <= (space.dim() == 2 ? 200'000 : 15'000);
}
} // namespace

SolverType SolverChoice::type(const Space &space) const
{
  if (settings.type != SolverType::automatic)
    return settings.type;
  if (space.dim() == 1 || space.numbering().n_global <= 300)
    return SolverType::direct;
  if (!needs_robustness)
    return SolverType::multigrid;
  return suits_factorisation(space) ? SolverType::direct : SolverType::amg;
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
  constexpr unsigned least = 60;
  constexpr unsigned most = 1000;
  if (!may_escalate(space))
    return most;
  if (settings.type == SolverType::amg)
    return 100;
  if (space.dim() == 2 && suits_factorisation(space))
    return least;
  // A solve with ILU on the assembled matrix costs about as much as this many multigrid steps.
  return std::clamp(25 * (1 + power(space.degree(), space.dim())), least, most);
}

bool SolverChoice::escalate(const Space &space)
{
  const bool may = may_escalate(space);
  needs_robustness = needs_robustness || may;
  return may;
}
} // namespace slabfem
