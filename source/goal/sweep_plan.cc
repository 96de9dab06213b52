#include <slabfem/goal/sweep_plan.h>

#include <slabfem/form/multipliers.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// From one sweep to the next. Beyond that, the indicators of a coarse mesh say too little.
constexpr int most_levels = 2;
constexpr double most_parts = 8;
/// A cell is coarsened only if its parent would stay this far below the threshold.
constexpr double coarsening_margin = 16;
/// Rough data and stiff problems seldom show a higher order in time.
constexpr double highest_order = 5;
/// On fewer cells an axis, one more degree may reveal nothing: on one cell, no odd degree adds to a
/// symmetric solution.
constexpr double least_cells = 4;
/// A slab whose solve fails is halved, until it is this share of what was planned.
constexpr double shortest_share = 1.0 / 1024;
/// The histogram of the indicators covers the doubles' exponents from −`reach` to `reach`.
constexpr int bins_per_doubling = 4;
constexpr int reach = 256;

struct Header
{
  explicit Header(const std::vector<double> &numbers)
      : slab{numbers.at(0), numbers.at(1)}, time_error(numbers.at(2)), n_cells(numbers.at(3))
  {
  }

  Slab slab;
  double time_error, n_cells;
};

/// What the elements give for what price.
struct ElementModel
{
  ElementModel(const WeakForm &form, const Settings &settings) : dim(form.dim)
  {
    const std::vector<bool> is_multiplier = multipliers(form);
    const double cells_per_cube = settings.mesh.simplices ? std::tgamma(dim + 1) : 1;
    double unknowns_per_cell = 0;
    for (unsigned field = 0; field < form.n_fields(); ++field)
    {
      const unsigned degree = form.fields[field].degree.value_or(settings.space.degree);
      order = std::min(order, 2.0 * (degree + (is_multiplier[field] ? 1 : 0)));
      if (!form.fields[field].is_auxiliary)
        unknowns_per_cell += power(degree, dim) / cells_per_cube;
    }
    most_cells = static_cast<double>(settings.adaptivity.maximum_unknowns) / unknowns_per_cell;
  }

  /// How many levels a slab's cells may gain without passing the limit on the unknowns.
  int affordable_levels(double n_cells, double n_refined) const
  {
    int levels = most_levels;
    while (levels > 0 && n_cells + n_refined * (std::exp2(dim * levels) - 1) > most_cells)
      --levels;
    return levels;
  }

  unsigned dim;
  /// Of the goal's error in the cells' width.
  double order = HUGE_VAL;
  double most_cells = 0;
};

/// By how many levels cells change.
class LevelRule
{
public:
  LevelRule(const ElementModel &model, double threshold, bool coarsens)
      : order(model.order), per_level(order + model.dim), threshold(threshold), coarsens(coarsens)
  {
  }

  int change(double indicator) const
  {
    if (indicator > threshold)
      return std::min<int>(most_levels, std::ceil(std::log2(indicator / threshold) / per_level));
    return coarsens && indicator * std::exp2(per_level) * coarsening_margin < threshold ? -1 : 0;
  }
  double reduction(double indicator) const { return std::exp2(-order * change(indicator)); }

private:
  double order, per_level, threshold;
  bool coarsens;
};

std::vector<double> plan_parts(const std::vector<Header> &slabs, const TimeSettings &time,
                               double reduction)
{
  const double order =
      std::min(highest_order, 2.0 * time.degree + (time.scheme == Scheme::dg ? 1 : 0));
  double total = 0;
  double price = 0;
  for (const Header &slab : slabs)
  {
    total += slab.time_error;
    price = std::max(price, slab.time_error / slab.n_cells);
  }
  std::vector<double> parts(slabs.size(), 1);
  const double target = std::max(reduction, std::pow(most_parts / 2, -order)) * total;
  for (double predicted = total; predicted > target; price *= 0.8)
  {
    predicted = 0;
    for (std::size_t k = 0; k < slabs.size(); ++k)
    {
      const double best =
          std::pow(slabs[k].time_error / (slabs[k].n_cells * price), 1 / (order + 1));
      parts[k] = std::clamp(std::ceil(best), 1.0, most_parts);
      predicted += slabs[k].time_error * std::pow(parts[k], -order);
    }
  }
  return parts;
}

class PlanControl : public SlabControl
{
public:
  PlanControl(const SweepPlan &plan, const CellArchive &indicators, const WeakForm &form,
              const Settings &settings)
      : plan(plan), indicators(indicators), settings(settings), model(form, settings),
        rule(model, plan.threshold, plan.changes_meshes)
  {
  }

  Slab prepare(Mesh &mesh, double time) override
  {
    if (!whole)
      begin_slab(mesh);
    const double length = whole->length / n_parts;
    return {time, n_done + 1 == n_parts && index + 1 == plan.n_parts.size()
                      ? settings.time.end - time
                      : length};
  }

  Verdict judge(const Mesh &, const Trial &) override
  {
    if (++n_done == n_parts)
    {
      ++index;
      n_done = n_parts = 0;
      whole.reset();
    }
    return Verdict::accept;
  }

  bool recover(const Slab &, const SolverFailure &) override
  {
    n_done *= 2;
    n_parts *= 2;
    return settings.time.scheme != Scheme::steady &&
           plan.n_parts[index] / n_parts >= shortest_share;
  }

  Record save() const override
  {
    return {{"place", {static_cast<double>(index), n_done, n_parts}}};
  }

