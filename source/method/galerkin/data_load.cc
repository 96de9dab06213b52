#include <slabfem/base/error.h>
#include <slabfem/method/galerkin/data_load.h>

#include <cmath>

namespace slabfem
{
namespace
{
/// Each product costs a stored vector.
constexpr unsigned most_products = 6;

std::vector<Expression> split(const Expression &expression, const TimeSettings &time,
                              bool may_separate, std::vector<Expression> &time_factors)
{
  const auto products =
      may_separate ? separate_time(expression, most_products, time.start, time.end) : std::nullopt;
  if (!products || products->empty())
    return {expression};
  std::vector<Expression> space_factors;
  for (const Product &product : *products)
  {
    time_factors.push_back(product.of_time);
    space_factors.push_back(product.of_space);
  }
  return space_factors;
}
} // namespace

Matrix values_of(const std::vector<Expression> &time_factors, const std::vector<double> &times)
{
  Matrix values(times.size(), time_factors.size());
  for (unsigned j = 0; j < values.rows; ++j)
    for (unsigned k = 0; k < values.columns; ++k)
      values(j, k) = time_factors[k].evaluate({{Variable::t, times[j]}});
  return values;
}

void add_samples(Program &program, const TimeSamples &samples, double factor, std::size_t n,
                 double *values)
{
  for (unsigned j = 0; j < samples.times.size(); ++j)
  {
    const unsigned n_outputs = samples.weights.columns / samples.times.size();
    program.set_time(samples.times[j]);
    program.run();
    for (unsigned k = 0; k < n_outputs; ++k)
      for (unsigned i = 0; i < samples.weights.rows; ++i)
        if (const double weight = samples.weights(i, j * n_outputs + k); weight != 0)
          add_scaled(values + i * n, factor * weight, program.output(k), n);
  }
}

CompiledDatum::CompiledDatum(const Expression &expression, const TimeSettings &time,
                             bool may_separate)
    : program(split(expression, time, may_separate, time_factors)),
      smoothness(expression, SmoothnessTest::Kind::all)
{
}

CompiledData::CompiledData(const Problem &problem, const Settings &settings)
    : start(settings.time.start),
      splits_cells(settings.adaptivity.mode == AdaptivityMode::estimator)
{
  // A streamline term changes the test functions from slab to slab.
  const bool may_separate = settings.space.method != SpaceMethod::supg;
  const auto add = [&](std::optional<unsigned> part, const Expression &expression,
                       bool is_convolved, bool is_auxiliary)
  {
    if (!expression.is_zero())
      entries.push_back({part, is_convolved, is_auxiliary,
                         CompiledDatum(expression, settings.time, may_separate && !part)});
  };
  add({}, problem.source.value, false, false);
  add({}, problem.source.convolved, true, false);
  for (const auto &[part, condition] : problem.boundary)
    if (condition.kind != BoundaryKind::dirichlet)
    {
      add(part, condition.datum.value, false, false);
      add(part, condition.datum.convolved, true, false);
      add(part, condition.auxiliary, false, true);
    }
}

DataLoad::DataLoad(const Space &space, CompiledData &data, unsigned points_per_axis,
                   double weight_exponent)
    : space(space), data(data),
      kernel(space.numbering().cells, space.degree(), points_per_axis, weight_exponent)
{
}

void DataLoad::set_slab(double start, double end)
{
  for (const CompiledData::Entry &entry : data.entries)
  {
    const SmoothnessTest &test = entry.datum.smoothness;
    if (data.splits_cells &&
        (!cuts.contains(&entry) || (test.depends_on_time() && entry.datum.time_factors.empty())))
      cuts[&entry] = find_cut_cells(space.cells(), test, start, end, entry.part);
  }
}

BlockVector DataLoad::integrate(const TimeSamples &samples, bool auxiliary,
                                const MemoryKernel *memory,
                                const std::optional<SampledCoefficient> &streamline)
{
  BlockVector result = space.create_vector(samples.weights.rows);
  for (CompiledData::Entry &entry : data.entries)
  {
    if (entry.is_auxiliary != auxiliary)
      continue;
    const TimeSamples used = entry.is_convolved ? convolve(samples, entry, *memory) : samples;
    const auto &time_factors = entry.datum.time_factors;
    if (time_factors.empty())
    {
      if (entry.part)
        add_faces(*entry.part, entry.datum.program, used, result);
      else
        add_cells(entry.datum.program, used, streamline, result);
      correct_cut_cells(entry, used, result);
    }
    else
    {
      const auto [place, is_new] = factors.try_emplace(&entry);
      if (is_new)
      {
        const TimeSamples each{{0.0}, Matrix::identity(time_factors.size())};
        place->second = space.create_vector(time_factors.size());
        add_cells(entry.datum.program, each, {}, place->second);
        correct_cut_cells(entry, each, place->second);
      }
      const Matrix weights = used.weights * values_of(time_factors, used.times);
      for (unsigned i = 0; i < weights.rows; ++i)
        for (unsigned k = 0; k < weights.columns; ++k)
          add_scaled(result[i], weights(i, k), place->second[k], result.stride());
    }
  }
  space.condense(result);
  space.zero_dirichlet(result);
  if (!std::isfinite(space.norm(result)))
    throw RunError("the source or a boundary flux is not finite (NaN or infinity)");
  return result;
}

void DataLoad::add_cells(Program &program, const TimeSamples &samples,
                         const std::optional<SampledCoefficient> &streamline, BlockVector &result)
{
  const std::size_t n = kernel.n_points();
  std::vector<Batch> values(result.n_blocks() * n);
  std::vector<Batch> nodal(kernel.n_nodes());
  std::vector<Batch> fluxes;
  for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
  {
    kernel.select(batch);
    kernel.bind(program);
    std::fill(values.begin(), values.end(), Batch{});
    add_samples(program, samples, 1, n * n_lanes, lanes(values.data()));
    for (unsigned i = 0; i < result.n_blocks(); ++i)
    {
      if (streamline)
      {
        fluxes.assign(n * space.dim(), Batch{});
        kernel.add_streamline_term(streamline->on(batch), &values[i * n], fluxes.data());
      }
      kernel.integrate(&values[i * n], streamline ? fluxes.data() : nullptr, nodal.data());
      space.scatter_add(nodal.data(), batch, result[i]);
    }
  }
}

void DataLoad::correct_cut_cells(CompiledData::Entry &entry, const TimeSamples &samples,
                                 BlockVector &result)
{
  const auto found = cuts.find(&entry);
  if (found == cuts.end() || found->second.empty())
    return;
  CellPatch patch(space.cells(), kernel.rule(), kernel.weight_exponent());
  PatchBasis basis(space.dim(), space.degree(), kernel.rule().points);
  std::vector<double> values, materials, nodal(space.nodes_per_cell());
  const auto add = [&](double sign, unsigned cell, const ReferenceBox &box)
  {
    patch.select(cell, box);
    basis.select(box);
    bind_patch(patch, space.cells().materials[cell], materials, entry.datum.program);
    const std::size_t n = materials.size();
    values.assign(result.n_blocks() * n, 0);
    add_samples(entry.datum.program, samples, sign, n, values.data());
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = std::isfinite(values[k]) ? values[k] * patch.weights[k % n] : 0;
    for (unsigned i = 0; i < result.n_blocks(); ++i)
    {
      basis.test(&values[i * n], nodal.data());
      for (std::size_t node = 0; node < nodal.size(); ++node)
        result[i][space.numbering().cell_indices[cell * nodal.size() + node]] += nodal[node];
    }
  };
  for (const CutCell &cut : found->second)
  {
    add(-1, cut.cell, cut.whole);
    for (const ReferenceBox &box : cut.parts)
      add(1, cut.cell, box);
  }
}

const BoundaryQuadrature &DataLoad::faces_of(unsigned part)
{
  return faces.try_emplace(part, space, std::set{part}, kernel.rule(), kernel.weight_exponent())
      .first->second;
}

void DataLoad::add_faces(unsigned part, Program &program, const TimeSamples &samples,
                         BlockVector &result)
{
  const BoundaryQuadrature &quadrature = faces_of(part);
  const std::size_t n = quadrature.size();
  std::vector<double> values(result.n_blocks() * n);
  quadrature.bind(program);
  add_samples(program, samples, 1, n, values.data());
  for (unsigned i = 0; i < result.n_blocks(); ++i)
    quadrature.integrate(values.data() + i * n, result[i]);
}

TimeSamples DataLoad::convolve(const TimeSamples &samples, CompiledData::Entry &entry,
                               const MemoryKernel &memory)
{
  // The rule adapts to one function of time that mixes the datum's factors, or its values at a
  // spread of points.
  Program &program = entry.datum.program;
  const Cells &cells = space.cells();
  const unsigned n_probes = cells.size() > 0 ? 32 : 0;
  std::array<std::vector<double>, 3> positions;
  std::vector<double> materials;
  std::vector<double> mixture;
  for (unsigned k = 0; k < std::max<std::size_t>(n_probes, most_products); ++k)
    mixture.push_back(1.5 + std::sin(k * k));
  for (unsigned k = 0; k < n_probes; ++k)
  {
    const auto cell = static_cast<unsigned>((k + 0.5) / n_probes * cells.size());
    const Point point = cells.position(cell, {mixture[k] / 3, 0.37, 0.58});
    materials.push_back(cells.materials[cell]);
    for (unsigned axis = 0; axis < 3; ++axis)
      positions[axis].push_back(point[axis]);
  }
  program.set_points(n_probes);
  program.set(Variable::material, materials.data());
  for (unsigned axis = 0; axis < 3; ++axis)
  {
    program.set(coordinate(axis), positions[axis].data());
    program.set(normal(axis), mixture.data());
  }
  const auto mixed = [&](double t)
  {
    if (const auto &factors = entry.datum.time_factors; !factors.empty())
      return dot(values_of(factors, {t}).entries.data(), mixture.data(), factors.size());
    program.set_time(t);
    program.run();
    return dot(program.output(0), mixture.data(), n_probes);
  };

  std::vector<std::vector<double>> rows(samples.weights.rows);
  TimeSamples result;
  for (unsigned j = 0; j < samples.times.size(); ++j)
  {
    const double length = samples.times[j] - data.start;
    const auto of_lag = [&](double lag) { return mixed(samples.times[j] - lag); };
    const Rule rule = length > 0 ? memory.convolution_rule(length, of_lag) : Rule();
    for (std::size_t k = 0; k < rule.points.size(); ++k)
    {
      result.times.push_back(samples.times[j] - rule.points[k]);
      for (unsigned i = 0; i < rows.size(); ++i)
        rows[i].push_back(samples.weights(i, j) * rule.weights[k]);
    }
  }
  result.weights = Matrix(rows.size(), result.times.size());
  for (unsigned i = 0; i < rows.size(); ++i)
    std::copy(rows[i].begin(), rows[i].end(), &result.weights(i, 0));
  return result;
}
} // namespace slabfem
