#include <slabfem/engine/dealii/formulas.h>

#include <slabfem/form/streamline.h>

#include <cmath>

namespace slabfem::general
{
SymbolValues::SymbolValues(std::vector<FieldSymbol> all) : symbols(std::move(all))
{
  for (const FieldSymbol &symbol : symbols)
  {
    Input &input = inputs[{symbol.field, symbol.order}];
    (symbol.component == 0 ? input.needs_value : input.needs_gradient) = true;
  }
}

fe::Usage SymbolValues::usage(unsigned n_fields) const
{
  fe::Usage result(n_fields);
  for (const FieldSymbol &symbol : symbols)
    result[symbol.field].at(symbol.order) = true;
  return result;
}

void SymbolValues::evaluate(PointBatches &points, const CellBatch &batch, const LocalState &state)
{
  n_points = points.n_points;
  for (auto &[key, input] : inputs)
  {
    input.values.resize(points.width());
    points.evaluate(batch, key.first, state.at(key.second), input.needs_value, input.needs_gradient,
                    input.values.data());
  }
}

const Batch *SymbolValues::of(const FieldSymbol &symbol) const
{
  return &inputs.at({symbol.field, symbol.order}).values[std::size_t{symbol.component} * n_points];
}

void Formulas::bind(PointBatches &points, const CellBatch &batch, double t, const LocalState &state)
{
  fields.evaluate(points, batch, state);
  points.bind(batch, program);
  program.set_time(t);
  for (const FieldSymbol &symbol : fields.symbols)
    program.set(symbol.variable(), lanes(fields.of(symbol)));
}

StreamlineTests::StreamlineTests(PointBatches &points, Formulas &flow, double t,
                                 const LocalState &state)
    : points(points), strong(points.n_points), places(points.spaces.cells()->size())
{
  const unsigned dim = points.spaces.dim();
  const unsigned n = points.n_points;
  std::vector<Batch> reference(std::size_t{dim} * n);
  for (const CellBatch &batch : points.batches)
  {
    flow.evaluate(points, batch, t, state);
    for (unsigned axis = 0; axis < dim; ++axis)
      std::copy_n(flow.output(axis), n, &reference[std::size_t{axis} * n]);
    points.transform(batch, false, reference.data());

    Batch tau{};
    for (unsigned lane = 0; lane < batch.n_cells; ++lane)
    {
      places[batch.cells.at(lane)] = {&batch, lane};
      CellFlow sums;
      for (unsigned q = 0; q < n; ++q)
      {
        const double weight = batch.weights[q][lane];
        double square = 0;
        for (unsigned axis = 0; axis < dim; ++axis)
        {
          square += std::pow(reference[axis * n + q][lane], 2);
          sums.speed_squared += weight * std::pow(flow.output(axis)[q][lane], 2);
        }
        sums.volume += weight;
        sums.rate += weight * std::sqrt(square);
        sums.diffusion += weight * flow.output(dim)[q][lane];
      }
      tau[lane] = stabilisation(sums, points.spaces.element(0).node_degree);
    }
    for (unsigned k = 0; k < dim * n; ++k)
      directions.push_back(tau * flow.output(k / n)[k % n]);
  }
}

void StreamlineTests::add_to(const CellBatch &batch, Batch *terms)
{
  const std::size_t n = points.n_points;
  Batch *flux = terms + n;
  std::copy_n(terms, n, strong.begin());
  points.subtract_divergence(batch, flux, strong.data());
  const std::size_t size = n * points.spaces.dim();
  const Batch *direction = &directions[(&batch - points.batches.data()) * size];
  for (std::size_t k = 0; k < size; ++k)
    flux[k] += direction[k] * strong[k % n];
}

void StreamlineTests::add_transposed(const CellBatch &batch, Batch *tests)
{
  const std::size_t n = points.n_points;
  const std::size_t size = n * points.spaces.dim();
  const Batch *direction = &directions[(&batch - points.batches.data()) * size];
  std::ranges::fill(strong, Batch{});
  for (std::size_t k = 0; k < size; ++k)
    strong[k % n] += direction[k] * tests[n + k];
  for (std::size_t q = 0; q < n; ++q)
    tests[q] += strong[q];
  points.subtract_transposed_divergence(batch, strong.data(), tests + n);
}

void StreamlineTests::add_to_moments(unsigned field, unsigned cell, std::vector<double> &moments)
{
  const auto [batch, lane] = places[cell];
  const unsigned n = points.n_points;
  Matrix &matrix = to_points[{batch->group, field}];
  if (matrix.rows == 0)
  {
    const Matrix values = points.spaces.dofs->elements->tabulate(field, batch->group->rule.points);
    matrix = values;
    for (std::size_t k = 0; k < matrix.entries.size(); ++k)
      matrix.entries[k] *= batch->group->rule.weights[k / matrix.columns];
    matrix = matrix * inverse(transpose(values) * matrix);
  }
  const std::size_t size = points.width() - n;
  const Batch *direction = &directions[(batch - points.batches.data()) * size];
  std::vector<Batch> terms(points.width());
  for (std::size_t k = 0; k < size; ++k)
    terms[n + k][lane] = dot(&matrix(k % n, 0), moments.data(), moments.size()) *
                         direction[k][lane] / batch->weights[k % n][lane];
  for (std::size_t i = 0; const Batch &moment : points.integrate(*batch, field, true, terms.data()))
    moments[i++] += moment[lane];
}
} // namespace slabfem::general
