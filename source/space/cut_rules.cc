#include <slabfem/space/cut_rules.h>

#include "level_sets.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <numeric>

namespace slabfem
{
namespace
{
/// On a piece that holds the flank of a peak, or lies under a curved surface.
constexpr unsigned fewest_points = 5;
/// A surface counts as a graph over a face at this steepness. Its tangents then lie far enough from
/// the box for five points to give about six digits.
constexpr double least_steepness = 0.4;
/// Halving is cheaper than cutting lines for a peak whose pieces are this share of ψ's range.
constexpr double wide_piece = 0.1;

/// Bounds on halving, which closes in on a point, but only gains a little along a curve.
struct Effort
{
  unsigned most_halvings = 0;
  /// Halving ends when more boxes than this need it at once.
  std::size_t most_boxes = 0;
};
constexpr Effort in_full{30, 64};
/// Over a trace, the integrand is already continuous.
constexpr Effort for_traces{2, 4};
/// Where two surfaces cross, the integrand over the face has a kink that no trace shows.
constexpr unsigned halvings_at_crossings = 4;
/// A box that has split off a singular one lies as far from the singularity as it is wide, and
/// plain Gauss points give it about six digits. After so many halvings its share is small enough
/// for that.
constexpr unsigned halvings_to_plain = 6;
/// In reference lengths. A thinner piece joins its neighbour.
constexpr double thinnest_piece = 1e-13;
constexpr unsigned cells_a_group = 16;
/// Of the rules that are remembered for later meshes: about 20 MB.
constexpr std::size_t most_known_rules = 50'000;

/// A feature, taken on a face or an edge of the box if that has fewer free axes than the cell.
struct Trace
{
  LevelSet *level_set = nullptr;
  /// The coordinates on the axes that are not free.
  Point anchor{};
  LevelSet::Survey survey{};
};

struct Box
{
  /// Flat on the axes that are not free.
  ReferenceBox extent;
  std::vector<Trace> traces;
  /// Whether it is a half of a box with a sharp level.
  bool is_split_off = false;
};

/// The span's ends, with the cuts between them.
std::vector<double> piece_ends(double lower, std::vector<double> cuts, double upper)
{
  std::ranges::sort(cuts);
  std::vector<double> ends{lower};
  for (const double cut : cuts)
    if (cut > ends.back() + thinnest_piece && cut < upper - thinnest_piece)
      ends.push_back(cut);
  ends.push_back(upper);
  return ends;
}

/// Whether it has only a few levels, which divide a peak.
bool is_nearly_resolved(const Trace &trace)
{
  const auto &[low, high] = trace.survey.range;
  std::vector<double> widths = trace.survey.levels.values;
  widths.push_back(high);
  std::adjacent_difference(widths.begin(), widths.end(), widths.begin());
  widths[0] -= low;
  return trace.survey.levels.are_soft && std::ranges::min(widths) > wide_piece * (high - low);
}

class Builder
{
public:
  Builder(unsigned dim, const Rule &gauss) : dim(dim), gauss(gauss) {}

  /// Whether any box was cut at a level or halved.
  bool has_cut = false;

  std::vector<TensorRule> rules_on(std::vector<Box> boxes, Effort effort)
  {
    std::vector<TensorRule> rules;
    for (unsigned depth = 0; !boxes.empty(); ++depth)
    {
      std::vector<Box> hard;
      while (!boxes.empty())
      {
        Box box = std::move(boxes.back());
        boxes.pop_back();
        survey(box);
        if (box.traces.empty() || (box.is_split_off && depth >= halvings_to_plain &&
                                   std::ranges::all_of(box.traces, is_nearly_resolved)))
          rules.push_back(gauss_on(box.extent));
        else if (cut_at_planes(box, boxes))
          continue;
        else if (needs_halving(box, depth))
          hard.push_back(std::move(box));
        else
          add_lines(box, rules);
      }
      for (const Box &box : hard)
        if (depth < effort.most_halvings && hard.size() <= effort.most_boxes)
          halve(box, boxes);
        else
          add_lines(box, rules);
    }
    return rules;
  }

