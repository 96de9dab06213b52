#include <slabfem/adaptivity/uniform_steps.h>

#include <cmath>
#include <limits>

namespace slabfem
{
namespace
{
/// A remainder below this fraction of a step joins the slab before it.
constexpr double sliver = 1e-6;

double round_off(const TimeSettings &settings)
{
  return 8 * std::numeric_limits<double>::epsilon() *
         (std::abs(settings.start) + std::abs(settings.end));
}
} // namespace

bool has_reached_end(const TimeSettings &settings, double time)
{
  return time >= settings.end - round_off(settings);
}

Slab uniform_slab(const TimeSettings &settings, double time)
{
  const double step = settings.step;
  const double noise = round_off(settings);
  const double n = std::floor((time - settings.start + noise) / step + sliver);
  const double grid_point = settings.start + n * step;

  // A run that is extended may go on from between two grid points.
  const double start = std::abs(time - grid_point) <= noise ? grid_point : time;
  double end = settings.start + (n + 1) * step;
  if (end > settings.end - sliver * step)
    end = settings.end;
  return {start, std::abs(end - start - step) <= noise / 2 ? step : end - start};
}
} // namespace slabfem
