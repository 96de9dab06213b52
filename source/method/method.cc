#include <slabfem/base/error.h>
#include <slabfem/method/assembled/factory.h>
#include <slabfem/method/galerkin/continuous_method.h>
#include <slabfem/method/memory_estimate.h>

#include <cmath>

namespace slabfem
{
namespace
{
bool is_continuous(SpaceMethod method)
{
  return method == SpaceMethod::galerkin || method == SpaceMethod::supg;
}
} // namespace

Estimate Method::estimate(const Mesh &)
{
  throw InputError("this Space/Method has no error estimate; Space/Method = galerkin has");
}

std::unique_ptr<Method> create_method(const Problem &problem, const Settings &settings,
                                      Timings &timings)
{
  if (!is_continuous(settings.space.method))
    return create_assembled_method(problem, settings, timings);
  if (settings.time.scheme == Scheme::three_level)
    return create_three_level_method(problem, settings, timings);
  return create_galerkin_method(problem, settings, timings);
}

double estimated_bytes_per_unknown(const Problem &problem, const Settings &settings)
{
  if (!is_continuous(settings.space.method))
    return assembled_bytes_per_unknown(problem, settings);
  const double p = settings.space.degree;
  const double stages = (settings.time.degree + 1.0) * (problem.rigidity > 0 ? 2 : 1);
  const double cells = std::pow(p, -static_cast<double>(problem.dim));
  const double points = std::pow(p + 1, problem.dim) * cells;
  const bool is_mapped =
      settings.mesh.geometry != Geometry::box && settings.mesh.geometry != Geometry::l_shape;

  double bytes = 200 * stages + 40 * points + 300 * problem.dim * cells;
  if (is_mapped)
    bytes += 8 * points * (problem.dim * problem.dim + 4) * (1 + stages / 2);
  if (NonlinearTerms::occur_in(problem))
    bytes += 8 * points * stages * (3 + problem.dim);
  if (problem.memory)
    bytes += 1000;

  const double row = 12 * std::pow(p + 2, problem.dim) * stages;
  if (settings.solver.type == SolverType::direct)
    bytes += row * std::array{6, 12, 40}[problem.dim - 1];
  else if (settings.solver.type == SolverType::amg || problem.dim == 1)
    bytes += 3 * row;
  return bytes;
}
} // namespace slabfem
