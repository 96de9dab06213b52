#include <slabfem/engine/tensor/data_load.h>

#include <slabfem/engine/tensor/cell_moments.h>

#include <cmath>

namespace slabfem::tensor
{
namespace
{
CellKernel kernel_for(const Space &space, const SlabContext &context, unsigned points_per_axis)
{
  const std::shared_ptr<const Cells> &cells = space.numbering().cells;
  const double exponent = context.form.weight_exponent;
  if (context.settings.space.lumps_mass)
    return {cells, space.degree(), lobatto_rule(space.degree() + 1), exponent, false};
  return {cells, space.degree(), points_per_axis, exponent};
}
} // namespace

DataLoad::DataLoad(const Space &space, const SlabContext &context, CompiledData &data,
                   unsigned points_per_axis, bool has_rough_terms)
    : space(space), data(data), kernel(kernel_for(space, context, points_per_axis)),
      keeps_nodal_rule(context.settings.space.lumps_mass && has_rough_terms),
      points(locate_point_sources(context.form, space.cells()))
{
}

bool DataLoad::cuts_cells(const CompiledData::Entry &entry) const
{
  // A convolution samples hundreds of times, over which a moving feature is smeared out.
  const CutRules &rules = entry.datum.rules;
  return !rules.is_smooth() && !keeps_nodal_rule && !(entry.is_convolved && rules.moves());
}

BlockVector DataLoad::integrate(unsigned field, const TimeSamples &samples,
                                const MemoryKernel *memory,
                                const std::optional<SampledCoefficient> &streamline,
                                const std::set<unsigned> *only_parts)
{
  BlockVector result = space.create_vector(samples.weights.rows);
  for (CompiledData::Entry &entry : data.entries)
  {
    if (entry.field != field ||
        (only_parts != nullptr && !(entry.part && only_parts->contains(*entry.part))))
      continue;
    const TimeSamples used =
        entry.is_convolved ? data.convolve(samples, entry, *memory, space.cells()) : samples;
    const auto &time_factors = entry.datum.time_factors;
    if (time_factors.empty())
    {
      if (entry.part)
        add_faces(*entry.part, entry.datum.program, used, result);
      else
        add_cells(entry.datum.program, used, streamline, result);
      correct_cut_cells(entry, used, streamline, result);
    }
    else
    {
      const auto [place, is_new] = factors.try_emplace(&entry);
      if (is_new)
      {
        const TimeSamples each{{0.0}, Matrix::identity(time_factors.size())};
        place->second = space.create_vector(time_factors.size());
        add_cells(entry.datum.program, each, {}, place->second);
        correct_cut_cells(entry, each, {}, place->second);
      }
      const Matrix weights = used.weights * values_of(time_factors, used.times);
      for (unsigned i = 0; i < weights.rows; ++i)
        for (unsigned k = 0; k < weights.columns; ++k)
          add_scaled(result[i], weights(i, k), place->second[k], result.stride());
    }
  }
  for (const LocatedSource &source : points)
    if (source.field == field && only_parts == nullptr)
      add_point(source, samples, result);
  space.condense(result);
  return result;
}

void DataLoad::add_point(const LocatedSource &source, const TimeSamples &samples,
                         BlockVector &result) const
{
  PatchBasis basis(space.dim(), space.degree(), {0.0});
  basis.select({source.location.reference, source.location.reference});
  const Matrix strengths = samples.weights * values_of({source.strength}, samples.times);
  std::vector<double> nodal(space.nodes_per_cell());
  const unsigned *indices = &space.numbering().cell_indices[source.location.cell * nodal.size()];
  for (unsigned i = 0; i < strengths.rows; ++i)
  {
    basis.test(&strengths.entries[i], nodal.data());
    for (std::size_t node = 0; node < nodal.size(); ++node)
      result[i][indices[node]] += nodal[node];
  }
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
                                 const std::optional<SampledCoefficient> &streamline,
                                 BlockVector &result)
{
  if (!cuts_cells(entry))
    return;
  CompiledDatum &datum = entry.datum;
  CutQuadrature &quadrature =
      cuts.try_emplace(&entry, space.cells(), datum.rules,
                       entry.part ? std::set{*entry.part} : std::set<unsigned>(), kernel.rule(),
                       kernel.weight_exponent())
          .first->second;
  CellMoments moments(space, kernel, entry.part ? std::nullopt : streamline);
  const std::vector<double> nodes = lobatto_rule(space.degree() + 1).points;
  std::vector<double> values, integrals;
  const auto correct = [&](const TimeSamples &part)
  {
    quadrature.for_each(part.times[0], datum.time_factors.empty(),
                        [&](const CutPoints &cut)
                        {
                          cut.bind(datum.program);
                          values.assign(result.n_blocks() * cut.size(), 0);
                          add_samples(datum.program, part, 1, cut.size(), values.data());
                          const CutBasis basis(space.dim(), nodes, cut);
                          for (unsigned i = 0; i < result.n_blocks(); ++i)
                          {
                            integrals.assign(basis.size(), 0);
                            basis.integrate(&values[i * cut.size()], integrals.data());
                            moments.add(cut.cell, integrals.data(), result[i]);
                          }
                        });
  };
  quadrature.expect(samples.times);
  if (!samples.times.empty())
    for_each_instant(samples, quadrature.moves(), correct);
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
} // namespace slabfem::tensor
