#include <slabfem/engine/dealii/form_integrals.h>

namespace slabfem::general
{
namespace
{
/// Holds f₀ and f₁ of each field at the points of a batch, and integrates them.
class Tester
{
public:
  Tester(CompiledTerms &terms, PointBatches &points, std::shared_ptr<StreamlineTests> streamline)
      : terms(terms), points(points), streamline(std::move(streamline)),
        store(std::size_t{points.width()} * points.spaces.n_fields())
  {
  }

  Batch *of(const CompiledTerms::Test &test)
  {
    return store.data() + test.field * points.width() + test.component * points.n_points;
  }
  void clear(unsigned field) { std::fill_n(of({field}), points.width(), Batch{}); }
  void clear()
  {
    for (const auto &[field, has_flux] : terms.tested)
      clear(field);
  }

  const std::vector<Batch> &integrate(const CellBatch &batch, unsigned field, bool has_flux)
  {
    return points.integrate(batch, field, stabilise(batch, field) || has_flux, of({field}));
  }
  void add_moments(const CellBatch &batch, LocalVector &moments)
  {
    for (const auto &[field, has_flux] : terms.tested)
      points.add_moments(batch, field, stabilise(batch, field) || has_flux, of({field}), moments);
  }

  /// The transpose of that: the factors of f₀ and f₁, for one test function.
  void evaluate(const CellBatch &batch, const LocalVector &tests)
  {
    for (const auto &[field, has_flux] : terms.tested)
    {
      points.evaluate(batch, field, tests, true, has_flux || streamline, of({field}));
      if (streamline)
        streamline->add_transposed(batch, of({field}));
    }
  }

  CompiledTerms &terms;
  PointBatches &points;

private:
  bool stabilise(const CellBatch &batch, unsigned field)
  {
    if (streamline)
      streamline->add_to(batch, of({field}));
    return streamline != nullptr;
  }

  std::shared_ptr<StreamlineTests> streamline;
  std::vector<Batch> store;
};

class PointwiseDerivative : public fe::Derivative
{
public:
  PointwiseDerivative(Tester own_tester, double t, const LocalState &state, bool is_picard)
      : tester(std::move(own_tester)), terms(tester.terms), points(tester.points),
        is_picard(is_picard)
  {
    using enum CompiledTerms::InPicard;
    coefficients.reserve(points.batches.size() * terms.treatments.size() * points.n_points);
    for (const CellBatch &batch : points.batches)
    {
      if (!terms.treatments.empty())
        terms.slope_formulas->evaluate(points, batch, t, state);
      for (unsigned k = 0; k < terms.treatments.size(); ++k)
        for (const Batch value : std::span(terms.slope_formulas->output(k), points.n_points))
          // Where the derivative does not exist, as that of √u at 0, Newton's method omits it.
          coefficients.push_back(terms.kind.is_linear ? value
                                 : is_picard && terms.treatments[k] == non_negative
                                     ? (value * 0.0 == 0 && value > 0 ? value : Batch{})
                                     : (value * 0.0 == 0 ? value : Batch{}));
    }
  }

  void apply(const LocalState &direction, LocalVector &result) const override
  {
    SymbolValues &fields = terms.values->fields;
    for (const CellBatch &batch : points.batches)
    {
      fields.evaluate(points, batch, direction);
      tester.clear();
      for (const CompiledTerms::Slope &slope : terms.slopes)
        add_product(batch, slope, fields.of(slope.symbol), tester.of(slope.test));
      tester.add_moments(batch, result);
    }
  }

  void apply_transposed(const LocalVector &tests, LocalState &result) const override
  {
    // By field and order, the slopes in its value and gradient.
    std::map<std::pair<unsigned, unsigned>, std::vector<CompiledTerms::Slope>> columns;
    for (const CompiledTerms::Slope &slope : terms.slopes)
      columns[{slope.symbol.field, slope.symbol.order}].push_back(slope);
    std::vector<Batch> sums;
    for (const CellBatch &batch : points.batches)
    {
      tester.evaluate(batch, tests);
      for (const auto &[column, slopes] : columns)
      {
        sums.assign(points.width(), Batch{});
        bool has_flux = false;
        for (const CompiledTerms::Slope &slope : slopes)
        {
          const std::size_t component = slope.symbol.component;
          add_product(batch, slope, tester.of(slope.test), &sums[component * points.n_points]);
          has_flux = has_flux || component > 0;
        }
        points.add_moments(batch, column.first, has_flux, sums.data(), result.at(column.second));
      }
    }
  }

private:
  void add_product(const CellBatch &batch, const CompiledTerms::Slope &slope, const Batch *values,
                   Batch *sum) const
  {
    using enum CompiledTerms::InPicard;
    const unsigned n = points.n_points;
    if (is_picard &&
        (slope.treatment == dropped || (slope.treatment == non_negative && slope.constant < 0)))
      return;
    if (!slope.output)
    {
      for (unsigned q = 0; q < n; ++q)
        sum[q] += slope.constant * values[q];
      return;
    }
    const std::size_t index = &batch - points.batches.data();
    const Batch *factors = &coefficients[(index * terms.treatments.size() + *slope.output) * n];
    for (unsigned q = 0; q < n; ++q)
      sum[q] += factors[q] * values[q];
  }

