#include <slabfem/engine/tensor/estimator/source_moments.h>
#include <slabfem/slab/quadrature_points.h>

#include <algorithm>
#include <cmath>

namespace slabfem::tensor
{
namespace
{
/// Of a source's ∫|f| over a cell, in its moments against the polynomials of the bubbles' degree.
constexpr double least_seen_share = 0.3;

/// The fewest points an axis that show the highest bubble.
unsigned least_points(const TensorSlab &solved, const Bubbles &bubbles)
{
  return points_for_products(bubbles.degree + 1, solved.form().weight_exponent) + 1;
}

/// Adds factor times the `tests` of a tensor of numbers to the moments of a cell's bubbles.
void add_to_cell(const Bubbles &bubbles, const BubbleFactors &tests, unsigned cell, double factor,
                 const double *numbers, Batch *moment)
{
  std::vector<double> part(bubbles.per_axis()), scratch;
  for (unsigned axis = 0; axis < bubbles.dim; ++axis)
  {
    apply_tensor(bubbles.dim, tests.on(axis), numbers, part.data(), scratch);
    for (const double value : part)
      lanes(moment++)[cell % n_lanes] += factor * value;
  }
}

/// The integrals of values at a cut cell's points against its bubbles, by way of those against the
/// Lagrange polynomials of their degree.
class CutMoments
{
public:
  explicit CutMoments(const Bubbles &bubbles)
      : bubbles(bubbles), nodes(gauss_rule(bubbles.along.rows).points), tests(bubbles.values(nodes))
  {
  }

  /// They must outlast the calls that follow.
  void select(const CutPoints &cut)
  {
    points = &cut;
    basis.emplace(bubbles.dim, nodes, cut);
  }

  /// Row i of the cell's moments, which begin at `first`, gets weights(i, column) times them.
  void add(const double *values, const Matrix &weights, unsigned column, Batch *first) const
  {
    const std::vector<double> integrals = integrate(values);
    for (unsigned i = 0; i < weights.rows; ++i)
      if (weights(i, column) != 0)
        add_to_cell(bubbles, tests, points->cell, weights(i, column), integrals.data(),
                    first + i * bubbles.size());
  }

  /// A narrow source of both signs, such as a dipole, has next to no moments, though its effect is
  /// large. So where most of the values cancel against all polynomials, their moduli stand in.
  void expose_cancelling(double *values) const
  {
    std::vector<double> composite(points->size());
    double whole = 0;
    for (std::size_t q = 0; q < points->size(); ++q)
    {
      composite[q] = points->weights[q] > 0 && std::isfinite(values[q]) ? values[q] : 0;
      whole += points->weights[q] * std::abs(composite[q]);
    }
    if (std::ranges::min(composite) >= 0 || std::ranges::max(composite) <= 0)
      return;
    double seen = 0;
    for (const double integral : integrate(composite.data()))
      seen += std::abs(integral);
    for (std::size_t q = 0; q < points->size() && seen < least_seen_share * whole; ++q)
      values[q] += std::abs(composite[q]);
  }

private:
  std::vector<double> integrate(const double *values) const
  {
    std::vector<double> integrals(basis->size());
    basis->integrate(values, integrals.data());
    return integrals;
  }

