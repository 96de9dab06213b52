#include <slabfem/engine/dealii/adjoint_equations.h>

#include <slabfem/engine/dealii/equations.h>

namespace slabfem::general
{
class GeneralAdjoint : public AdjointEquations
{
public:
  GeneralAdjoint(const GeneralEquations &primal, BlockVector right)
      : AdjointEquations(primal), primal(primal), space(primal.space), right(std::move(right))
  {
  }

  BlockVector product(BlockVector &z) const override
  {
    BlockVector result = space.create_vector(matrices.n_blocks);
    add_product(z, result);
    return result;
  }

  BlockVector memory_product(const Expression &coefficient, BlockVector stages) const override
  {
    GeneralDiscretization &discretization = primal.discretization;
    const std::shared_ptr<Summand> summand = discretization.summand_of(
        discretization.compiled.memory_term(coefficient), primal.streamlines);
    const std::shared_ptr<fe::Derivative> form = summand->integrals->linearize(0, {}, false);
    BlockVector result = stages.like(stages.n_blocks());
    for (unsigned i = 0; i < stages.n_blocks(); ++i)
    {
      LocalState moments{space.dofs->create_vector()};
      form->apply_transposed(space.local(0, stages[i]), moments);
      space.dofs->condense(moments[0]);
      space.add_to_block(0, 1, moments[0], result[i]);
    }
    return result;
  }

  /// A floating field's mean and balance are each other's transposes, so both stay as they are.
  void evaluate(BlockVector &z, BlockVector &residual, Linearization) override
  {
    apply_jacobian(z, residual);
    residual.add(-1, right.slice(0, residual.n_blocks()));
    primal.restrict_rows(residual);
    for (const FloatingField &each : primal.floating())
      for (unsigned i = 0, first = each.field * matrices.n_stages; i < matrices.n_stages; ++i)
      {
        each.remove_mean(space.communicator(), z[first + i]);
        each.balance(space.communicator(), residual[first + i]);
      }
  }

  void apply_jacobian(BlockVector &direction, BlockVector &result) const override
  {
    result.set_zero();
    add_product(direction, result);
    primal.restrict_rows(result);
  }

  std::unique_ptr<SlabPreconditioner> create_preconditioner(const Strategy &wanted) const override
  {
    return primal.preconditioner(wanted, true);
  }

  bool is_served_by(const SlabPreconditioner &preconditioner) const override
  {
    return primal.is_served_by(preconditioner);
  }

private:
  /// In as many rows as the result has.
  void add_product(const BlockVector &z, BlockVector &result) const
  {
    for (const GeneralEquations::Term &term : primal.terms)
      for (unsigned j = 0; j < term.rule.test.times.size(); ++j)
      {
        const fe::Usage &usage = term.summand->integrals->usage;
        LocalState moments;
        for (const std::array<bool, 3> &is_used : usage)
          for (unsigned order = 0; order < moments.size(); ++order)
            if (is_used.at(order))
              moments.at(order).resize(space.dofs->n_local());
        primal.derivative_of(term, j).apply_transposed(tests_at(term.rule.test.weights, j, z),
                                                       moments);
        for (unsigned order = 0; order < moments.size(); ++order)
          add_trials(term, j, order, moments.at(order), result);
      }
  }

  LocalVector tests_at(const Matrix &weights, unsigned point, const BlockVector &z) const
  {
    LocalVector tests = space.dofs->create_vector();
    for (unsigned block = 0; block < matrices.n_unknowns(); ++block)
      if (const double weight = weights(block % matrices.n_stages, point); weight != 0)
        space.add_to_local(block / matrices.n_stages, weight, z[block], tests);
    space.dofs->distribute(tests);
    return tests;
  }

  /// The transpose of Spaces::state.
  void add_trials(const GeneralEquations::Term &term, unsigned point, unsigned order,
                  LocalVector &moments, BlockVector &result) const
  {
    const fe::Usage &usage = term.summand->integrals->usage;
    if (std::ranges::none_of(usage, [&](const auto &is_used) { return is_used.at(order); }))
      return;
    space.dofs->condense(moments);
    for (unsigned field = 0; field < space.n_fields(); ++field)
    {
      const Matrix &trial = term.rule.trial[field].at(order);
      for (unsigned block = 0; block < std::min(trial.columns, result.n_blocks()); ++block)
        if (usage[field].at(order) && trial(point, block) != 0)
          space.add_to_block(field, trial(point, block), moments, result[block]);
    }
  }

