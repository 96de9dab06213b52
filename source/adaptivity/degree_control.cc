#include <slabfem/adaptivity/degree_control.h>
#include <slabfem/adaptivity/mode_norms.h>
#include <slabfem/slab/tuning.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace slabfem
{
namespace
{
using namespace tuning::degrees;

/// The work of a slab is the product of these two. The first counts quadrature points.
double work_in_space(unsigned dim, unsigned degree, double n_cells)
{
  return n_cells * std::pow(degree + 1.5, dim) * (1 + degree / costly_in_space) +
         fixed_points.at(dim - 1);
}

/// The stages, with the estimate's. They are coupled, and longer slabs need more cells.
double work_in_time(unsigned degree)
{
  return (degree + 1.5) * (1 + degree / costly_in_time);
}

/// The factor on a squared error for each further degree.
double decay(double error, double mode, unsigned n_degrees = 1)
{
  return error < mode ? std::max(std::pow(error / mode, 1.0 / n_degrees), fastest_decay) : 1;
}

std::vector<double> indicators_at(unsigned other, unsigned degree, std::vector<double> indicators,
                                  const ModeNorms &modes)
{
  for (std::size_t cell = 0; cell < indicators.size(); ++cell)
  {
    double &error = indicators[cell];
    if (other < degree)
    {
      error += modes.highest[cell];
      continue;
    }
    double factor = decay(error, modes.highest[cell]);
    // A symmetry may remove every other mode.
    if (degree > 2)
      factor = std::min(factor, decay(error, modes.second_highest[cell], 2));
    error *= std::pow(factor, other - degree);
  }
  return indicators;
}

/// If cells could have any size. Unlike a plan, this is not limited to a few levels. Collective.
double fewest_cells(const Cells &cells, const std::vector<double> &indicators, const MeshGoal &goal)
{
  const double exponent = cells.dim / (2.0 * goal.order + cells.dim);
  double sum = 0;
  for (const double error : indicators)
    sum += std::pow(error / goal.error, exponent);
  return std::pow(cells.communicator.sum(sum), 1 / (1 - exponent));
}
} // namespace

Degrees degrees_of(const Settings &settings)
{
  return {settings.space.degree, settings.time.degree};
}

unsigned mapping_degree_for(const Settings &settings)
{
  return std::max(settings.space.degree, settings.adaptivity.adapt_degrees
                                             ? highest_on_curved_cells.at(settings.mesh.dim - 1)
                                             : 2);
}

DegreeControl::DegreeControl(const WeakForm &form, const Settings &settings, Fields fields,
                             Permission allows)
    : form(form), settings(settings), fields(std::move(fields)), allows(std::move(allows)),
      chosen(degrees_of(settings)), pause(shortest_pause)
{
}

std::optional<DegreeChange> DegreeControl::choose(const Mesh &mesh, const Assessment &found,
                                                  const MeshGoal &goal, bool is_accepted)
{
  const bool is_steady = settings.time.scheme == Scheme::steady;
  // No change is repaid in the last few slabs.
  const bool is_near_end =
      settings.time.end - found.slab.end() < shortest_pause * growth_of_step * found.slab.length;
  if (is_accepted && (is_steady || is_near_end))
    return std::nullopt;
  if (is_accepted && wait > 0)
  {
    --wait;
    return std::nullopt;
  }
  const ModeNorms modes =
      measure_modes(*mesh.cells(), form, fields(), found.slab.length, settings.adaptivity.norm);
  DegreeChange change;
  change.levels = choose_in_space(mesh, found, modes, goal, is_accepted);
  if (!is_steady)
    change.step =
        choose_in_time(found, modes, static_cast<double>(mesh.cells()->n_global), is_accepted);

  const bool stays = chosen == degrees_of(settings);
  if (!stays || is_accepted)
  {
    pause = stays ? std::min(pause + 1, longest_pause) : shortest_pause;
    wait = pause - 1;
  }
  return stays ? std::nullopt : std::optional(std::move(change));
}

std::optional<std::vector<unsigned>>
DegreeControl::choose_in_space(const Mesh &mesh, const Assessment &found, const ModeNorms &modes,
                               const MeshGoal &goal, bool is_accepted)
{
  // The error that the old degree has left is charged for its lifetime, as in a refinement.
  const Estimate &estimate = found.estimate;
  const double charge =
      found.space * estimate.lifetime / found.slab.length + estimate.drift + estimate.stored;
  if (!(goal.error > 0) || ((is_accepted || !found.is_first) && charge > found.allowed.loss))
    return std::nullopt;

  const Cells &cells = *mesh.cells();
  const unsigned degree = settings.space.degree;
  const bool is_curved = cells.mapping_degree >= highest_on_curved_cells.at(cells.dim - 1);
  const unsigned highest = std::min(
      degree + most_gain, is_curved ? cells.mapping_degree : highest_in_space.at(cells.dim - 1));
  const bool may_fall = is_accepted && !found.is_lasting && degree > lowest_adapted_degree;
  const auto at_degree = [&](MeshGoal own, unsigned other)
  {
    own.order = own.order + other - degree;
    // The cells of a higher degree are larger, so fewer of them make as wide a margin.
    if (own.margin > least_margin && !found.is_lasting)
      own.margin = std::max(least_margin, own.margin * degree / other);
    own.maximum_cells *= std::pow(static_cast<double>(degree) / other, cells.dim);
    return own;
  };
  // A lasting error's cautious meshes would hide what a degree gains once the features have spread.
  MeshGoal compared = goal;
  compared.may_coarsen = true;
  compared.hysteresis = 0;
  compared.margin = found.is_lasting ? least_margin : std::max(goal.margin, least_margin);

  double least_work = HUGE_VAL;
  for (unsigned other = degree - (may_fall ? 1 : 0); other <= std::max(degree, highest); ++other)
  {
    const MeshGoal own = at_degree(compared, other);
    const std::vector<double> indicators = indicators_at(other, degree, estimate.indicators, modes);
    const MeshPlan plan = plan_mesh(mesh, indicators, own);
    const double n_cells = std::max(plan.n_cells, (found.is_lasting ? spreading : 1) *
                                                      fewest_cells(cells, indicators, own));
    // Where a limit keeps the error above the goal, the more accurate degree is worth more work.
    const double work = work_in_space(cells.dim, other, n_cells) *
                        std::max(1.0, plan.error / goal.error) *
                        (other == degree ? worth_changing : 1);
    // Balancing may keep cells that the plan merges.
    const double most_cells = std::max(plan.n_cells, static_cast<double>(cells.n_global));
    if (work < least_work && (other <= degree || (most_cells <= own.maximum_cells &&
                                                  allows({other, chosen.time}, most_cells))))
    {
      least_work = work;
      chosen.space = other;
    }
  }
  if (chosen.space == degree)
    return std::nullopt;
  return plan_mesh(mesh, indicators_at(chosen.space, degree, estimate.indicators, modes),
                   at_degree(goal, chosen.space))
      .levels;
}

std::optional<double> DegreeControl::choose_in_time(const Assessment &found, const ModeNorms &modes,
                                                    double n_cells, bool is_accepted)
{
  if (!(found.allowed.time > 0))
    return std::nullopt;
  const unsigned degree = settings.time.degree;
  const double highest_mode = modes.in_time.at(degree);
  double factor = decay(found.time, highest_mode);
  // The estimate then holds errors that pile up, and is no measure of the next mode.
  if (found.is_lasting && degree > 0)
    factor = std::min(factor, decay(highest_mode, modes.in_time.at(degree - 1)));
  const auto excess_at = [&](unsigned other)
  {
    const double error = other >= degree    ? found.time * std::pow(factor, other - degree)
                         : found.is_lasting ? std::max(highest_mode, found.time / (factor * factor))
                                            : highest_mode + found.time;
    return std::max(error / found.allowed.time, 1e-100);
  };
  const double length = found.slab.length;
  const auto step_at = [&](unsigned other)
  { return length * std::pow(excess_at(other), -1 / (2.0 * other + 2)); };

  const bool adapts_step = settings.adaptivity.adapt_time_step;
  double longest = settings.time.end - (is_accepted ? found.slab.end() : found.slab.start);
  if (is_accepted && step_at(degree) > slack_of_step * length)
    longest = std::min(longest, growth_of_step * length);
  // A stiff error that cG carries along says nothing of the solution's smoothness.
  const bool may_fall = is_accepted && degree > 1 && found.estimate.damping_step == 0;
  const double exponent = found.is_lasting && settings.mesh.dim > 1 ? slab_exponent_of_waves : 1;
  double least_work = HUGE_VAL;
  for (unsigned other = degree - (may_fall ? 1 : 0);
       other <= std::min(degree + most_gain, highest_in_time); ++other)
  {
    // With a fixed step, the lowest degree that meets the allowance is best.
    const double n_slabs = adapts_step ? std::pow(std::min(step_at(other), longest), -exponent)
                                       : std::max(1.0, excess_at(other) / aim_of_step);
    const double work = work_in_time(other) * n_slabs * (other == degree ? worth_changing : 1);
    if (work < least_work && (other == degree || allows({chosen.space, other}, n_cells)))
    {
      least_work = work;
      chosen.time = other;
    }
  }
  if (chosen.time == degree || !adapts_step)
    return std::nullopt;
  return std::clamp(step_at(chosen.time) * std::pow(aim_of_step, 1 / (2.0 * chosen.time + 2)),
                    tuning::step::least_factor * length,
                    (is_accepted ? largest_step_factor : 1) * length);
}

void DegreeControl::note(const Slab &slab)
{
  const Degrees now = degrees_of(settings);
  if (std::exchange(noted, now) == now)
    return;
  const Scheme scheme = settings.time.scheme;
  lines.push_back(scheme == Scheme::steady
                      ? fmt::format("Degree: Q{}", now.space)
                      : fmt::format("Degrees from t = {:g}: Q{} with {}({})", slab.start, now.space,
                                    scheme == Scheme::cg ? "cG" : "dG", now.time));
}

Record DegreeControl::save() const
{
  const auto numbers = [](unsigned first, unsigned second) {
    return std::vector{static_cast<double>(first), static_cast<double>(second)};
  };
  return {{"accepted", numbers(settings.space.degree, settings.time.degree)},
          {"next", numbers(chosen.space, chosen.time)},
          {"pause", numbers(wait, pause)}};
}

Degrees DegreeControl::load(const Record &record)
{
  const auto number = [&](const char *name, unsigned k)
  { return static_cast<unsigned>(record.at(name).at(k)); };
  chosen = {number("next", 0), number("next", 1)};
  wait = number("pause", 0);
  pause = number("pause", 1);
  return {number("accepted", 0), number("accepted", 1)};
}
} // namespace slabfem
