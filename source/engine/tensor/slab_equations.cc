#include <slabfem/engine/tensor/slab_equations.h>

#include <slabfem/base/error.h>
#include <slabfem/solver/assembly.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace slabfem::tensor
{
namespace
{
/// Padded with zeros where the matrix ends.
Matrix columns_of(const Matrix &matrix, unsigned first, unsigned count)
{
  Matrix result(matrix.rows, count);
  for (unsigned i = 0; i < matrix.rows; ++i)
    for (unsigned j = 0; j < count && first + j < matrix.columns; ++j)
      result(i, j) = matrix(i, first + j);
  return result;
}

/// On the stages of the trial field, without the channels that read only known vectors.
StageTerm on_stages(const StageTerm &term, unsigned n_stages)
{
  const Matrix trial = columns_of(term.channels.trial, term.trial * n_stages, n_stages);
  std::vector<unsigned> kept;
  for (unsigned c = 0; c < trial.rows; ++c)
    if (dot(&trial.entries[c * n_stages], &trial.entries[c * n_stages], n_stages) > 0 ||
        term.coefficients.size() == 1)
      kept.push_back(c);
  Matrix selection(kept.size(), trial.rows);
  StageTerm result{term.pairing, {}, {}, term.test, term.trial};
  for (unsigned k = 0; k < kept.size(); ++k)
  {
    selection(k, kept[k]) = 1;
    if (k == 0 || term.coefficients.size() > 1)
      result.coefficients.push_back(term.coefficients[kept[k]]);
  }
  result.channels = {selection * trial, term.channels.test * transpose(selection)};
  return result;
}

struct TensorPreconditioner : SlabPreconditioner
{
  TensorPreconditioner(TensorDiscretization &discretization, const StageSystem &system,
                       const Strategy &strategy)
      : stages(discretization.hierarchies, discretization.kernel, system, strategy)
  {
  }
  void apply(const BlockVector &residual, BlockVector &result) override
  {
    stages.apply(residual, result);
  }

  StagePreconditioner stages;
};

/// The slope of a conserved quantity may change by orders of magnitude within a slab, as at a
/// melting point. Freezing it in time then fails, so all stages are factorised together.
struct WholeInverse : SlabPreconditioner
{
  explicit WholeInverse(const BlockOperator &jacobian) : inverse(factorise(assemble(jacobian))) {}

  void apply(const BlockVector &residual, BlockVector &result) override
  {
    const std::size_t width = residual.n_blocks();
    right.resize(residual.n_owned() * width);
    left.resize(right.size());
    for (std::size_t k = 0; k < right.size(); ++k)
      right[k] = residual[k % width][k / width];
    inverse->solve(right.data(), left.data());
    result.set_zero();
    for (std::size_t k = 0; k < left.size(); ++k)
      result[k % width][k / width] = left[k];
  }

  std::unique_ptr<SparseInverse> inverse;
  std::vector<double> right, left;
};
} // namespace

TensorEquations::TensorEquations(TensorDiscretization &discretization, const TimeMatrices &matrices,
                                 const BlockVector &blocks, ExtraTerms extra_terms)
    : SlabEquations(matrices), discretization(discretization), context(discretization.context),
      space(discretization.space), extra(std::move(extra_terms)),
      linear(space, discretization.kernel, matrices.n_blocks, matrices.n_unknowns()),
      jacobian(space, discretization.kernel, matrices.n_unknowns(), matrices.n_unknowns()),
      pointwise(discretization.pointwise_terms(matrices))
{
  std::vector<const Space *> row_spaces;
  for (unsigned block = 0; block < matrices.n_unknowns(); ++block)
    row_spaces.push_back(&discretization.space_of(block / matrices.n_stages));
  jacobian.set_row_spaces(std::move(row_spaces));
  frozen.modes = matrices.modes;
  frozen.is_solved = matrices.is_solved;

  if (auto &streamlines = discretization.compiled.streamlines)
  {
    BlockVector start = blocks.slice(matrices.n_unknowns(), context.layout.size());
    space.expand(start);
    frozen.streamline = streamlines->direction(
        space, discretization.kernel,
        state_at(context.layout, matrices.middle(), 0, start.n_blocks()), start);
  }
  cell_moments.emplace(space, discretization.kernel, frozen.streamline);
  linear.set_streamline(frozen.streamline);
  jacobian.set_streamline(frozen.streamline);

  for (const StageTerm &term : discretization.linear_terms(matrices))
    add_linear(term);
  add_memory();
  for (const auto &group : pointwise)
    for (const StageTerm &term : group->jacobian(matrices))
      add_to_jacobian(term);
  add_linear_boundary_terms();
}

void TensorEquations::add_linear(const StageTerm &term)
{
  if (!matrices.is_solved[term.test])
    return;
  linear.add(term.pairing,
             {term.channels.trial, matrices.into_rows_of(term.test, term.channels.test)},
             term.coefficients);
  add_to_jacobian(term);
}

void TensorEquations::add_to_jacobian(const StageTerm &term)
{
  whole_terms.push_back(term);
  const StageTerm own = on_stages(term, matrices.n_stages);
  if (!matrices.is_solved[term.test] || !matrices.is_solved[term.trial] || own.coefficients.empty())
    return;
  jacobian.add(own.pairing,
               {transpose(matrices.into_rows_of(own.trial, transpose(own.channels.trial))),
                matrices.into_rows_of(own.test, own.channels.test)},
               own.coefficients);
  frozen.terms.push_back(own);
}

void TensorEquations::add_memory()
{
  for (const ExtraTerms::MemoryFlux &flux : extra.memory)
    add_linear({Pairing::diffusion,
                Channels::kronecker(flux.time),
                {SampledCoefficient(discretization.kernel, {flux.coefficient}, 0)}});
}

void TensorEquations::add_linear_boundary_terms()
{
  const std::vector<BoundaryTerm> &terms = context.split.boundary;
  for (std::size_t k = 0; k < terms.size(); ++k)
    if (terms[k].is_linear && matrices.is_solved[terms[k].field])
      sample_boundary(k, nullptr);
  n_linear_slopes = slopes.size();
  double square = 0;
  for (const BoundarySlope &slope : slopes)
  {
    add_slope(linear, slope);
    add_slope(jacobian, slope);
    for (const std::vector<double> &values : slope.values)
      square += dot(values.data(), values.data(), values.size());
  }
  if (!slopes.empty() && space.communicator().any(!std::isfinite(square)))
    throw RunError("a Robin coefficient is not finite (NaN or infinity)");
}

BoundaryFormula::Samples TensorEquations::sample_boundary(std::size_t index,
                                                          const BlockVector *blocks)
{
  const BoundaryTerm &term = context.split.boundary[index];
  BoundaryFormula &formula = discretization.compiled.boundary[index];
  auto samples = formula.sample(discretization.faces_of(term.parts), matrices.terms, blocks);
  for (std::size_t k = 0; k < formula.symbols.size(); ++k)
  {
    for (std::vector<double> &values : samples[1 + k])
      for (double &value : values)
        value = term.is_linear || std::isfinite(value) ? -value : 0;
    slopes.push_back({&term, formula.symbols[k], std::move(samples[1 + k])});
  }
  return std::move(samples[0]);
}

void TensorEquations::add_slope(BlockOperator &target, const BoundarySlope &slope) const
{
  const Matrix &trial = matrices.terms.trial[slope.symbol.field].at(slope.symbol.order);
  target.add_boundary_mass(discretization.faces_of(slope.term->parts),
                           {columns_of(trial, 0, target.n_inputs),
                            matrices.into_rows_of(slope.term->field, matrices.terms.test.weights)},
                           slope.values, slope.symbol.component);
}

void TensorEquations::compute_load()
{
  const Timings::Scope scope(context.timings, "source");
  const unsigned n = matrices.n_stages;
  for (unsigned field = 0; field < matrices.n_fields(); ++field)
  {
    BlockVector own =
        matrices.is_solved[field]
            ? discretization.load.integrate(field, matrices.source, extra.kernel, frozen.streamline)
            : space.create_vector(n);
    for (unsigned i = 0; i < n && extra.transfer_defect.n_blocks() > 0; ++i)
      add_scaled(own[i], matrices.conserved.test.weights(i, 0), extra.transfer_defect[field],
                 own.n_owned());
    if (field == 0)
      load = std::move(own);
    else
      load.append(own);
  }

  double square = 0;
  for (unsigned block = 0; block < load.n_blocks(); ++block)
  {
    const std::vector<unsigned> &fixed = jacobian.row_space(block).dirichlet_unknowns();
    for (const unsigned index : fixed)
      load[block][index] = std::isfinite(load[block][index]) ? load[block][index] : 0;
    square += dot(load[block], load[block], load.n_owned());
  }
  if (space.communicator().any(!std::isfinite(square)))
    throw RunError("the source or a boundary flux is not finite (NaN or infinity)");

  BlockVector product = space.create_vector(extra.memory.empty() ? 0 : n);
  for (ExtraTerms::MemoryFlux &flux : extra.memory)
  {
    BlockOperator diffusion(space, discretization.kernel, n, n);
    diffusion.add(Pairing::diffusion, Channels::kronecker(Matrix::identity(n)),
                  {SampledCoefficient(discretization.kernel, {flux.coefficient}, 0)});
    diffusion.integrate(flux.past, product);
    space.condense(product);
    load.add(-1, product);
  }
}

void TensorEquations::impose_dirichlet(BlockVector &blocks) const
{
  for (unsigned field = 0; field < matrices.n_fields(); ++field)
    if (matrices.is_solved[field])
      discretization.compiled.dirichlet.impose(
          discretization.space_of(field), field, matrices.dirichlet[field],
          matrices.dirichlet_derivative, blocks, field * matrices.n_stages);
}

void TensorEquations::integrate(BlockVector &blocks, BlockVector &residual, Linearization kind)
{
  if (load.n_blocks() == 0)
    compute_load();
  linear.integrate(blocks, residual);
  for (const auto &group : pointwise)
    group->integrate(matrices, blocks, kind, frozen.streamline, residual);
  cut_slopes.clear();
  for (CutTerm &cut : discretization.cut_terms)
    cut_slopes.push_back(matrices.is_solved[cut.term.field]
                             ? cut.integrate(matrices, blocks, *cell_moments, residual)
                             : std::vector<CutTerm::Slope>());

  slopes.resize(n_linear_slopes);
  const std::vector<BoundaryTerm> &terms = context.split.boundary;
  for (std::size_t k = 0; k < terms.size(); ++k)
    if (!terms[k].is_linear && matrices.is_solved[terms[k].field])
      for (unsigned block = terms[k].field * matrices.n_stages;
           const std::vector<double> &values :
           tested(-1 * matrices.terms.test.weights, sample_boundary(k, &blocks)))
        discretization.faces_of(terms[k].parts).integrate(values.data(), residual[block++]);
  if (slopes.size() > n_linear_slopes)
  {
    jacobian.clear_boundary_terms();
    for (const BoundarySlope &slope : slopes)
      add_slope(jacobian, slope);
  }
  space.condense(residual);
  residual.add(-1, load);
}

void TensorEquations::evaluate(BlockVector &blocks, BlockVector &residual, Linearization kind)
{
  integrate(blocks, residual, kind);
  zero_dirichlet_rows(residual);
}

void TensorEquations::zero_dirichlet_rows(BlockVector &residual) const
{
  for (unsigned block = 0; block < residual.n_blocks(); ++block)
    for (const unsigned index : jacobian.row_space(block).dirichlet_unknowns())
      residual[block][index] = 0;
}

void TensorEquations::apply_jacobian(BlockVector &direction, BlockVector &result) const
{
  jacobian.integrate(direction, result);
  for (std::size_t k = 0; k < cut_slopes.size(); ++k)
    discretization.cut_terms[k].apply(cut_slopes[k], direction, *cell_moments, result);
  space.condense(result);
  zero_dirichlet_rows(result);
}

bool TensorEquations::varies() const
{
  return is_nonlinear() || std::ranges::any_of(context.split.linear, &FormBlock::depends_on_time) ||
         std::ranges::any_of(context.split.boundary, [](const BoundaryTerm &term)
                             { return term.flux.depends_on(Variable::t); });
}

std::optional<KroneckerSum> TensorEquations::as_kronecker_sum() const
{
  const auto is_symmetric = [](const StageTerm &term)
  { return term.pairing != Pairing::convection && term.pairing != Pairing::drift; };
  if (matrices.n_fields() > 1 || varies() || frozen.streamline || frozen.terms.empty() ||
      !std::ranges::all_of(frozen.terms, is_symmetric))
    return {};

  const unsigned n_terms = frozen.terms.size() + slopes.size();
  const auto forms = std::make_shared<BlockOperator>(space, discretization.kernel, 1, n_terms);
  KroneckerSum sum{{},
                   [forms](BlockVector &source, BlockVector &result)
                   { forms->apply(source, result); },
                   space.dirichlet_unknowns()};
  const auto into_next = [&](Matrix time)
  {
    Channels channels{Matrix::identity(1), Matrix(n_terms, 1)};
    channels.test(sum.time.size(), 0) = 1;
    sum.time.push_back(std::move(time));
    return channels;
  };
  for (const StageTerm &term : frozen.terms)
    forms->add(term.pairing, into_next(term.channels.test * term.channels.trial),
               term.coefficients);
  for (const auto &[term, symbol, values] : slopes)
    forms->add_boundary_mass(
        discretization.faces_of(term->parts),
        into_next(matrices.terms.test.weights *
                  columns_of(matrices.terms.trial[0].at(symbol.order), 0, matrices.n_stages)),
        {values.front()}, symbol.component);
  return sum;
}

/// The preconditioner's boundary term has no time matrix, and takes the mean of the diagonal. Of a
/// slope that depends on the fields, it takes the mean too.
Expression TensorEquations::robin_coefficient(const BoundarySlope &slope) const
{
  const Matrix time =
      matrices.terms.test.weights * matrices.terms.trial[slope.symbol.field].at(slope.symbol.order);
  double weight = 0;
  for (unsigned i = 0; i < matrices.n_stages; ++i)
    weight += time(i, slope.symbol.field * matrices.n_stages + i) / matrices.n_stages;
  if (slope.term->is_linear)
    return -weight * slope.term->flux.derivative(slope.symbol.variable())
                         .substitute(Variable::t, matrices.middle());
  std::array<double, 2> sums{};
  for (const std::vector<double> &values : slope.values)
    sums = {std::accumulate(values.begin(), values.end(), sums[0]), sums[1] + values.size()};
  space.communicator().sum(sums);
  return sums[1] > 0 ? weight * sums[0] / sums[1] : 0;
}

std::unique_ptr<SlabPreconditioner>
TensorEquations::create_preconditioner(const Strategy &strategy) const
{
  if (strategy.type == SolverType::direct && matrices.n_stages > 1 && is_nonlinear() &&
      std::ranges::count(matrices.is_solved, false) == 0 &&
      std::ranges::any_of(context.form.fields,
                          [](const FieldEquation &field) { return !field.conserved.is_zero(); }))
    return std::make_unique<WholeInverse>(jacobian);
  return create_preconditioner(frozen, strategy);
}

std::unique_ptr<SlabPreconditioner>
TensorEquations::create_preconditioner(StageSystem system, const Strategy &strategy) const
{
  system.robin_coefficients.resize(matrices.n_fields());
  for (const BoundarySlope &slope : slopes)
    if (slope.symbol.field == slope.term->field && slope.symbol.component == 0)
    {
      const Expression coefficient = robin_coefficient(slope);
      for (const unsigned part : slope.term->parts)
      {
        Expression &sum = system.robin_coefficients[slope.term->field][part];
        sum = sum + coefficient;
      }
    }
  return std::make_unique<TensorPreconditioner>(discretization, system, strategy);
}

bool TensorEquations::is_served_by(const SlabPreconditioner &preconditioner) const
{
  return serves(preconditioner, frozen);
}

bool TensorEquations::serves(const SlabPreconditioner &preconditioner, const StageSystem &system)
{
  const auto *by_modes = dynamic_cast<const TensorPreconditioner *>(&preconditioner);
  return by_modes != nullptr && by_modes->stages.suits(system);
}

void TensorEquations::check_coefficients() const
{
  for (const auto &group : pointwise)
    group->check_coefficients();
}
} // namespace slabfem::tensor