  const GeneralEquations &primal;
  const Spaces &space;
  BlockVector right;
};

namespace
{
class GeneralOperations : public AdjointOperations
{
public:
  explicit GeneralOperations(GeneralDiscretization &discretization)
      : discretization(discretization), space(discretization.space)
  {
  }

  std::unique_ptr<AdjointEquations> equations(const SlabEquations &primal, const BlockVector &,
                                              BlockVector right) override
  {
    return std::make_unique<GeneralAdjoint>(dynamic_cast<const GeneralEquations &>(primal),
                                            std::move(right));
  }

  const std::vector<unsigned> &dirichlet_unknowns(unsigned field) const override
  {
    return discretization.dirichlet.positions[field];
  }

  void impose_dirichlet(unsigned field, double t, BlockVector &state) override
  {
    discretization.dirichlet.impose(field, instant(t), 0, state, field);
  }

  BlockVector flux_shares(unsigned field, const std::set<unsigned> &parts) override
  {
    return discretization.flux_shares(field, parts);
  }

  BlockVector mass_products(const FieldSpaces &from, BlockVector state) override
  {
    const Pieces pieces(*from.cells(), space);
    std::vector<CellField> polynomials(state.n_blocks());
    std::vector<Comparison> comparisons(state.n_blocks());
    for (unsigned block = 0; block < state.n_blocks(); ++block)
    {
      const unsigned field = discretization.context.layout.field_of(block);
      polynomials[block] = pieces.fetch(from.to_cells(field, state, block));
      comparisons[block] = {field, 1, 0, nullptr, {&polynomials[block], 1}};
    }
    const Quadratures &rules = discretization.rules;
    std::vector<Moments> negated =
        pieces.moments(comparisons, rules.of_terms(), rules.weight_exponent);
    BlockVector result = space.create_vector(state.n_blocks());
    for (unsigned block = 0; block < state.n_blocks(); ++block)
    {
      space.dofs->condense(negated[block].tested);
      space.add_to_block(comparisons[block].field, -1, negated[block].tested, result[block]);
    }
    return result;
  }

  BlockVector riesz_representative(unsigned field, BlockVector moments) override
  {
    return discretization.projection.riesz_representative(field, moments);
  }

  BlockVector from_cell_moments(unsigned field, const CellField &moments) const override
  {
    LocalVector sums = space.dofs->create_vector();
    const double *next = moments.values.data();
    for (unsigned cell = 0; cell < space.cells()->size(); ++cell)
      for (const auto &row : space.tables(field, cell).to_nodes.rows)
      {
        for (const auto &[function, value] : row)
          sums[space.dof(field, cell, function)] += value * *next;
        ++next;
      }
    space.dofs->condense(sums);
    BlockVector result = space.create_vector(1);
    space.add_to_block(field, 1, sums, result[0]);
    return result;
  }

  void add_by_cell(unsigned field, BlockVector numbers, std::span<double> sums) const override
  {
    const std::size_t n = space.element(field).functions.size();
    LocalVector counts = space.dofs->create_vector();
    for (std::size_t k = 0; k < sums.size() * n; ++k)
      ++counts[space.dof(field, k / n, k % n)];
    space.dofs->condense(counts);
    for (double *next = numbers[0]; const unsigned dof : space.unknowns(field))
      *next++ /= std::max(counts[dof], 1.0);
    const LocalVector shares = space.local(field, numbers[0]);
    for (std::size_t k = 0; k < sums.size() * n; ++k)
      sums[k / n] += shares[space.dof(field, k / n, k % n)];
  }

private:
  GeneralDiscretization &discretization;
  const Spaces &space;
};
} // namespace

std::unique_ptr<AdjointOperations> adjoint_operations(Discretization &discretization)
{
  return std::make_unique<GeneralOperations>(dynamic_cast<GeneralDiscretization &>(discretization));
}
} // namespace slabfem::general
