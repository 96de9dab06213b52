#include <slabfem/engine/dealii/equations.h>

#include <slabfem/base/error.h>

#include <cmath>

namespace slabfem::general
{
GeneralEquations::GeneralEquations(GeneralDiscretization &discretization,
                                   const TimeMatrices &matrices, const BlockVector &blocks,
                                   ExtraTerms extra_terms)
    : SlabEquations(matrices), discretization(discretization), context(discretization.context),
      space(discretization.space), extra(std::move(extra_terms))
{
  if (std::optional<Formulas> &flow = discretization.compiled.flow)
    streamlines = [&flow, t = matrices.middle(),
                   start = discretization.local_state(
                       space, *flow, blocks.slice(matrices.n_unknowns(), context.layout.size())),
                   known = std::map<PointBatches *, std::shared_ptr<StreamlineTests>>()](
                      PointBatches &points) mutable
    {
      std::shared_ptr<StreamlineTests> &tests = known[&points];
      if (!tests)
        tests = std::make_shared<StreamlineTests>(points, *flow, t, start);
      return tests;
    };

  for (const std::shared_ptr<Summand> &summand : discretization.summands(streamlines))
  {
    FieldsInTime rule = matrices.*summand->rule;
    // Then the test weights may act before the integrals, which are needed once a stage.
    if (summand->integrals->is_linear && summand->integrals->has_constant_derivative)
    {
      for (std::array<Matrix, 3> &of_field : rule.trial)
        for (Matrix &trial : of_field)
          trial = trial.rows > 0 ? rule.test.weights * trial : trial;
      rule.test = {std::vector(matrices.n_stages, matrices.middle()),
                   Matrix::identity(matrices.n_stages)};
    }
    add_term(summand, std::move(rule), nullptr);
  }
  for (const ExtraTerms::MemoryFlux &flux : extra.memory)
    add_term(discretization.summand_of(discretization.compiled.memory_term(flux.coefficient),
                                       streamlines),
             rule_of(flux, matrices), &flux.past);
}

void GeneralEquations::add_term(std::shared_ptr<Summand> summand, FieldsInTime rule,
                                const BlockVector *past)
{
  if (!rule.test.times.empty())
    terms.push_back({std::move(summand), std::move(rule), past});
}

GeneralEquations::Tested GeneralEquations::zeros() const
{
  return {matrices.n_stages, space.dofs->create_vector()};
}

void GeneralEquations::add_tested(const FieldsInTime &rule,
                                  const std::function<void(unsigned, LocalVector &)> &integrate,
                                  Tested &sums) const
{
  const Matrix &test = rule.test.weights;
  const bool is_identity = test.entries == Matrix::identity(test.rows).entries;
  LocalVector moments;
  for (unsigned j = 0; j < test.columns; ++j)
  {
    if (is_identity)
    {
      integrate(j, sums[j]);
      continue;
    }
    moments.assign(space.dofs->n_local(), 0);
    integrate(j, moments);
    for (unsigned i = 0; i < test.rows; ++i)
      add_scaled(sums[i].data(), test(i, j), moments.data(), moments.size());
  }
}

void GeneralEquations::to_blocks(Tested &sums, BlockVector &result) const
{
  result.set_zero();
  for (unsigned i = 0; i < matrices.n_stages; ++i)
  {
    space.dofs->condense(sums[i]);
    for (unsigned field = 0; field < matrices.n_fields(); ++field)
      if (matrices.is_solved[field] && space.has_own_unknowns(field))
        space.add_to_block(field, 1, sums[i], result[field * matrices.n_stages + i]);
  }
}

void GeneralEquations::restrict_rows(BlockVector &result) const
{
  for (unsigned block = 0; block < matrices.n_unknowns(); ++block)
    discretization.dirichlet.set_zero(block / matrices.n_stages, result[block]);
}

void GeneralEquations::compute_load()
{
  const Timings::Scope scope(context.timings, "source");
  Tested sums = zeros();
  for (unsigned field = 0; field < matrices.n_fields(); ++field)
    if (matrices.is_solved[field])
      discretization.load.add(field, matrices.source, extra.kernel, streamlines, sums);
  load = space.create_vector(matrices.n_unknowns());
  to_blocks(sums, load);
  for (unsigned block = 0; block < load.n_blocks(); ++block)
  {
    const unsigned field = block / matrices.n_stages;
    if (extra.transfer_defect.n_blocks() > 0)
      add_scaled(load[block], matrices.conserved.test.weights(block % matrices.n_stages, 0),
                 extra.transfer_defect[field], load.n_owned());
    for (const unsigned k : discretization.dirichlet.positions[field])
      if (!std::isfinite(load[block][k]))
        load[block][k] = 0;
  }
  if (!std::isfinite(space.communicator().sum(load.local_dot(load))))
    throw RunError("the source or a boundary flux is not finite (NaN or infinity)");
}

fe::Derivative &GeneralEquations::derivative_of(const Term &term, unsigned point) const
{
  fe::Integrals &integrals = *term.summand->integrals;
  if (integrals.has_constant_derivative && !term.summand->derivative)
    term.summand->derivative =
        integrals.linearize(term.rule.test.times[point], term.states[point], is_picard);
  if (integrals.has_constant_derivative)
    return *term.summand->derivative;
  if (term.derivatives.empty())
    term.derivatives = integrals.linearize_all(term.rule.test.times, term.states, is_picard);
  return *term.derivatives[point];
}

void GeneralEquations::integrate(const BlockVector &blocks, BlockVector &residual)
{
  if (load.n_blocks() == 0)
    compute_load();
  Tested sums = zeros();
  for (Term &term : terms)
  {
    fe::Integrals &integrals = *term.summand->integrals;
    term.states.resize(term.rule.test.times.size());
    for (unsigned j = 0; j < term.states.size(); ++j)
      term.states[j] = space.state(term.rule, j, integrals.usage, blocks, term.past);
    std::vector<LocalVector> residuals;
    if (!integrals.is_linear)
    {
      term.derivatives.clear();
      residuals.assign(term.states.size(), space.dofs->create_vector());
      integrals.add_residuals(term.rule.test.times, term.states, residuals);
    }
    const auto add_point = [&](unsigned j, LocalVector &moments)
    {
      if (integrals.is_linear)
        derivative_of(term, j).apply(term.states[j], moments);
      else
        add_scaled(moments.data(), 1, residuals[j].data(), moments.size());
    };
    add_tested(term.rule, add_point, sums);
  }
  to_blocks(sums, residual);
  residual.add(-1, load);
}

void GeneralEquations::evaluate(BlockVector &blocks, BlockVector &residual, Linearization kind)
{
  is_picard = kind == Linearization::picard;
  integrate(blocks, residual);
  restrict_rows(residual);
  if (!discretization.floating && std::ranges::count(matrices.is_solved, false) == 0)
    find_floating_fields();
  imbalances.clear();
  for (const FloatingField &each : floating())
    for (unsigned i = 0, first = each.field * matrices.n_stages; i < matrices.n_stages; ++i)
    {
      each.remove_mean(space.communicator(), blocks[first + i]);
      double &largest = imbalances[each.field];
      largest =
          std::max(largest, std::abs(each.balance(space.communicator(), residual[first + i])));
    }
  if (!imbalances.empty() || !discretization.compiled.watched.empty())
    last_blocks = blocks;
  // Newton's method asks for no check of a linear problem, whose balance is known already.
  if (!is_nonlinear())
    check_balance();
}

void GeneralEquations::apply_jacobian(BlockVector &direction, BlockVector &result) const
{
  Tested sums = zeros();
  for (const Term &term : terms)
    add_tested(
        term.rule,
        [&](unsigned j, LocalVector &moments)
        {
          derivative_of(term, j).apply(
              space.state(term.rule, j, term.summand->integrals->usage, direction), moments);
        },
        sums);
  to_blocks(sums, result);
  restrict_rows(result);
}

void GeneralEquations::impose_dirichlet(BlockVector &blocks) const
{
  for (unsigned field = 0; field < space.n_fields(); ++field)
    if (const unsigned first = field * matrices.n_stages; matrices.is_solved[field])
      discretization.dirichlet.impose(field, matrices.dirichlet[field],
                                      matrices.dirichlet_derivative, blocks, first);
}

bool GeneralEquations::is_nonlinear() const
{
  return std::ranges::any_of(terms,
                             [](const Term &term) { return !term.summand->integrals->is_linear; });
}

bool GeneralEquations::varies() const
{
  return std::ranges::any_of(terms, [](const Term &term)
                             { return !term.summand->integrals->has_constant_derivative; });
}

void GeneralEquations::check_coefficients() const
{
  check_balance();
  const FieldsInTime &rule = matrices.terms;
  for (auto &[coefficient, formula] : discretization.compiled.watched)
  {
    PointBatches &points = discretization.rules.points(discretization.rules.of_terms());
    ValueRange range;
    for (unsigned j = 0; j < rule.test.times.size(); ++j)
    {
      const LocalState state =
          space.state(rule, j, formula.fields.usage(space.n_fields()), last_blocks);
      for (const CellBatch &batch : points.batches)
      {
        formula.evaluate(points, batch, rule.test.times[j], state);
        range.include(formula.output(0), points.n_points);
      }
    }
    range.check(*coefficient, space.communicator());
  }
}
} // namespace slabfem::general