  void load(const Record &record) override
  {
    const std::vector<double> &place = record.at("place");
    index = static_cast<std::size_t>(place.at(0));
    n_done = place.at(1);
    n_parts = place.at(2);
  }

private:
  void begin_slab(Mesh &mesh)
  {
    const std::size_t record = indicators.size() - 1 - index;
    if (n_done > 0)
    {
      whole = Header(indicators.read(record).header).slab;
      return;
    }
    const CellArchive::Entry entry = indicators.read(record, mesh);
    const Header header(entry.header);
    whole = header.slab;
    n_parts = plan.n_parts[index];

    const std::shared_ptr<const Cells> cells = mesh.cells();
    std::vector<int> changes;
    for (std::size_t cell = 0; cell < cells->size(); ++cell)
      changes.push_back(rule.change(entry.values[2 * cell] / n_parts));
    const auto n_refined =
        static_cast<double>(std::ranges::count_if(changes, [](int change) { return change > 0; }));
    const int most = model.affordable_levels(header.n_cells, cells->communicator.sum(n_refined));
    const auto lowest = static_cast<int>(least_level(*cells, settings));
    std::vector<unsigned> levels;
    for (unsigned cell = 0; cell < cells->size(); ++cell)
      levels.push_back(std::clamp<int>(cells->level(cell) + std::min(changes[cell], most), lowest,
                                       settings.adaptivity.maximum_level));
    mesh.adapt(levels);
  }

  const SweepPlan &plan;
  const CellArchive &indicators;
  const Settings &settings;
  ElementModel model;
  LevelRule rule;
  /// The last sweep's slab that is being replaced, and how many of its parts are done.
  std::size_t index = 0;
  std::optional<Slab> whole;
  double n_done = 0;
  double n_parts = 0;
};
} // namespace

CellArchive::Entry indicator_entry(const Cells &cells, const Slab &slab, double time_error,
                                   const std::vector<double> &indicators)
{
  CellArchive::Entry entry{
      {slab.start, slab.length, std::abs(time_error), static_cast<double>(cells.n_global)}, 2, {}};
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    entry.values.insert(entry.values.end(),
                        {indicators[cell], static_cast<double>(cells.level(cell))});
  return entry;
}

std::vector<double> indicator_sizes(const CellArchive::Entry &entry)
{
  std::vector<double> sizes;
  for (std::size_t k = 0; k < entry.values.size(); k += entry.width)
    sizes.push_back(entry.values[k]);
  return sizes;
}

unsigned least_level(const Cells &cells, const Settings &settings)
{
  double n_coarsest = 0;
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    n_coarsest += std::exp2(-static_cast<double>(cells.dim * cells.level(cell)));
  const double per_axis = std::log2(std::round(cells.communicator.sum(n_coarsest))) / cells.dim;
  return static_cast<unsigned>(std::clamp<double>(std::ceil(std::log2(least_cells) - per_axis), 0,
                                                  settings.adaptivity.maximum_level));
}

bool SweepPlan::splits() const
{
  return std::ranges::max(n_parts) > 1;
}

SweepPlan plan_sweep(const CellArchive &indicators, const WeakForm &form, const Settings &settings,
                     double in_space, double in_time, const Communicator &communicator)
{
  std::vector<Header> slabs;
  for (std::size_t record = indicators.size(); record-- > 0;)
    slabs.emplace_back(indicators.read(record).header);
  SweepPlan plan;
  const bool adapts_step =
      settings.adaptivity.adapt_time_step && settings.time.scheme != Scheme::steady;
  plan.n_parts = plan_parts(slabs, settings.time, adapts_step ? in_time : 1);
  if (in_space >= 1)
    return plan;

  const ElementModel model(form, settings);
  // The sums of the indicators by their size for each part; last, that of the cells at a limit.
  std::vector<double> sums(2 * reach * bins_per_doubling + 1);
  for (std::size_t k = 0; k < slabs.size(); ++k)
  {
    const std::vector<double> values = indicators.read(slabs.size() - 1 - k).values;
    const bool has_room = model.affordable_levels(slabs[k].n_cells, slabs[k].n_cells / 4) > 0;
    for (std::size_t cell = 0; 2 * cell < values.size(); ++cell)
    {
      const double size =
          std::clamp<double>(std::log2(values[2 * cell] / plan.n_parts[k]), -reach, reach - 1);
      const bool may_refine = has_room && values[2 * cell + 1] < settings.adaptivity.maximum_level;
      sums[may_refine ? static_cast<std::size_t>((size + reach) * bins_per_doubling)
                      : sums.size() - 1] += values[2 * cell];
    }
  }
  communicator.sum(sums);
  const double fixed = sums.back();
  sums.pop_back();

  const auto size_of = [](double bin) { return std::exp2(bin / bins_per_doubling - reach); };
  const auto predict = [&](const LevelRule &rule)
  {
    double sum = 0;
    for (std::size_t bin = 0; bin < sums.size(); ++bin)
      sum += sums[bin] > 0 ? sums[bin] * rule.reduction(size_of(bin + 0.5)) : 0;
    return sum;
  };
  const double free = predict({model, HUGE_VAL, false});
  // Where the limits hold most of the error, refining the rest gains nothing.
  if (free <= 0.1 * fixed)
    return plan;
  const double target = std::max({in_space * (free + fixed) - fixed, 0.05 * fixed,
                                  std::exp2(-0.75 * most_levels * model.order) * free});
  plan.changes_meshes = true;
  for (std::size_t bin = sums.size(); bin-- > 0 && plan.threshold == HUGE_VAL;)
    if (const double threshold = size_of(static_cast<double>(bin));
        predict({model, threshold, true}) <= target)
      plan.threshold = threshold;
  return plan;
}

std::unique_ptr<SlabControl> follow_plan(const SweepPlan &plan, const CellArchive &indicators,
                                         const WeakForm &form, const Settings &settings)
{
  return std::make_unique<PlanControl>(plan, indicators, form, settings);
}
} // namespace slabfem