  /// Fills one block of each lane's matrix, column by column.
  void fill_block(const CellBatch &batch, const std::vector<CompiledTerms::Slope> &slopes,
                  std::span<Matrix> locals) const
  {
    const unsigned test = slopes.front().test.field;
    const unsigned trial = slopes.front().symbol.field;
    const bool has_flux = std::ranges::any_of(slopes, [](const CompiledTerms::Slope &slope)
                                              { return slope.test.component > 0; });
    const std::vector<unsigned> &rows = points.spaces.element(test).functions;
    std::vector<Batch> shape(points.width());
    for (unsigned j = 0; const unsigned column : points.spaces.element(trial).functions)
    {
      points.evaluate_shape(batch, trial, j++, shape.data());
      tester.clear(test);
      for (const CompiledTerms::Slope &slope : slopes)
        add_product(batch, slope, &shape[std::size_t{slope.symbol.component} * points.n_points],
                    tester.of(slope.test));
      const double *moments = lanes(tester.integrate(batch, test, has_flux).data());
      for (std::size_t i = 0; i < rows.size(); ++i)
        for (unsigned lane = 0; lane < batch.n_cells; ++lane)
          locals[lane](rows[i], column) = moments[i * n_lanes + lane];
    }
  }

  void assemble(unsigned order, const fe::Coupling &coupling,
                fe::AssembledMatrix &result) const override
  {
    std::map<std::pair<unsigned, unsigned>, std::vector<CompiledTerms::Slope>> blocks;
    for (const CompiledTerms::Slope &slope : terms.slopes)
      if (slope.symbol.order == order && coupling[slope.test.field][slope.symbol.field])
        blocks[{slope.test.field, slope.symbol.field}].push_back(slope);
    const fe::Dofs &dofs = *points.spaces.dofs;
    std::vector locals(n_lanes, Matrix(dofs.dofs_per_cell, dofs.dofs_per_cell));
    for (const CellBatch &batch : points.batches)
    {
      for (const auto &[fields, slopes] : blocks)
        fill_block(batch, slopes, locals);
      for (unsigned lane = 0; lane < batch.n_cells && !blocks.empty(); ++lane)
        result.add(dofs.on_cell(batch.cells.at(lane)), locals[lane]);
    }
  }

  mutable Tester tester;
  CompiledTerms &terms;
  PointBatches &points;
  bool is_picard;
  /// Indexed [batch][output][point].
  std::vector<Batch> coefficients;
};

class FormIntegrals : public fe::Integrals
{
public:
  explicit FormIntegrals(Tester own_tester) : tester(std::move(own_tester))
  {
    const CompiledTerms &terms = tester.terms;
    usage = terms.values->fields.usage(tester.points.spaces.n_fields());
    is_linear = terms.kind.is_linear;
    has_constant_derivative = is_linear && !terms.depends_on_time;
  }

  void add_residual(double t, const LocalState &state, LocalVector &residual) override
  {
    Formulas &values = *tester.terms.values;
    for (const CellBatch &batch : tester.points.batches)
    {
      values.evaluate(tester.points, batch, t, state);
      tester.clear();
      for (unsigned k = 0; const CompiledTerms::Test &test : tester.terms.tests)
        std::copy_n(values.output(k++), tester.points.n_points, tester.of(test));
      tester.add_moments(batch, residual);
    }
  }

  std::shared_ptr<fe::Derivative> linearize(double t, const LocalState &state,
                                            bool is_picard) override
  {
    return std::make_shared<PointwiseDerivative>(tester, t, state, is_picard);
  }

private:
  Tester tester;
};
} // namespace

CompiledTerms::CompiledTerms(const std::vector<Integrand> &integrands, unsigned dim, Kind of_kind)
    : kind(std::move(of_kind))
{
  std::vector<Expression> outputs, derivatives;
  for (unsigned field = 0; field < integrands.size(); ++field)
    for (unsigned component = 0; component <= dim; ++component)
    {
      const Expression &formula =
          component == 0 ? integrands[field].value : integrands[field].flux.at(component - 1);
      if (formula.is_zero())
        continue;
      outputs.push_back(formula);
      tests.push_back({field, component});
      tested[field] = component > 0;
      depends_on_time = depends_on_time || formula.depends_on(Variable::t);
      for (const FieldSymbol &symbol : field_symbols(formula))
        add_slope(tests.back(), symbol, formula.derivative(symbol.variable()), derivatives);
    }
  values.emplace(outputs);
  if (!derivatives.empty())
    slope_formulas.emplace(derivatives);
}

void CompiledTerms::add_slope(const Test &test, const FieldSymbol &symbol,
                              const Expression &derivative, std::vector<Expression> &outputs)
{
  if (derivative.is_zero())
    return;
  Slope &slope = slopes.emplace_back(Slope{test, symbol, InPicard::kept, {}, 0});
  if (!kind.is_linear && kind.parts.empty() && symbol.field == test.field && symbol.component == 0)
    slope.treatment = test.component > 0 ? InPicard::dropped
                      : symbol.order == 0 && kind.rule != &TimeMatrices::conserved
                          ? InPicard::non_negative
                          : InPicard::kept;
  if (const std::optional<double> constant = derivative.constant())
  {
    slope.constant = *constant;
    return;
  }
  for (unsigned k = 0; k < outputs.size() && !slope.output; ++k)
    if (treatments[k] == slope.treatment && are_identical(outputs[k], derivative))
      slope.output = k;
  if (slope.output)
    return;
  slope.output = outputs.size();
  outputs.push_back(derivative);
  treatments.push_back(slope.treatment);
}

std::shared_ptr<fe::Integrals> form_integrals(CompiledTerms &terms, PointBatches &points,
                                              std::shared_ptr<StreamlineTests> streamline)
{
  return std::make_shared<FormIntegrals>(Tester(terms, points, std::move(streamline)));
}
} // namespace slabfem::general
