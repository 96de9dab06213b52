#include <slabfem/engine/tensor/estimator/data_sampling.h>

#include <cmath>

namespace slabfem::tensor
{
namespace
{
/// By dimension: the points wanted across the whole domain, and the most across one cell.
constexpr std::array<double, 3> points_across_domain{1024, 128, 32};
constexpr std::array<unsigned, 3> most_points{max_points, max_points, 16};
/// The points for one run of a program, which repay its start and stay in the cache.
constexpr std::size_t points_at_once = 512;
} // namespace

std::vector<ReferenceBox> Sampling::boxes(unsigned dim) const
{
  std::vector<ReferenceBox> result(power(n_parts, dim));
  for (unsigned k = 0; k < result.size(); ++k)
    for (unsigned axis = 0; axis < dim; ++axis)
    {
      const double index = k / power(n_parts, axis) % n_parts;
      result[k].lower[axis] = index / n_parts;
      result[k].upper[axis] = (index + 1) / n_parts;
    }
  return result;
}

std::vector<Sampling> choose_sampling(const Cells &cells, unsigned least)
{
  const double n_trees = cells.communicator.max(cells.size() > 0 ? cells.keys.back().tree + 1 : 0);
  const double across_tree =
      points_across_domain[cells.dim - 1] / std::pow(n_trees, 1.0 / cells.dim);
  const unsigned most = std::max(least, most_points[cells.dim - 1]);
  const unsigned middle = std::max(least, most / 2);
  std::vector<Sampling> points;
  points.reserve(cells.size());
  for (const CellKey &key : cells.keys)
  {
    const double wanted = across_tree / static_cast<double>(std::uint64_t{1} << key.depth);
    constexpr double slack = 1.55;
    points.push_back({wanted < slack * least    ? least
                      : wanted < slack * middle ? middle
                                                : most,
                      static_cast<unsigned>(wanted / (slack * most)) + 1});
  }
  return points;
}

TestedDatum::TestedDatum(const TensorSlab &solved, CompiledData::Entry &entry)
    : entry(entry), samples(solved.matrices.source)
{
  if (entry.is_convolved)
    samples = solved.discretization.compiled.data.convolve(
        samples, entry, solved.memory->fitted_kernel(), solved.cells());
  if (const auto &factors = entry.datum.time_factors; !factors.empty())
    samples = {{0.0}, samples.weights * values_of(factors, samples.times)};
}

TestedDatum TestedDatum::space_factors(CompiledData::Entry &entry)
{
  return {entry, {{0.0}, Matrix::identity(entry.datum.time_factors.size())}};
}

void TestedDatum::add(double factor, std::size_t n, double *values) const
{
  add_samples(entry.datum.program, samples, factor, n, values);
}

void sample_parts(const TensorSlab &solved, const TestedDatum &source, const Rule &rule,
                  std::span<const CellPart> parts,
                  const std::function<void(const CellPart &, const double *)> &visit)
{
  const Cells &cells = solved.cells();
  const std::size_t n = power(rule.points.size(), cells.dim);
  const std::size_t n_rows = source.weights().rows;
  CellPatch patch(cells, rule, solved.form().weight_exponent);
  CutPoints all;
  std::vector<double> values, weighted(n_rows * n);
  while (!parts.empty())
  {
    const std::span some = parts.first(std::min(parts.size(), 1 + points_at_once / n));
    parts = parts.subspan(some.size());
    for (auto *numbers : {&all.weights, &all.materials})
      numbers->resize(some.size() * n);
    for (std::size_t k = 0; k < some.size(); ++k)
    {
      patch.select(some[k].cell, some[k].box);
      std::ranges::copy(patch.weights, &all.weights[k * n]);
      std::fill_n(&all.materials[k * n], n, cells.materials[some[k].cell]);
      for (unsigned axis = 0; axis < cells.dim; ++axis)
      {
        all.positions[axis].resize(all.size());
        std::ranges::copy(patch.positions[axis], &all.positions[axis][k * n]);
      }
    }
    all.bind(source.entry.datum.program);
    values.assign(n_rows * all.size(), 0);
    source.add(1, all.size(), values.data());
    for (std::size_t k = 0; k < some.size(); ++k)
    {
      for (std::size_t row = 0; row < n_rows; ++row)
        for (std::size_t q = 0; q < n; ++q)
        {
          const double value = values[row * all.size() + k * n + q];
          weighted[row * n + q] = std::isfinite(value) ? value * all.weights[k * n + q] : 0;
        }
      visit(some[k], weighted.data());
    }
  }
}
} // namespace slabfem::tensor
