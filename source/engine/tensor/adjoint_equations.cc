#include <slabfem/engine/tensor/adjoint_equations.h>

#include <slabfem/engine/tensor/slab_equations.h>
#include <slabfem/space/foreign_field.h>

#include <cassert>

namespace slabfem::tensor
{
namespace
{
SampledCoefficient transposed(const SampledCoefficient &tensor, const Space &space, unsigned n)
{
  const unsigned dim = space.dim();
  if (tensor.n_components() <= dim)
    return tensor;
  SampledCoefficient result = SampledCoefficient::combine({tensor}, {1});
  const unsigned n_points = tensor.varies_in_cells() ? n : 1;
  for (unsigned batch = 0; batch < (tensor.is_uniform() ? 1 : n_batches(space.cells())); ++batch)
    for (unsigned k = 0; k < dim * dim; ++k)
      std::copy_n(tensor.on(batch) + k * n_points, n_points,
                  result.on(batch) + (k % dim * dim + k / dim) * n_points);
  return result;
}

/// Of a term whose channels are whole on both sides, or on the stages on both.
StageTerm transposed(StageTerm term, const Space &space, unsigned n_points)
{
  if (term.pairing == Pairing::convection || term.pairing == Pairing::drift)
    term.pairing = term.pairing == Pairing::drift ? Pairing::convection : Pairing::drift;
  term.channels = {transpose(term.channels.test), transpose(term.channels.trial)};
  std::swap(term.test, term.trial);
  for (SampledCoefficient &coefficient : term.coefficients)
    if (term.pairing == Pairing::diffusion)
      coefficient = transposed(coefficient, space, n_points);
  return term;
}

Channels leading_rows(Channels channels, unsigned n_rows)
{
  channels.test.rows = n_rows;
  channels.test.entries.resize(std::size_t{n_rows} * channels.test.columns);
  return channels;
}

/// Block by block, the products with a form's matrix.
BlockVector products(TensorDiscretization &discretization, Pairing pairing,
                     const SampledCoefficient &coefficient, const BlockVector &vector)
{
  BlockOperator form(discretization.space, discretization.kernel, 1, 1);
  form.add(pairing, Channels::kronecker(Matrix::identity(1)), {coefficient});
  BlockVector result = vector.like(0);
  BlockVector product = vector.like(1);
  for (unsigned block = 0; block < vector.n_blocks(); ++block)
  {
    BlockVector own = vector.slice(block, 1);
    form.integrate(own, product);
    discretization.space.condense(product);
    result.append(product);
  }
  return result;
}

class TensorAdjoint : public AdjointEquations
{
public:
  /// `streamline` is the primal problem's direction.
  TensorAdjoint(TensorDiscretization &discretization, const TensorEquations &primal,
                const std::optional<SampledCoefficient> &streamline, BlockVector right);

  BlockVector product(BlockVector &z) const override;
  BlockVector memory_product(const Expression &coefficient, BlockVector stages) const override
  {
    return products(discretization, Pairing::diffusion,
                    SampledCoefficient(discretization.kernel, {coefficient}, 0), stages);
  }

  void evaluate(BlockVector &z, BlockVector &residual, Linearization) override;
  void apply_jacobian(BlockVector &direction, BlockVector &result) const override
  {
    free_rows.apply(direction, result);
  }
  std::unique_ptr<SlabPreconditioner> create_preconditioner(const Strategy &) const override;
  bool is_served_by(const SlabPreconditioner &preconditioner) const override
  {
    return TensorEquations::serves(preconditioner, frozen);
  }

private:
  TensorDiscretization &discretization;
  const TensorEquations &primal;
  BlockVector right;
  BlockOperator all_rows, free_rows;
  StageSystem frozen;
};

TensorAdjoint::TensorAdjoint(TensorDiscretization &discretization, const TensorEquations &primal,
                             const std::optional<SampledCoefficient> &streamline, BlockVector right)
    : AdjointEquations(primal), discretization(discretization), primal(primal),
      right(std::move(right)), all_rows(discretization.space, discretization.kernel,
                                        matrices.n_unknowns(), matrices.n_blocks),
      free_rows(discretization.space, discretization.kernel, matrices.n_unknowns(),
                matrices.n_unknowns()),
      frozen(primal.stage_system())
{
  const Space &space = discretization.space;
  const unsigned n_points = discretization.kernel.n_points();
  for (TimeMode &mode : frozen.modes)
    std::swap(mode.from_stages, mode.to_stages);
  if (streamline)
    frozen.streamline = SampledCoefficient::combine({*streamline}, {-1});
  for (StageTerm &term : frozen.terms)
    term = transposed(term, space, n_points);

  std::vector<const Space *> row_spaces;
  for (unsigned block = 0; block < matrices.n_unknowns(); ++block)
    row_spaces.push_back(&discretization.space_of(block / matrices.n_stages));
  free_rows.set_row_spaces(std::move(row_spaces));
  for (BlockOperator *target : {&all_rows, &free_rows})
  {
    target->set_streamline(frozen.streamline);
    for (StageTerm term : primal.cell_terms())
    {
      term.channels.test = matrices.into_rows_of(term.test, term.channels.test);
      term = transposed(term, space, n_points);
      target->add(term.pairing, leading_rows(term.channels, target->n_outputs), term.coefficients);
    }
    for (const auto &[term, symbol, values] : primal.boundary_slopes())
    {
      assert(symbol.component == 0);
      const Channels channels{
          transpose(matrices.into_rows_of(term->field, matrices.terms.test.weights)),
          transpose(matrices.terms.trial[symbol.field].at(symbol.order))};
      target->add_boundary_mass(discretization.faces_of(term->parts),
                                leading_rows(channels, target->n_outputs), values);
    }
  }
}

BlockVector TensorAdjoint::product(BlockVector &z) const
{
  BlockVector result = z.like(matrices.n_blocks);
  all_rows.integrate(z, result);
  discretization.space.condense(result);
  return result;
}

void TensorAdjoint::evaluate(BlockVector &z, BlockVector &residual, Linearization)
{
  free_rows.apply(z, residual);
  for (unsigned block = 0; block < residual.n_blocks(); ++block)
  {
    add_scaled(residual[block], -1, right[block], residual.n_owned());
    for (const unsigned index : free_rows.row_space(block).dirichlet_unknowns())
      residual[block][index] = 0;
  }
}

std::unique_ptr<SlabPreconditioner>
TensorAdjoint::create_preconditioner(const Strategy &strategy) const
{
  // The iterative solvers know convection but no drift, and (b z, ∇v) is about −(b·∇z, v).
  StageSystem system = frozen;
  for (StageTerm &term : system.terms)
    if (strategy.type != SolverType::direct &&
        (term.pairing == Pairing::convection || term.pairing == Pairing::drift))
    {
      term.pairing = term.pairing == Pairing::drift ? Pairing::convection : Pairing::drift;
      for (SampledCoefficient &coefficient : term.coefficients)
        coefficient = SampledCoefficient::combine({coefficient}, {-1});
    }
  return primal.create_preconditioner(std::move(system), strategy);
}

class TensorOperations : public AdjointOperations
{
public:
  TensorOperations(TensorDiscretization &discretization, bool is_stabilised)
      : discretization(discretization), space(discretization.space)
  {
    if (is_stabilised)
      streamlines.emplace(discretization.context.form);
  }

