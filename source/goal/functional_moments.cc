#include <slabfem/goal/functional_moments.h>

#include <slabfem/mesh/locate_points.h>
#include <slabfem/space/cell_kernel.h>
#include <slabfem/space/cut_quadrature.h>

#include <cmath>

namespace slabfem
{
namespace
{
/// Further points an axis for an integrand in gradients that may jump or peak inside cells.
constexpr unsigned points_for_cuts = 6;

std::vector<Expression> derivatives_of(const Expression &formula)
{
  std::vector<Expression> result;
  for (const FieldSymbol &symbol : field_symbols(formula))
    result.push_back(formula.derivative(symbol.variable()));
  return result;
}

bool has_gradients(const std::vector<FieldSymbol> &symbols)
{
  return std::ranges::any_of(symbols, &FieldSymbol::component);
}

/// Where a derivative does not exist, as that of |∇u| at 0, it counts as 0.
template <typename Value>
Value finite_part(Value value)
{
  return value * 0.0 == 0 ? value : Value{};
}
} // namespace

Slopes::Slopes(const Expression &formula)
    : formula(formula), symbols(field_symbols(formula)), derivatives(derivatives_of(formula)),
      inputs(field_symbols(derivatives)), program(derivatives)
{
}

FunctionalMoments::FunctionalMoments(std::shared_ptr<const Cells> own_cells, unsigned degree,
                                     unsigned n_points, double weight_exponent,
                                     std::vector<double> times)
    : cells(std::move(own_cells)), degree(degree), n_nodes(power(degree + 1, cells->dim)),
      gauss(gauss_rule(n_points)), weight_exponent(weight_exponent), times(std::move(times))
{
}

double *FunctionalMoments::on_cell(AtTimes &all, const FieldSymbol &symbol, unsigned time,
                                   unsigned cell) const
{
  return &all.at({symbol.field, symbol.order})[time].values[std::size_t{cell} * n_nodes];
}

void FunctionalMoments::add_on_cells(Slopes &slopes)
{
  const bool is_finer = has_gradients(slopes.symbols) && !CutRules({slopes.formula}).is_smooth();
  const unsigned n_axis = gauss.points.size() + (is_finer ? points_for_cuts : 0);
  CellKernel kernel(cells, degree, std::min(n_axis, max_points), weight_exponent);
  const std::size_t n = kernel.n_points();
  // By field and order, the value and the gradient at the points: of it, and of its slopes.
  std::map<std::pair<unsigned, unsigned>, std::vector<Batch>> values, terms;
  for (const FieldSymbol &symbol : slopes.inputs)
    values[{symbol.field, symbol.order}].resize(n * (1 + cells->dim));
  std::vector<Batch> nodal(n_nodes);
  for (unsigned batch = 0; batch < n_batches(*cells); ++batch)
  {
    kernel.select(batch);
    kernel.bind(slopes.program);
    for (unsigned j = 0; j < times.size(); ++j)
    {
      for (auto &[key, own] : values)
      {
        gather(*cells, fields.at(key)[j], 0, batch, nodal.data());
        kernel.evaluate(nodal.data(), own.data(), has_gradients(slopes.inputs) ? &own[n] : nullptr);
      }
      for (const FieldSymbol &symbol : slopes.inputs)
        slopes.program.set(symbol.variable(),
                           lanes(&values[{symbol.field, symbol.order}][symbol.component * n]));
      slopes.program.set_time(times[j]);
      slopes.program.run();

      for (const FieldSymbol &symbol : slopes.symbols)
        terms[{symbol.field, symbol.order}].assign(n * (1 + cells->dim), Batch{});
      for (unsigned k = 0; const FieldSymbol &symbol : slopes.symbols)
        std::ranges::transform(std::span(batches(slopes.program.output(k++)), n),
                               &terms[{symbol.field, symbol.order}][symbol.component * n],
                               [&](Batch slope) { return factors[j] * finite_part(slope); });
      for (auto &[key, own] : terms)
      {
        kernel.integrate(own.data(), has_gradients(slopes.symbols) ? &own[n] : nullptr,
                         nodal.data());
        double *sums = on_cell(moments, {key.first, key.second}, j, batch * n_lanes);
        for (unsigned lane = 0; lane < n_lanes && batch * n_lanes + lane < cells->size(); ++lane)
          for (const Batch &moment : nodal)
            *sums++ += moment[lane];
      }
    }
  }
  add_cuts(slopes, {});
}

void FunctionalMoments::add_cuts(Slopes &slopes, const std::set<unsigned> &parts)
{
  CutRules rules({slopes.formula});
  if (rules.is_smooth() || has_gradients(slopes.symbols))
    return;
  CutQuadrature quadrature(*cells, rules, parts, gauss, weight_exponent);
  const std::vector<double> nodes = lobatto_rule(degree + 1).points;
  for (unsigned j = 0; j < times.size(); ++j)
  {
    const auto add_cut = [&](const CutPoints &points)
    {
      const CutBasis basis(cells->dim, nodes, points);
      points.bind(slopes.program);
      std::vector<std::vector<double>> values;
      values.reserve(slopes.inputs.size());
      for (const FieldSymbol &symbol : slopes.inputs)
      {
        values.push_back(basis.evaluate(on_cell(fields, symbol, j, points.cell)));
        slopes.program.set(symbol.variable(), values.back().data());
      }
      slopes.program.set_time(times[j]);
      slopes.program.run();
      for (unsigned k = 0; const FieldSymbol &symbol : slopes.symbols)
      {
        std::vector<double> nodal(n_nodes);
        basis.integrate(slopes.program.output(k++), nodal.data());
        add_scaled(on_cell(moments, symbol, j, points.cell), factors[j], nodal.data(), n_nodes);
      }
    };
    quadrature.for_each(times[j], times.size() > 1, add_cut);
  }
}

void FunctionalMoments::add_at_point(Slopes &slopes, const Point &point)
{
  const std::optional<Location> location = locate_points(*cells, {&point, 1}).front();
  if (!location)
    return;
  const ReferenceBox box{location->reference, location->reference};
  CellPatch patch(*cells, gauss_rule(1), 0);
  PatchBasis basis(cells->dim, degree, {0.5});
  patch.select(location->cell, box);
  basis.select(box);
  add_on_patch(slopes, location->cell, patch, basis, {1.0});
}

void FunctionalMoments::add_on_part(Slopes &slopes, unsigned part, const CellField *weight)
{
  CellPatch patch(*cells, gauss, weight_exponent);
  PatchBasis basis(cells->dim, degree, gauss.points);
  for (const BoundaryFace &face : cells->boundary_faces)
    if (face.id == part)
    {
      patch.select(face.cell, face_box(face.face));
      basis.select(face_box(face.face));
      std::vector weights(patch.weights.size(), 1.0);
      if (weight != nullptr)
        basis.evaluate(&weight->values[std::size_t{face.cell} * n_nodes], weights.data());
      std::ranges::transform(weights, patch.weights, weights.begin(), std::multiplies());
      add_on_patch(slopes, face.cell, patch, basis, weights);
    }
  if (weight == nullptr)
    add_cuts(slopes, {part});
}

void FunctionalMoments::add_on_patch(Slopes &slopes, unsigned cell, const CellPatch &patch,
                                     const PatchBasis &basis, const std::vector<double> &weights)
{
  const std::size_t n = weights.size();
  // The reference derivatives that make up a component, with their factors at a point.
  const auto derivatives = [&](const FieldSymbol &symbol)
  { return symbol.component == 0 ? std::pair(-1, 0) : std::pair(0, static_cast<int>(cells->dim)); };
  const auto metric = [&](const FieldSymbol &symbol, int axis, std::size_t q)
  { return axis < 0 ? 1 : patch.inverse_jacobians[q].at(axis).at(symbol.component - 1); };

  bind_patch(patch, cells->materials[cell], materials, slopes.program);
  std::vector<double> part(n), nodal(n_nodes);
  for (unsigned j = 0; j < times.size(); ++j)
  {
    std::vector values(slopes.inputs.size(), std::vector<double>(n));
    for (unsigned k = 0; const FieldSymbol &symbol : slopes.inputs)
    {
      for (auto [axis, end] = derivatives(symbol); axis < end; ++axis)
      {
        basis.evaluate(on_cell(fields, symbol, j, cell), part.data(), axis);
        for (std::size_t q = 0; q < n; ++q)
          values[k][q] += metric(symbol, axis, q) * part[q];
      }
      slopes.program.set(symbol.variable(), values[k++].data());
    }
    slopes.program.set_time(times[j]);
    slopes.program.run();
    for (unsigned k = 0; k < slopes.symbols.size(); ++k)
      for (auto [axis, end] = derivatives(slopes.symbols[k]); axis < end; ++axis)
      {
        for (std::size_t q = 0; q < n; ++q)
          part[q] = weights[q] * metric(slopes.symbols[k], axis, q) *
                    finite_part(slopes.program.output(k)[q]);
        basis.test(part.data(), nodal.data(), axis);
        add_scaled(on_cell(moments, slopes.symbols[k], j, cell), factors[j], nodal.data(), n_nodes);
      }
  }
}
} // namespace slabfem