  /// Appends the parts between the cuts on each axis.
  void split(const Box &box, const std::array<std::vector<double>, 3> &cuts,
             std::vector<Box> &boxes) const
  {
    const std::size_t first = boxes.size();
    boxes.push_back(box);
    for (unsigned a = 0; a < dim; ++a)
    {
      const auto ends = piece_ends(box.extent.lower[a], cuts[a], box.extent.upper[a]);
      for (std::size_t k = first, n = boxes.size(); k < n; ++k)
      {
        boxes[k].extent.upper[a] = ends[1];
        for (std::size_t piece = 1; piece + 1 < ends.size(); ++piece)
        {
          boxes.push_back(boxes[k]);
          boxes.back().extent.lower[a] = ends[piece];
          boxes.back().extent.upper[a] = ends[piece + 1];
        }
      }
    }
  }

private:
  bool is_free(const ReferenceBox &box, unsigned axis) const
  {
    return axis < dim && box.lower[axis] < box.upper[axis];
  }

  Point placed(Point point, const ReferenceBox &box, const Trace &trace) const
  {
    for (unsigned a = 0; a < dim; ++a)
      point[a] = is_free(box, a) ? point[a] : trace.anchor[a];
    return point;
  }

  /// Leaves the traces that have levels in the box.
  void survey(Box &box) const
  {
    const ReferenceBox &extent = box.extent;
    for (Trace &trace : box.traces)
      trace.survey = trace.level_set->survey(
          {placed(extent.lower, extent, trace), placed(extent.upper, extent, trace)});
    std::erase_if(box.traces,
                  [](const Trace &trace)
                  {
                    return trace.survey.levels.values.empty() ||
                           std::ranges::count(trace.survey.varies, true) == 0;
                  });
  }

  Rule composite(const std::vector<double> &ends) const
  {
    Rule rule;
    for (std::size_t piece = 0; piece + 1 < ends.size(); ++piece)
      for (std::size_t q = 0; q < gauss.points.size(); ++q)
      {
        rule.points.push_back(ends[piece] + (ends[piece + 1] - ends[piece]) * gauss.points[q]);
        rule.weights.push_back((ends[piece + 1] - ends[piece]) * gauss.weights[q]);
      }
    return rule;
  }

  TensorRule gauss_on(const ReferenceBox &box) const
  {
    TensorRule rule;
    for (unsigned a = 0; a < 3; ++a)
      rule[a] = is_free(box, a) ? composite({box.lower[a], box.upper[a]})
                                : Rule{{a < dim ? box.lower[a] : 0.5}, {1}};
    return rule;
  }

  bool cut_at_planes(const Box &box, std::vector<Box> &boxes)
  {
    const ReferenceBox &extent = box.extent;
    Box rest{extent, {}};
    std::array<std::vector<double>, 3> cuts;
    for (const Trace &trace : box.traces)
    {
      const auto &varies = trace.survey.varies;
      const auto axis = static_cast<unsigned>(std::ranges::find(varies, true) - varies.begin());
      if (std::ranges::count(varies, true) > 1 || trace.survey.steepness[axis] == 0)
      {
        rest.traces.push_back(trace);
        continue;
      }
      std::vector<std::vector<double>> crossings(1);
      trace.level_set->add_crossings({placed(extent.lower, extent, trace)}, axis,
                                     {extent.lower[axis], extent.upper[axis]}, trace.survey,
                                     crossings);
      std::ranges::copy(crossings[0], std::back_inserter(cuts[axis]));
      has_cut = has_cut || !crossings[0].empty();
    }
    if (rest.traces.size() == box.traces.size())
      return false;
    split(rest, cuts, boxes);
    return true;
  }

  /// The axis that all surfaces cross most steeply, and how steeply.
  std::pair<unsigned, double> height_axis(const Box &box) const
  {
    std::pair<unsigned, double> best{0, -2};
    for (unsigned a = 0; a < dim; ++a)
    {
      double least = is_free(box.extent, a) ? 1 : -2;
      for (const Trace &trace : box.traces)
        least = std::min(least, trace.survey.varies[a] ? trace.survey.steepness[a] : -1);
      if (least > best.second)
        best = {a, least};
    }
    return best;
  }

  bool needs_halving(const Box &box, unsigned depth) const
  {
    const auto is_another = [&](const Trace &trace)
    { return trace.level_set != box.traces[0].level_set; };
    return height_axis(box).second < least_steepness ||
           std::ranges::all_of(box.traces, is_nearly_resolved) ||
           (depth < halvings_at_crossings && std::ranges::any_of(box.traces, is_another));
  }

