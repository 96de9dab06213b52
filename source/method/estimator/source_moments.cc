#include <slabfem/method/estimator/data_sampling.h>
#include <slabfem/method/estimator/source_moments.h>

#include <cmath>

namespace slabfem
{
namespace
{
/// Adds the source's moments on the cells that are sampled by one rule.
void add_on_batches(const SolvedSlab &solved, const Bubbles &bubbles, const TestedDatum &source,
                    const std::vector<Sampling> &samplings, unsigned n_axis,
                    std::vector<Batch> &moments)
{
  const Cells &cells = solved.cells();
  const std::size_t n_rows = source.weights().rows;
  CellQuadrature quadrature(solved.space().numbering().cells, n_axis,
                            solved.problem().weight_exponent);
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

/// The same on cells that are sampled in parts.
void add_on_parts(const SolvedSlab &solved, const Bubbles &bubbles, const TestedDatum &source,
                  const std::vector<CutCell> &split_cells, unsigned n_axis,
                  std::vector<Batch> &moments)
{
  const Cells &cells = solved.cells();
  const std::size_t n_rows = source.weights().rows;
  const Rule rule = gauss_rule(n_axis);
  std::map<std::pair<double, double>, BubbleFactors> known;
  const auto tests_on = [&](double lower, double upper) -> const BubbleFactors &
  {
    if (const auto place = known.find({lower, upper}); place != known.end())
      return place->second;
    std::vector<double> points = rule.points;
    for (double &point : points)
      point = lower + point * (upper - lower);
    return known[{lower, upper}] = bubbles.values(points);
  };
  const std::size_t n = power(n_axis, cells.dim);
  CellPatch patch(cells, rule, solved.problem().weight_exponent);
  std::vector<double> values, materials, scratch, part(bubbles.per_axis());
  for (const auto &[cell, whole, boxes] : split_cells)
    for (const ReferenceBox &box : boxes)
    {
      patch.select(cell, box);
      values.assign(n_rows * n, 0);
      bind_patch(patch, cells.materials[cell], materials, source.entry.datum.program);
      source.add(1, n, values.data());
      for (std::size_t q = 0; q < values.size(); ++q)
        values[q] = std::isfinite(values[q]) ? values[q] * patch.weights[q % n] : 0;

      std::array<const BubbleFactors *, 3> tests{};
      for (unsigned a = 0; a < cells.dim; ++a)
        tests[a] = &tests_on(box.lower[a], box.upper[a]);
      Batch *moment = &moments[cell / n_lanes * n_rows * bubbles.size()];
      for (unsigned i = 0; i < n_rows; ++i)
        for (unsigned axis = 0; axis < cells.dim; ++axis)
        {
          std::array<const AxisMatrix *, 3> matrices{};
          for (unsigned a = 0; a < cells.dim; ++a)
            matrices[a] = tests[a]->on(axis)[a];
          apply_tensor(cells.dim, matrices, &values[i * n], part.data(), scratch);
          for (std::size_t j = 0; j < part.size(); ++j, ++moment)
            lanes(moment)[cell % n_lanes] += part[j];
        }
    }
}

/// Indexed [batch][row of the source's weights][bubble].
std::vector<Batch> moments_of(const SolvedSlab &solved, const Bubbles &bubbles,
                              const TestedDatum &source)
{
  std::vector<Batch> moments(std::size_t{n_batches(solved.cells())} * source.weights().rows *
                             bubbles.size());
  const unsigned least =
      points_for_products(bubbles.degree + 1, solved.problem().weight_exponent) + 1;
  std::vector<Sampling> samplings = choose_sampling(solved.cells(), least);
  const std::vector<CutCell> &cut_cells = solved.discretization.load.cut_cells(source.entry);
  if (!cut_cells.empty())
    add_on_parts(solved, bubbles, source, cut_cells, least, moments);
  for (const CutCell &cut : cut_cells)
    samplings[cut.cell].n_parts = 0;

  for (const Sampling &sampling : std::set(samplings.begin(), samplings.end()))
    if (sampling.n_parts == 1)
      add_on_batches(solved, bubbles, source, samplings, sampling.n_points, moments);
    else if (sampling.n_parts > 1)
    {
      std::vector<CutCell> large;
      for (unsigned cell = 0; cell < samplings.size(); ++cell)
        if (samplings[cell] == sampling)
          large.push_back({cell, {}, sampling.boxes(bubbles.dim)});
      add_on_parts(solved, bubbles, source, large, sampling.n_points, moments);
    }
  return moments;
}
} // namespace

void SourceMoments::add(const SolvedSlab &solved, const Bubbles &bubbles,
                        std::vector<Batch> &moments)
{
  if (cells != solved.space().numbering().cells)
    of_factors.clear();
  cells = solved.space().numbering().cells;
  const std::size_t size = bubbles.size();
  const auto add_mixed = [&](const AxisMatrix &weights, const std::vector<Batch> &parts)
  {
    for (std::size_t batch = 0; batch < n_batches(*cells); ++batch)
      weights.apply(&parts[batch * weights.columns * size],
                    &moments[batch * solved.stencil.n_unknowns * size], size, 1, true);
  };
  for (CompiledData::Entry &entry : solved.discretization.context.data.entries)
  {
    if (entry.part)
      continue;
    const TestedDatum source(solved, entry);
    if (entry.datum.time_factors.empty())
    {
      add_mixed(Matrix::identity(solved.stencil.n_stages), moments_of(solved, bubbles, source));
      continue;
    }
    const auto [known, is_new] = of_factors.try_emplace(&entry);
    if (is_new)
      known->second = moments_of(solved, bubbles, TestedDatum::space_factors(entry));
    add_mixed(source.weights(), known->second);
  }
}
} // namespace slabfem