  std::unique_ptr<AdjointEquations> equations(const SlabEquations &primal,
                                              const BlockVector &blocks, BlockVector right) override
  {
    const TimeMatrices &matrices = primal.matrices;
    std::optional<SampledCoefficient> streamline;
    if (streamlines)
      streamline = streamlines->direction(space, discretization.kernel,
                                          state_at(discretization.context.layout, matrices.middle(),
                                                   matrices.n_unknowns(), matrices.n_blocks),
                                          blocks);
    return std::make_unique<TensorAdjoint>(discretization,
                                           dynamic_cast<const TensorEquations &>(primal),
                                           streamline, std::move(right));
  }

  const std::vector<unsigned> &dirichlet_unknowns(unsigned field) const override
  {
    return discretization.space_of(field).dirichlet_unknowns();
  }

  void impose_dirichlet(unsigned field, double t, BlockVector &state) override
  {
    discretization.compiled.dirichlet.impose(discretization.space_of(field), field, instant(t), 0,
                                             state, field);
  }

  BlockVector flux_shares(unsigned field, const std::set<unsigned> &parts) override
  {
    const Space &own = discretization.space_of(field);
    BlockVector areas = space.create_vector(2);
    for (unsigned k = 0; k < 2; ++k)
    {
      const BoundaryQuadrature faces(space, k == 0 ? parts : own.dirichlet_parts(),
                                     discretization.kernel.rule(), 0);
      faces.integrate(std::vector(faces.size(), 1.0).data(), areas[k]);
    }
    space.condense(areas);
    BlockVector shares = space.create_vector(1);
    for (const unsigned node : own.dirichlet_unknowns())
      shares[0][node] = areas[1][node] != 0 ? areas[0][node] / areas[1][node] : 0;
    return shares;
  }

  BlockVector mass_products(const FieldSpaces &from, BlockVector state) override
  {
    if (&from == discretization.spaces().get())
      return products(discretization, Pairing::mass, 1.0, state);
    from.expand(state);
    const ForeignField field(dynamic_cast<const TensorSpaces &>(from).space(), state, space,
                             discretization.kernel.rule(), discretization.kernel.weight_exponent());
    return field.residual(space.create_vector(state.n_blocks()), -1, 0);
  }

  BlockVector riesz_representative(unsigned field, BlockVector moments) override
  {
    BlockVector result = moments.like(1);
    moments.scale(-1);
    discretization.projection_of(field).correct(ProjectionKind::l2, std::move(moments), {}, result);
    return result;
  }

  BlockVector from_cell_moments(unsigned, const CellField &moments) const override
  {
    BlockVector result = space.create_vector(1);
    for (const double *next = moments.values.data();
         const unsigned index : space.numbering().cell_indices)
      result[0][index] += *next++;
    space.condense(result);
    return result;
  }

  void add_by_cell(unsigned field, BlockVector numbers, std::span<double> sums) const override
  {
    const std::vector<unsigned> &indices = space.numbering().cell_indices;
    const BlockVector counts =
        from_cell_moments(field, {space.degree(), 1, std::vector(indices.size(), 1.0)});
    for (unsigned k = 0; k < numbers.n_owned(); ++k)
      numbers[0][k] /= std::max(counts[0][k], 1.0);
    space.expand(numbers);
    for (std::size_t k = 0; k < indices.size(); ++k)
      sums[k / space.nodes_per_cell()] += numbers[0][indices[k]];
  }

private:
  TensorDiscretization &discretization;
  const Space &space;
  std::optional<Streamlines> streamlines;
};
} // namespace

std::unique_ptr<AdjointOperations> adjoint_operations(Discretization &discretization,
                                                      bool is_stabilised)
{
  return std::make_unique<TensorOperations>(dynamic_cast<TensorDiscretization &>(discretization),
                                            is_stabilised);
}
} // namespace slabfem::tensor
