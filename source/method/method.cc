#include <slabfem/base/error.h>
#include <slabfem/form/multipliers.h>
#include <slabfem/input/engine_choice.h>
#include <slabfem/method/assembled/recipes.h>
#include <slabfem/method/assembled/splitting.h>
#include <slabfem/method/galerkin/engine_method.h>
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

std::unique_ptr<Method> create_application_method(const WeakForm &form, const Settings &settings,
                                                  Timings &timings)
{
  using namespace assembled;
  const SpaceMethod method = settings.space.method;
  const auto recipe = method == SpaceMethod::finite_volume ? finite_volume
                      : method == SpaceMethod::h1_galerkin ? h1_galerkin
                      : form.order() == 2                  ? split_pseudo_hyperbolic
                                                           : split_parabolic;
  return create_assembled_method(recipe(form, settings), form, settings, timings);
}

double application_method_bytes_per_unknown(const WeakForm &form, const Settings &settings)
{
  using namespace assembled;
  const unsigned p = settings.space.degree;
  if (settings.space.method == SpaceMethod::split_mixed)
    return splitting_bytes_per_unknown(form.order() == 2 ? p - 1 : p, settings);
  // Finite volumes have four points on each of four parts of an axis.
  const unsigned n_points = settings.space.method == SpaceMethod::finite_volume ? 16 : p + 3;
  return assembled_bytes_per_unknown(power(p + 1, settings.mesh.dim), n_points, settings);
}
} // namespace

Estimate Method::estimate(const Mesh &)
{
  throw InputError("this Space/Method has no error estimate; Space/Method = galerkin has");
}

std::unique_ptr<Method> create_method(const WeakForm &form, const Settings &settings,
                                      Timings &timings)
{
  if (!is_continuous(settings.space.method))
    return create_application_method(form, settings, timings);
  if (settings.time.scheme == Scheme::three_level)
    return create_three_level_method(form, settings, timings);
  return create_galerkin_method(form, settings, timings);
}

double estimated_bytes_per_unknown(const WeakForm &form, const Settings &settings)
{
  if (!is_continuous(settings.space.method))
    return application_method_bytes_per_unknown(form, settings);
  const double p = settings.space.degree;
  const double stages = (settings.time.degree + 1.0) * std::max(form.n_fields(), 1U);
  const double cells = std::pow(p, -static_cast<double>(form.dim));
  const double points = std::pow(p + 1, form.dim) * cells;
  const bool is_mapped =
      settings.mesh.geometry != Geometry::box && settings.mesh.geometry != Geometry::l_shape;

  double bytes = 200 * stages + 40 * points + 300 * form.dim * cells;
  if (is_mapped)
    bytes += 8 * points * (form.dim * form.dim + 4) * (1 + stages / 2);
  for (const FormBlock &block : jacobian_blocks(SplitForm(form).nonlinear, form.dim))
    bytes += 8 * points * (settings.time.degree + 2.0) * block.coefficient.size();
  if (form.memory)
    bytes += 1000;

  const double row = 12 * std::pow(p + 2, form.dim) * stages;
  const bool is_assembled =
      !form.fields.empty() && !reason_for_dealii_engine(form, settings, false).empty();
  // deal.II's mesh, and about three matrices that couple all fields.
  if (is_assembled)
    bytes += 500 * form.dim * cells + 30 * std::pow(p + 2, form.dim) * std::pow(form.n_fields(), 2);
  if (settings.solver.type == SolverType::direct ||
      (is_assembled && std::ranges::count(multipliers(form), true) > 0))
    bytes += row * std::max(form.n_fields(), 1U) * std::array{6, 12, 40}[form.dim - 1];
  else if (settings.solver.type == SolverType::amg || form.dim == 1 || is_assembled)
    bytes += 3 * row;
  return bytes;
}
} // namespace slabfem