  void halve(Box box, std::vector<Box> &boxes)
  {
    box.is_split_off = std::ranges::any_of(box.traces, [](const Trace &trace)
                                           { return !trace.survey.levels.are_soft; });
    std::array<std::vector<double>, 3> cuts;
    for (const Trace &trace : box.traces)
      for (unsigned a = 0; a < dim; ++a)
        if (trace.survey.varies[a])
          cuts[a] = {(box.extent.lower[a] + box.extent.upper[a]) / 2};
    split(box, cuts, boxes);
    has_cut = true;
  }

  void add_lines(const Box &box, std::vector<TensorRule> &rules)
  {
    const unsigned axis = height_axis(box).first;
    const Feature::Interval span{box.extent.lower[axis], box.extent.upper[axis]};
    Box face{box.extent, {}};
    face.extent.upper[axis] = span[0];
    for (Trace trace : box.traces)
      for (const double end : span)
      {
        trace.anchor[axis] = end;
        face.traces.push_back(trace);
      }
    // An axis along which no surface changes keeps its whole rule in each line.
    std::array<bool, 3> is_swept{};
    for (const Trace &trace : box.traces)
      for (unsigned a = 0; a < dim; ++a)
        is_swept[a] = is_swept[a] || (a != axis && trace.survey.varies[a]);

    std::vector<TensorRule> lines = rules_on({face}, for_traces);
    for (unsigned a = 0; a < dim; ++a)
      if (is_swept[a])
        lines = point_by_point(lines, a);
    std::vector<std::vector<double>> crossings(lines.size());
    for (const Trace &trace : box.traces)
    {
      std::vector<Point> points;
      points.reserve(lines.size());
      for (const TensorRule &line : lines)
        points.push_back(
            placed({line[0].points[0], line[1].points[0], line[2].points[0]}, box.extent, trace));
      trace.level_set->add_crossings(points, axis, span, trace.survey, crossings);
    }
    if (std::ranges::all_of(crossings, [](const auto &line) { return line.empty(); }))
      return rules.push_back(gauss_on(box.extent));
    has_cut = true;
    for (std::size_t k = 0; k < lines.size(); ++k)
    {
      lines[k][axis] = composite(piece_ends(span[0], std::move(crossings[k]), span[1]));
      rules.push_back(std::move(lines[k]));
    }
  }

  static std::vector<TensorRule> point_by_point(const std::vector<TensorRule> &rules, unsigned axis)
  {
    std::vector<TensorRule> result;
    for (const TensorRule &rule : rules)
      for (std::size_t q = 0; q < rule[axis].points.size(); ++q)
        result.emplace_back(rule)[axis] = {{rule[axis].points[q]}, {rule[axis].weights[q]}};
    return result;
  }

  unsigned dim;
  const Rule &gauss;
};

/// The lowest and the highest of a box.
using Corners = std::array<Point, 2>;

/// Around the cells from `first` up to `last`.
Corners corners_of(const Cells &cells, unsigned first, unsigned last)
{
  const std::size_t n_nodes = power(cells.mapping_degree + 1, cells.dim);
  Point low = cells.mapping_nodes[first * n_nodes];
  Point high = low;
  for (std::size_t node = first * n_nodes; node < last * n_nodes; ++node)
  {
    const auto &[x, y, z] = cells.mapping_nodes[node];
    low = {std::min(low[0], x), std::min(low[1], y), std::min(low[2], z)};
    high = {std::max(high[0], x), std::max(high[1], y), std::max(high[2], z)};
  }
  return {low, high};
}

/// All that a rule depends on, if the features stand still.
std::vector<double> signature_of(const Cells &cells, unsigned cell, const ReferenceBox &whole,
                                 unsigned n, std::span<const double> breaks)
{
  std::vector<double> numbers{static_cast<double>(n), static_cast<double>(cells.materials[cell]),
                              static_cast<double>(breaks.size())};
  const auto append = [&](std::span<const double> more)
  { numbers.insert(numbers.end(), more.begin(), more.end()); };
  append(breaks);
  append(whole.lower);
  append(whole.upper);
  const std::size_t n_nodes = power(cells.mapping_degree + 1, cells.dim);
  std::ranges::for_each(std::span(cells.mapping_nodes).subspan(cell * n_nodes, n_nodes), append);
  return numbers;
}
} // namespace

struct CutRules::Implementation
{
  /// Of the cells from `first` up to `last`. Nothing if they differ in a material that matters.
  /// A whole group of cells or more needs the `corners` of all groups, and begins with one.
  std::optional<SmoothnessTest::Region> region_of(const Cells &cells, unsigned first, unsigned last,
                                                  double start, double end,
                                                  std::span<const Corners> corners = {}) const
  {
    const auto materials = std::span(cells.materials).subspan(first, last - first);
    if (depends_on_material &&
        std::ranges::adjacent_find(materials, std::not_equal_to()) != materials.end())
      return std::nullopt;
    SmoothnessTest::Region region = empty_region(start, end, materials[0]);
    for (unsigned cell = first; cell < last; cell += cells_a_group)
      for (const Point &corner : last - first < cells_a_group ? corners_of(cells, first, last)
                                                              : corners[cell / cells_a_group])
        include(region, corner);
    return region;
  }

