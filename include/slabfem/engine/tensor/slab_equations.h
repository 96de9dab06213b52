// The residual and the Jacobian of one solve, matrix-free.
#pragma once

#include <slabfem/engine/tensor/discretization.h>

namespace slabfem::tensor
{
class TensorEquations : public SlabEquations
{
public:
  /// `blocks` holds the known vectors. The first two arguments must outlive it.
  TensorEquations(TensorDiscretization &discretization, const TimeMatrices &matrices,
                  const BlockVector &blocks, ExtraTerms extra);

  void impose_dirichlet(BlockVector &blocks) const override;
  void evaluate(BlockVector &blocks, BlockVector &residual, Linearization kind) override;
  void apply_jacobian(BlockVector &direction, BlockVector &result) const override;

  bool is_nonlinear() const override { return context.split.is_nonlinear; }
  bool varies() const override;
  std::optional<KroneckerSum> as_kronecker_sum() const override;
  std::unique_ptr<SlabPreconditioner> create_preconditioner(const Strategy &) const override;
  bool is_served_by(const SlabPreconditioner &preconditioner) const override;
  void check_coefficients() const override;

  std::vector<double> outward_flux(BlockVector &blocks, unsigned field,
                                   const std::set<unsigned> &parts) override;

  /// −∂g/∂symbol of one boundary term, by time and point.
  struct BoundarySlope
  {
    const BoundaryTerm *term;
    FieldSymbol symbol;
    BoundaryFormula::Samples values;
  };

  /// For the adjoint: the Jacobian's terms, whose trial matrices reach all blocks.
  const std::vector<StageTerm> &cell_terms() const { return whole_terms; }
  const std::vector<BoundarySlope> &boundary_slopes() const { return slopes; }
  const StageSystem &stage_system() const { return frozen; }
  /// With these boundary terms, for any cell terms.
  std::unique_ptr<SlabPreconditioner> create_preconditioner(StageSystem system,
                                                            const Strategy &strategy) const;
  static bool serves(const SlabPreconditioner &preconditioner, const StageSystem &system);

private:
  void add_linear(const StageTerm &term);
  void add_to_jacobian(const StageTerm &term);
  void add_memory();
  void add_linear_boundary_terms();
  /// Samples a boundary term, keeps its slopes, and returns its values.
  BoundaryFormula::Samples sample_boundary(std::size_t index, const BlockVector *blocks);
  void add_slope(BlockOperator &target, const BoundarySlope &slope) const;
  Expression robin_coefficient(const BoundarySlope &slope) const;

  /// All that does not depend on the blocks, moved to the right-hand side.
  void compute_load();
  void zero_dirichlet_rows(BlockVector &residual) const;
  /// With the Dirichlet rows.
  void integrate(BlockVector &blocks, BlockVector &residual, Linearization kind);

  TensorDiscretization &discretization;
  SlabContext &context;
  const Space &space;
  ExtraTerms extra;
  /// The linear terms on all blocks, and the Jacobian on the unknown ones.
  BlockOperator linear, jacobian;
  std::vector<std::shared_ptr<PointwiseTerms>> pointwise;
  /// Those of the linear terms come first.
  std::vector<BoundarySlope> slopes;
  std::size_t n_linear_slopes = 0;
  /// By cut term.
  std::vector<std::vector<CutTerm::Slope>> cut_slopes;
  mutable std::optional<CellMoments> cell_moments;
  std::vector<StageTerm> whole_terms;
  StageSystem frozen;
  BlockVector load;
  /// The solution's residual with its Dirichlet rows, once a flux has been asked for.
  BlockVector reactions;
};
} // namespace slabfem::tensor