  const Bubbles &bubbles;
  std::vector<double> nodes;
  BubbleFactors tests;
  const CutPoints *points = nullptr;
  std::optional<CutBasis> basis;
};

/// What the Gauss rule of `n_axis` points misses. Returns the cells that are cut.
std::set<unsigned> add_on_cuts(const TensorSlab &solved, const Bubbles &bubbles,
                               const TestedDatum &source, unsigned n_axis,
                               std::vector<Batch> &moments)
{
  std::set<unsigned> cut_cells;
  if (!solved.discretization.load.cuts_cells(source.entry) || source.in_time().times.empty())
    return cut_cells;
  CompiledDatum &datum = source.entry.datum;
  CutQuadrature quadrature(solved.cells(), datum.rules, {}, gauss_rule(n_axis),
                           solved.form().weight_exponent);
  quadrature.expect(source.in_time().times);
  CutMoments cut_moments(bubbles);
  const Matrix each_row = Matrix::identity(source.weights().rows);
  std::vector<double> values;
  const auto add = [&](const TimeSamples &samples, const CutPoints &points)
  {
    cut_cells.insert(points.cell);
    points.bind(datum.program);
    values.assign(each_row.rows * points.size(), 0);
    add_samples(datum.program, samples, 1, points.size(), values.data());
    cut_moments.select(points);
    for (unsigned i = 0; i < each_row.rows; ++i)
    {
      cut_moments.expose_cancelling(&values[i * points.size()]);
      cut_moments.add(&values[i * points.size()], each_row, i,
                      &moments[points.cell / n_lanes * each_row.rows * bubbles.size()]);
    }
  };
  for_each_instant(source.in_time(), quadrature.moves(),
                   [&](const TimeSamples &samples)
                   {
                     quadrature.for_each(samples.times[0], false,
                                         [&](const CutPoints &points) { add(samples, points); });
                   });
  return cut_cells;
}

/// Adds the source's moments on the cells that are sampled by one rule.
void add_on_batches(const TensorSlab &solved, const Bubbles &bubbles, const TestedDatum &source,
                    const std::vector<Sampling> &samplings, unsigned n_axis,
                    std::vector<Batch> &moments)
{
  const Cells &cells = solved.cells();
  const std::size_t n_rows = source.weights().rows;
  CellQuadrature quadrature(solved.space().numbering().cells, n_axis,
                            solved.form().weight_exponent);
  const BubbleFactors tests = bubbles.values(quadrature.rule().points);
  const unsigned n = quadrature.n_points();
  std::vector<Batch> values(n_rows * n);
  for (unsigned batch = 0; batch < n_batches(cells); ++batch)
  {
    Batch is_included{};
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      is_included[lane] = samplings[cell_of(cells, batch, lane)] == Sampling{n_axis} ? 1 : 0;
    if (sum_of_lanes(is_included) == 0)
      continue;
    quadrature.select(batch);
    std::fill(values.begin(), values.end(), Batch{});
    quadrature.bind(source.entry.datum.program);
    source.add(1, n * n_lanes, lanes(values.data()));
    for (unsigned i = 0; i < n_rows; ++i)
    {
      // A source may be singular at a point, such as the cell's centre, that the solver avoids.
      for (unsigned q = 0; q < n; ++q)
      {
        Batch &value = values[i * n + q];
        value = value * 0.0 == 0 ? value * is_included * quadrature.weights()[q] : Batch{};
      }
      bubbles.add_moments(tests, &values[i * n], &moments[(batch * n_rows + i) * bubbles.size()]);
    }
  }
}

/// The source's integrals against the Legendre polynomials up to the bubbles' degree, by cell and
/// indexed [row][polynomial]. For those of the cells that have this sampling.
void add_series(const TensorSlab &solved, const Bubbles &bubbles, const TestedDatum &source,
                const std::vector<unsigned> &cells, const Sampling &sampling,
                std::map<unsigned, std::vector<double>> &series)
{
  const Rule rule = gauss_rule(sampling.n_points);
  std::map<double, AxisMatrix> tests;
  for (unsigned k = 0; k < sampling.n_parts; ++k)
  {
    std::vector<double> points = rule.points;
    for (double &point : points)
      point = (k + point) / sampling.n_parts;
    tests[static_cast<double>(k) / sampling.n_parts] =
        transpose(legendre_values(bubbles.along.rows, points));
  }
  std::vector<CellPart> parts;
  const std::vector<ReferenceBox> boxes = sampling.boxes(bubbles.dim);
  for (const unsigned cell : cells)
    for (const ReferenceBox &box : boxes)
      parts.push_back({cell, box});

  const unsigned n_rows = source.weights().rows;
  std::vector<double> own(n_rows * power(bubbles.along.rows, bubbles.dim)), scratch;
  sample_parts(solved, source, rule, parts,
               [&](const CellPart &part, const double *weighted)
               {
                 const Point &lower = part.box.lower;
                 apply_tensor(bubbles.dim,
                              {&tests.at(lower[0]), &tests.at(lower[1]), &tests.at(lower[2])},
                              weighted, own.data(), scratch, n_rows);
                 std::vector<double> &sum = series[part.cell];
                 sum.resize(own.size());
                 add_scaled(sum.data(), 1, own.data(), own.size());
               });
}

/// The weight x^σ is no smooth factor there, and the solver's rule is made for it.
bool touches_axis(const TensorSlab &solved, unsigned cell)
{
  const Cells &cells = solved.cells();
  const std::size_t n = power(cells.mapping_degree + 1, cells.dim);
  return solved.form().weight_exponent != 0 &&
         std::ranges::any_of(std::span(cells.mapping_nodes).subspan(cell * n, n),
                             [](const Point &node) { return node[0] == 0; });
}

/// Aliasing::moments: the solver's rule, for the source minus its `series`.
std::vector<double> aliased_moments(const TensorSlab &solved, const Bubbles &bubbles,
                                    const TestedDatum &source, const std::vector<unsigned> &cells,
                                    const std::map<unsigned, std::vector<double>> &series)
{
  const unsigned p = bubbles.degree;
  const Rule rule = solved.context.settings.space.lumps_mass
                        ? lobatto_rule(p + 1)
                        : gauss_rule(points_for_data(solved.context, p));
  Matrix legendre = legendre_values(p + 3, rule.points);
  const Matrix shapes = transpose(legendre * bubbles.across);
  for (unsigned k = 0; k < legendre.entries.size(); ++k)
    legendre.entries[k] *= rule.weights[k / legendre.columns];
  const AxisMatrix of_values = shapes;
  const AxisMatrix of_series = shapes * legendre;

  std::vector<CellPart> parts;
  for (const auto &entry : series)
    if (!touches_axis(solved, entry.first))
      parts.push_back({entry.first, {}});
  const unsigned n_rows = source.weights().rows;
  std::vector<double> seen(n_rows * power(p + 1, bubbles.dim)), scratch;
  std::vector<double> result(cells.size() * seen.size());
  sample_parts(solved, source, rule, parts,
               [&](const CellPart &part, const double *weighted)
               {
                 const auto place = std::ranges::lower_bound(cells, part.cell) - cells.begin();
                 double *own = &result[place * seen.size()];
                 apply_tensor(bubbles.dim, {&of_values, &of_values, &of_values}, weighted, own,
                              scratch, n_rows);
                 apply_tensor(bubbles.dim, {&of_series, &of_series, &of_series},
                              series.at(part.cell).data(), seen.data(), scratch, n_rows);
                 add_scaled(own, -1, seen.data(), seen.size());
               });
  return result;
}

void add_point_source(const TensorSlab &solved, const Bubbles &bubbles, const LocatedSource &source,
                      std::vector<Batch> &moments)
{
  const TimeSamples &samples = solved.matrices.source;
  const Matrix strengths = samples.weights * values_of({source.strength}, samples.times);
  const auto &[cell, reference, distance] = source.location;
  std::array<BubbleFactors, 3> tests;
  for (unsigned a = 0; a < bubbles.dim; ++a)
    tests.at(a) = bubbles.values({&reference.at(a), 1});
  std::vector<double> part(bubbles.per_axis()), scratch;
  Batch *moment = &moments[(cell / n_lanes * solved.form().n_fields() + source.field) *
                           strengths.rows * bubbles.size()];
  for (const double &strength : strengths.entries)
    for (unsigned axis = 0; axis < bubbles.dim; ++axis)
    {
      apply_tensor(bubbles.dim, {tests[0].on(axis)[0], tests[1].on(axis)[1], tests[2].on(axis)[2]},
                   &strength, part.data(), scratch);
      for (const double value : part)
        lanes(moment++)[cell % n_lanes] += value;
    }
}
} // namespace

SourceMoments::Moments SourceMoments::moments_of(const TensorSlab &solved, const Bubbles &bubbles,
                                                 const TestedDatum &source) const
{
  const std::size_t n_rows = source.weights().rows;
  std::vector<Batch> moments(n_batches(*cells) * n_rows * bubbles.size());
  const unsigned least = least_points(solved, bubbles);
  std::vector<Sampling> used = samplings;
  for (const unsigned cell : add_on_cuts(solved, bubbles, source, least, moments))
    used[cell] = {least};
  add_on_batches(solved, bubbles, source, used, least, moments);

  std::map<Sampling, std::vector<unsigned>> groups;
  for (const unsigned cell : large_cells)
    if (used[cell] != Sampling{least})
      groups[used[cell]].push_back(cell);
  std::map<unsigned, std::vector<double>> series;
  for (const auto &[sampling, group] : groups)
    add_series(solved, bubbles, source, group, sampling, series);
  const BubbleFactors tests{transpose(bubbles.along), transpose(bubbles.across)};
  for (const auto &[cell, integrals] : series)
    for (std::size_t i = 0; i < n_rows; ++i)
      add_to_cell(bubbles, tests, cell, 1, &integrals[i * integrals.size() / n_rows],
                  &moments[(cell / n_lanes * n_rows + i) * bubbles.size()]);
  return {std::move(moments), aliased_moments(solved, bubbles, source, large_cells, series)};
}

Aliasing SourceMoments::add(const TensorSlab &solved, const Bubbles &bubbles,
                            std::vector<Batch> &moments)
{
  const double exponent = solved.form().weight_exponent;
  if (cells != solved.space().numbering().cells)
  {
    cells = solved.space().numbering().cells;
    of_factors.clear();
    const unsigned least = least_points(solved, bubbles);
    samplings = choose_sampling(*cells, least);
    large_cells.clear();
    for (unsigned cell = 0; cell < cells->size(); ++cell)
      if (samplings[cell] != Sampling{least})
        large_cells.push_back(cell);
  }
  for (const CutTerm &own : solved.discretization.cut_terms)
    if (own.term.parts.empty())
    {
      const FieldsInTime &rule = own.term.rule == &TimeMatrices::conserved
                                     ? solved.matrices.conserved
                                     : solved.matrices.terms;
      const Matrix weights = -1 * rule.test.weights;
      CutMoments cut_moments(bubbles);
      CutTerm(own.term, solved.space(),
              gauss_rule(points_for_products(bubbles.degree + 1, exponent)), exponent)
          .evaluate(rule, solved.blocks,
                    [&](const CutPoints &points, unsigned j)
                    {
                      own.term.program.run();
                      const std::size_t row =
                          points.cell / n_lanes * solved.form().n_fields() + own.term.field;
                      cut_moments.select(points);
                      cut_moments.add(own.term.program.output(0), weights, j,
                                      &moments[row * weights.rows * bubbles.size()]);
                    });
    }
  const std::size_t size = bubbles.size();
  const std::size_t n_modes = power(bubbles.degree + 1, bubbles.dim);
  Aliasing aliasing{large_cells, {}};
  aliasing.moments.resize(large_cells.size() * solved.matrices.n_unknowns() * n_modes);
  const auto add_mixed = [&](unsigned field, const AxisMatrix &weights, const Moments &parts)
  {
    const auto row = [&](std::size_t k)
    { return (k * solved.form().n_fields() + field) * weights.rows; };
    for (std::size_t batch = 0; batch < n_batches(*cells); ++batch)
      weights.apply(&parts.of_bubbles[batch * weights.columns * size], &moments[row(batch) * size],
                    size, 1, true);
    for (std::size_t k = 0; k < large_cells.size(); ++k)
      weights.apply(&parts.aliased[k * weights.columns * n_modes],
                    &aliasing.moments[row(k) * n_modes], n_modes, 1, true);
  };
  for (const LocatedSource &source : solved.discretization.load.point_sources())
    add_point_source(solved, bubbles, source, moments);
  for (CompiledData::Entry &entry : solved.discretization.compiled.data.entries)
  {
    if (entry.part)
      continue;
    const TestedDatum source(solved, entry);
    if (entry.datum.time_factors.empty())
    {
      add_mixed(entry.field, Matrix::identity(solved.matrices.n_stages),
                moments_of(solved, bubbles, source));
      continue;
    }
    const auto [known, is_new] = of_factors.try_emplace(&entry);
    if (is_new)
      known->second = moments_of(solved, bubbles, TestedDatum::space_factors(entry));
    add_mixed(entry.field, source.weights(), known->second);
  }
  return aliasing;
}
} // namespace slabfem::tensor