  void add_candidates(const Cells &cells, unsigned first, unsigned last, double start, double end,
                      std::span<const Corners> corners, std::vector<unsigned> &found) const
  {
    const auto region = region_of(cells, first, last, start, end, corners);
    if (region && std::ranges::all_of(level_sets, [&](const LevelSet &level_set)
                                      { return level_set.feature.is_smooth_in(*region); }))
      return;
    if (last == first + 1)
      return found.push_back(first);
    unsigned size = 1;
    while (size < (last - first + cells_a_group - 1) / cells_a_group)
      size *= cells_a_group;
    for (unsigned group = first; group < last; group += size)
      add_candidates(cells, group, std::min(group + size, last), start, end, corners, found);
  }

  std::deque<LevelSet> level_sets;
  bool depends_on_material = false;
  Rule gauss;
  /// By signature. The solver and the estimator ask for the same rules, on mesh after mesh.
  std::map<std::vector<double>, std::vector<TensorRule>> known;
  std::size_t n_known = 0;
};

CutRules::CutRules(const std::vector<Expression> &formulas)
    : implementation(std::make_unique<Implementation>())
{
  for (const Feature &feature : find_features(formulas))
  {
    implementation->level_sets.emplace_back(feature);
    implementation->depends_on_material |= feature.depends_on_material();
  }
}

CutRules::CutRules(CutRules &&) noexcept = default;
CutRules &CutRules::operator=(CutRules &&) noexcept = default;
CutRules::~CutRules() = default;

bool CutRules::is_smooth() const
{
  return implementation->level_sets.empty();
}

bool CutRules::moves() const
{
  return std::ranges::any_of(implementation->level_sets,
                             [](const LevelSet &level_set) { return level_set.feature.moves(); });
}

std::vector<unsigned> CutRules::candidates(const Cells &cells, double start, double end) const
{
  std::vector<unsigned> found;
  if (is_smooth() || cells.size() == 0)
    return found;
  std::vector<Corners> corners;
  for (unsigned first = 0; first < cells.size(); first += cells_a_group)
    corners.push_back(corners_of(cells, first, std::min(first + cells_a_group, cells.size())));
  implementation->add_candidates(cells, 0, cells.size(), start, end, corners, found);
  return found;
}

std::vector<TensorRule> CutRules::on(const Cells &cells, unsigned cell, const ReferenceBox &whole,
                                     double t, unsigned n, std::span<const double> breaks)
{
  const SmoothnessTest::Region region =
      implementation->region_of(cells, cell, cell + 1, t, t).value();
  Box box{whole, {}};
  for (LevelSet &level_set : implementation->level_sets)
    if (!level_set.feature.is_smooth_in(region))
    {
      level_set.select(cells, cell, t);
      box.traces.push_back({&level_set, whole.lower});
    }
  if (box.traces.empty())
    return {};

  Rule &gauss = implementation->gauss;
  if (const unsigned size = std::max(n, fewest_points); gauss.points.size() != size)
    gauss = gauss_rule(size);
  auto &known = implementation->known;
  std::vector<double> signature = signature_of(cells, cell, whole, gauss.points.size(), breaks);
  if (const auto found = known.find(signature); found != known.end())
    return found->second;
  Builder builder(cells.dim, gauss);
  const std::vector<double> cuts(breaks.begin(), breaks.end());
  std::vector<Box> boxes;
  builder.split(box, {cuts, cuts, cuts}, boxes);
  std::vector<TensorRule> rules = builder.rules_on(std::move(boxes), in_full);
  // Each part may be smooth where the whole is not, but then the plain rule has the same parts.
  if (!builder.has_cut)
    rules.clear();
  if (moves())
    return rules;
  if (implementation->n_known > most_known_rules)
  {
    known.clear();
    implementation->n_known = 0;
  }
  implementation->n_known += rules.size() + 1;
  known.emplace(std::move(signature), rules);
  return rules;
}
} // namespace slabfem
