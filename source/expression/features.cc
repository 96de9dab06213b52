#include <slabfem/expression/features.h>

#include "peaks.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace slabfem
{
namespace
{
using Interval = Feature::Interval;
using Kind = SmoothnessTest::Kind;

/// A level this near to an end of a range, as a share of it, lies on that end.
constexpr double edge_margin = 1e-10;
/// That would hide the level of a tiny disc, as ψ is its radius squared. So where a range ends at
/// 0, this share of it gets a look of its own.
constexpr double sliver_share = 1e-8;
/// Grading stops at this share of the range. What is left of 1/√ψ is then below 10⁻⁴.
constexpr double finest_grading = 1e-9;
/// For one range. A level takes about a hundred; past this, pieces stay rough.
constexpr unsigned most_tests = 100'000;
/// More levels in a row show a plateau on which the test always fails, as for sqrt(max(ψ, 0)).
constexpr unsigned most_adjacent_levels = 32;
constexpr std::size_t most_known_levels = 4096;
/// A peak that is too narrow for a cell is cut into pieces with this strictness of SmoothnessTest.
constexpr double strictness_in_pieces = 2;
/// The test cannot tell exp(−ψ) of a squared distance ψ from a plain decay, which it lets vary
/// more. This makes up for that where ψ comes near 0.
constexpr double strictness_at_centre = 2.5;
/// Elsewhere such a ψ varies along a cell's diagonal, and Gauss's rule only along its sides.
constexpr double strictness_off_centre = 0.6;
/// In a peak's tail a rule may miss more of the little that is there, and adaptive meshes have many
/// coarse cells in it. The exponents are shares of the one at which the tail is negligible.
struct Tail
{
  double exponent, strictness;
};
constexpr std::array<Tail, 2> tails{{{0.4, 0.02}, {1. / 6, 0.2}}};
/// Of min, max and choices within each other, through which a profile is followed.
constexpr unsigned most_branchings = 6;

/// Below this, the points of a rule on the interval hardly differ.
double round_off(Interval range)
{
  return 4 * std::numeric_limits<double>::epsilon() *
         std::max(std::abs(range[0]), std::abs(range[1]));
}

bool depends_on_position(const Expression &node)
{
  return node.depends_on_position();
}

bool is_known(const Expression &node)
{
  return !depends_on_any(node, unknown_variables()) && !node.depends_on(Variable::s) &&
         !node.depends_on(normal(0)) && !node.depends_on(normal(1)) && !node.depends_on(normal(2));
}

/// The argument at whose zero the operation has no derivative and is no mere kink.
std::optional<Expression> pole_of(const Expression &node)
{
  using enum Operation;
  switch (operation(node))
  {
  case divide:
    return arguments(node)[1];
  case power:
    if (const double n = arguments(node)[1].constant().value_or(0.5); n >= 0 && n == std::floor(n))
      return std::nullopt;
    [[fallthrough]];
  case sqrt:
  case log:
  case log2:
  case log10:
    return arguments(node)[0];
  default:
    return std::nullopt;
  }
}

/// Writes each node as a profile of a shape, and gathers the profiles by their shapes.
class Decomposition
{
public:
  explicit Decomposition(std::span<const Expression> formulas)
  {
    const std::vector<Expression> roots = pool.share(formulas);
    const std::vector<Expression> nodes = postorder(roots);
    for (const Expression &node : nodes)
      describe(node);
    for (const Expression &root : roots)
      add_profile_of(root);

    // A singularity inside a condition does not show in the value.
    std::set<const Expression::Node *> shows;
    for (const Expression &root : roots)
      shows.insert(key(root));
    for (auto node = nodes.rbegin(); node != nodes.rend(); ++node)
    {
      if (!shows.contains(key(*node)) || is_step(operation(*node)))
        continue;
      for (const Expression &argument : arguments(*node))
        shows.insert(key(argument));
      if (const auto pole = pole_of(*node); pole && parts.contains(key(*pole)))
      {
        const Part &part = parts.at(key(*pole));
        add(part.shape, 1. / part.profile, true);
      }
    }
  }

  std::vector<Feature> features() const
  {
    std::vector<Feature> result;
    for (const auto &[number, entry] : entries)
      if (!SmoothnessTest(entry.profile, Kind::peaks).always_passes())
        result.emplace_back(entry.shape, entry.profile, entry.poles);
    return result;
  }

private:
  struct Part
  {
    Expression shape, profile;
  };
  struct Entry
  {
    Expression shape, profile, poles;
  };

  void describe(const Expression &node)
  {
    if (!depends_on_position(node))
      return;
    std::optional<Expression> shape;
    std::vector<Expression> profiles;
    bool has_one_shape = is_known(node);
    for (const Expression &argument : arguments(node))
    {
      const auto part = parts.find(key(argument));
      profiles.push_back(part == parts.end() ? argument : part->second.profile);
      if (part == parts.end())
        continue;
      has_one_shape = has_one_shape && (!shape || key(*shape) == key(part->second.shape));
      shape = part->second.shape;
    }
    if (shape && has_one_shape)
    {
      parts[key(node)] = {*shape, remake(node, std::move(profiles))};
      return;
    }
    for (const Expression &argument : arguments(node))
      add_profile_of(argument);
    if (operation(node) == Operation::table && !key(node)->lookup.grid->function)
      add_kinks_of_table(node);
    if (!is_known(node))
      return;
    parts[key(node)] = {node, Variable::x};
    using enum Operation;
    if (const Operation kind = operation(node);
        kind == less || kind == less_equal || kind == min || kind == max)
      this->add(pool.share(arguments(node)[0] - arguments(node)[1]), slabfem::abs(Variable::x));
  }

  /// They lie along each of its arguments, whatever the others are.
  void add_kinks_of_table(const Expression &node)
  {
    for (std::size_t axis = 0; axis < arguments(node).size(); ++axis)
      if (const auto part = parts.find(key(arguments(node)[axis])); part != parts.end())
      {
        std::vector<Expression> along(arguments(node).size());
        along[axis] = part->second.profile;
        add(part->second.shape, remake(node, std::move(along)));
      }
  }

  void add_profile_of(const Expression &node)
  {
    if (const auto part = parts.find(key(node)); part != parts.end())
      add(part->second.shape, part->second.profile);
  }

  void add(const Expression &shape, const Expression &profile, bool is_pole = false,
           unsigned depth = 0)
  {
    // Such a shape is constant between the surfaces of its own arguments.
    if (is_step(operation(shape)) || operation(profile) == Operation::variable)
      return;
    // The level sets of a choice are made of those of its branches, which have no corners.
    const Operation kind = operation(shape);
    if ((kind == Operation::min || kind == Operation::max || kind == Operation::select) &&
        depth < most_branchings)
    {
      for (const Expression &branch : std::span(arguments(shape)).last(2))
        if (const auto part = parts.find(key(branch)); part != parts.end())
          add(part->second.shape, profile.substitute(Variable::x, part->second.profile), is_pole,
              depth + 1);
      return;
    }
    Entry &entry = entries[pool.number(shape)];
    entry.shape = shape;
    entry.profile = entry.profile + profile;
    if (is_pole)
      entry.poles = entry.poles + profile;
  }

  NodePool pool;
  NodeMap<Part> parts;
  std::map<unsigned, Entry> entries;
};

/// Whether the peaks of a profile call for cutting a cell.
class PeakTest
{
public:
  explicit PeakTest(const Expression &profile)
      : peaks(find_peaks({&profile, 1}, {Variable::x})), ranges(arguments_of(peaks))
  {
  }

  bool is_resolved(const std::array<Range, n_variables> &variables, double strictness)
  {
    if (peaks.empty())
      return true;
    ranges.evaluate(variables);
    for (unsigned k = 0; k < peaks.size(); ++k)
    {
      const Peak::Shape shape = peaks[k].shape;
      const Range &values = ranges.result(k);
      const auto is_in = [&](const Tail &tail)
      {
        const double share =
            shape == Peak::Shape::error_function ? std::sqrt(tail.exponent) : tail.exponent;
        return resolution(shape, {values.low / share, values.high / share}, 0) ==
               Resolution::negligible;
      };
      const auto *const tail = std::ranges::find_if(tails, is_in);
      const double variation =
          (tail == tails.end() ? strictness : tail->strictness) * (values.high - values.low);
      if (values.is_defined && resolution(shape, values, variation) == Resolution::too_coarse)
        return false;
    }
    return true;
  }

private:
  static std::vector<Expression> arguments_of(const std::vector<Peak> &peaks)
  {
    std::vector<Expression> result;
    std::ranges::transform(peaks, std::back_inserter(result), &Peak::argument);
    return result;
  }

  std::vector<Peak> peaks;
  RangeEvaluator ranges;
};

std::array<Range, n_variables> variables_in(const SmoothnessTest::Region &region)
{
  std::array<Range, n_variables> variables;
  for (unsigned axis = 0; axis < 3; ++axis)
    variables[index(coordinate(axis))] = {region.position[axis][0], region.position[axis][1]};
  variables[index(Variable::t)] = {region.time[0], region.time[1]};
  variables[index(Variable::material)] = {region.material, region.material};
  return variables;
}

/// Bisects a range of ψ down to pieces that are smooth or mere points, and joins the smooth ones.
class LevelSearch
{
public:
  LevelSearch(const SmoothnessTest &test, double t, double material, double strictness = 1)
      : test(test), strictness(strictness)
  {
    region.time = {t, t};
    region.material = material;
  }

  bool is_smooth(Interval range)
  {
    ++n_tests;
    region.position[0] = range;
    return test.is_smooth_in(region, strictness);
  }

  /// Appends the levels inside the range to `all`, and those that are exact also to `sharp`.
  void search(Interval range, std::vector<double> &all, std::vector<double> &sharp)
  {
    const double point_size = std::max(round_off(range), 1e-15 * (range[1] - range[0]));
    std::vector<Interval> open{range};
    double start = range[0];
    unsigned n_adjacent = 0;
    const auto is_rough_at = [&](double point) { return !is_smooth({point, point + point_size}); };
    while (!open.empty())
    {
      const auto [low, high] = open.back();
      open.pop_back();
      const double middle = (low + high) / 2;
      if (is_smooth({low, high}) || n_tests > most_tests)
      {
        if (start < low && !is_smooth({start, high}))
        {
          all.push_back(start = low);
          if (!is_smooth({low - 4 * point_size, low + 4 * point_size}))
            sharp.push_back(low);
        }
      }
      else if (n_adjacent > most_adjacent_levels && is_rough_at(low) && is_rough_at(middle) &&
               is_rough_at(high))
        start = high;
      else if (high - low > point_size)
        open.insert(open.end(), {{middle, high}, {low, middle}});
      else
      {
        n_adjacent = low == start || n_adjacent > most_adjacent_levels ? n_adjacent + 1 : 0;
        all.push_back(middle);
        sharp.push_back(middle);
        start = high;
        if (n_adjacent == most_adjacent_levels + 1)
        {
          all.resize(all.size() - n_adjacent);
          sharp.resize(sharp.size() - n_adjacent);
        }
      }
    }
  }

private:
  const SmoothnessTest &test;
  double strictness;
  SmoothnessTest::Region region;
  unsigned n_tests = 0;
};
} // namespace

struct Feature::Implementation
{
  std::optional<Interval> sliver(Interval range) const
  {
    const double size = sliver_share * (range[1] - range[0]);
    if (operation(shape) == Operation::variable || (range[0] != 0 && range[1] != 0))
      return std::nullopt;
    return range[0] == 0 ? Interval{0, size} : Interval{-size, 0};
  }

  double strictness(Interval range) const
  {
    if (operation(shape) == Operation::variable)
      return 1;
    const bool holds_centre =
        std::min(std::abs(range[0]), std::abs(range[1])) < 0.1 * (range[1] - range[0]);
    return holds_centre ? strictness_at_centre : strictness_off_centre;
  }

  Expression shape;
  RangeEvaluator ranges;
  SmoothnessTest profile, poles;
  /// The two parts of `profile`, for whole cells.
  SmoothnessTest breaks;
  PeakTest peaks;
  bool moves = false;
  bool depends_on_material = false;
  /// The sharp levels found so far for one time and material, which spare most searches.
  std::pair<double, double> known_for{};
  std::set<double> known{};
};

Feature::Feature(const Expression &shape, const Expression &profile, const Expression &poles)
    : implementation(std::make_shared<Implementation>(Implementation{shape,
                                                                     RangeEvaluator(shape),
                                                                     {profile, Kind::peaks},
                                                                     {poles, Kind::all},
                                                                     {profile, Kind::all},
                                                                     PeakTest(profile)}))
{
  implementation->moves =
      shape.depends_on(Variable::t) || implementation->profile.depends_on_time();
  implementation->depends_on_material =
      shape.depends_on(Variable::material) || profile.depends_on(Variable::material);
}

const Expression &Feature::shape() const
{
  return implementation->shape;
}

bool Feature::moves() const
{
  return implementation->moves;
}

bool Feature::depends_on_material() const
{
  return implementation->depends_on_material;
}

std::optional<Interval> Feature::bounds(const SmoothnessTest::Region &region) const
{
  const Range range = implementation->ranges.evaluate(variables_in(region));
  if (!range.is_defined || !std::isfinite(range.high - range.low))
    return std::nullopt;
  return Interval{range.low, range.high};
}

bool Feature::is_smooth_in(const SmoothnessTest::Region &region) const
{
  const std::optional<Interval> range = bounds(region);
  if (!range)
    return false;
  const SmoothnessTest::Region of_shape{{*range}, region.time, region.material};
  const SmoothnessTest &breaks = implementation->breaks;
  const std::optional<Interval> sliver = implementation->sliver(*range);
  return breaks.is_smooth_in(of_shape) &&
         (!sliver || breaks.is_smooth_in({{*sliver}, region.time, region.material})) &&
         implementation->peaks.is_resolved(variables_in(of_shape),
                                           implementation->strictness(*range));
}

Feature::Levels Feature::levels(Interval range, double t, double material, double grading) const
{
  LevelSearch search(implementation->profile, t, material,
                     std::max(strictness_in_pieces, implementation->strictness(range)));
  const double width = range[1] - range[0];
  if (!(width > 16 * round_off(range)))
    return {};
  // This level only stands for those in the sliver, until a smaller range shows them.
  std::vector<double> hidden;
  if (const auto sliver = implementation->sliver(range); sliver && !search.is_smooth(*sliver))
    hidden = {((*sliver)[0] + (*sliver)[1]) / 2};
  if (search.is_smooth(range))
    return {hidden, false};
  std::set<double> &known = implementation->known;
  const std::pair circumstances{moves() ? t : 0, depends_on_material() ? material : 0};
  if (std::exchange(implementation->known_for, circumstances) != circumstances ||
      known.size() > most_known_levels)
    known.clear();

  const double margin = edge_margin * width + 4 * round_off(range);
  std::vector<double> sharp(known.lower_bound(range[0] - margin),
                            known.upper_bound(range[1] + margin));
  std::vector<double> all = sharp;
  double start = range[0];
  for (std::size_t k = 0, n = sharp.size(); k <= n; ++k)
  {
    const double end = k < n ? sharp[k] - margin : range[1];
    if (start < end)
      search.search({start, end}, all, sharp);
    start = k < n ? sharp[k] + margin : end;
  }
  known.insert(sharp.begin(), sharp.end());

  LevelSearch poles(implementation->poles, t, material);
  for (const double level : sharp)
    if (!poles.is_smooth({level - margin, level + margin}))
      for (double distance = grading * width;
           distance > std::max(finest_grading * width, 1e3 * round_off(range)); distance *= grading)
        all.insert(all.end(), {level - distance, level + distance});

  all.insert(all.end(), hidden.begin(), hidden.end());
  std::ranges::sort(all);
  Levels result{{}, sharp.empty()};
  for (const double level : all)
    if (level > (result.values.empty() ? range[0] : result.values.back()) + margin &&
        level < range[1] - margin)
      result.values.push_back(level);
  return result;
}

std::vector<Feature> find_features(std::span<const Expression> formulas)
{
  const auto is_smooth = [](const Expression &formula)
  { return SmoothnessTest(formula, Kind::peaks).always_passes(); };
  if (std::ranges::all_of(formulas, is_smooth))
    return {};
  return Decomposition(formulas).features();
}
} // namespace slabfem
