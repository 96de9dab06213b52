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

unsigned SolverChoice::patience(const Space &space) const
{
  return settings.type == SolverType::automatic && type(space) == SolverType::multigrid ? 60 : 1000;
}

bool SolverChoice::escalate(const Space &space)
{
  const SolverType before = type(space);
  needs_robustness = needs_robustness || before == SolverType::multigrid;
  return type(space) != before;
}
} // namespace slabfem
