// The equations of one solve: Σ over summands and their points in time of test ⊗ F(t, trial · y),
// less the data.
#pragma once

#include <slabfem/engine/dealii/discretization.h>

namespace slabfem::general
{
class GeneralEquations : public SlabEquations
{
public:
  GeneralEquations(GeneralDiscretization &discretization, const TimeMatrices &matrices,
                   const BlockVector &blocks, ExtraTerms extra_terms);

  void impose_dirichlet(BlockVector &blocks) const override;
  void evaluate(BlockVector &blocks, BlockVector &residual, Linearization kind) override;
  void apply_jacobian(BlockVector &direction, BlockVector &result) const override;
  bool is_nonlinear() const override;
  bool varies() const override;
  std::unique_ptr<SlabPreconditioner> create_preconditioner(const Strategy &wanted) const override;
  bool is_served_by(const SlabPreconditioner &preconditioner) const override;
  void check_coefficients() const override;
  std::vector<double> outward_flux(BlockVector &blocks, unsigned field,
                                   const std::set<unsigned> &parts) override;

  /// For one stage: the change of the evolving fields that is least in L2 and whose loss makes the
  /// multipliers' equations hold. One block a field.
  BlockVector violation(BlockVector &blocks, const std::vector<bool> &is_multiplier);

private:
  friend class GeneralAdjoint;

  /// By stage.
  using Tested = std::vector<LocalVector>;

  struct Term
  {
    std::shared_ptr<Summand> summand;
    FieldsInTime rule;
    /// By point, what the first field's value gets added.
    const BlockVector *past = nullptr;
    /// By point. The derivatives are computed when they are first needed.
    std::vector<LocalState> states{};
    mutable std::vector<std::shared_ptr<fe::Derivative>> derivatives{};
  };
  /// A term's derivative by one order of time derivative.
  struct Layer
  {
    const Term *term = nullptr;
    unsigned order = 0;
  };

  void add_term(std::shared_ptr<Summand> summand, FieldsInTime rule, const BlockVector *past);
  Tested zeros() const;
  /// Adds what `integrate` gives at each point of the rule, times the test weights.
  void add_tested(const FieldsInTime &rule,
                  const std::function<void(unsigned, LocalVector &)> &integrate,
                  Tested &sums) const;
  /// Also in Dirichlet rows.
  void to_blocks(Tested &sums, BlockVector &result) const;
  void restrict_rows(BlockVector &result) const;
  void compute_load();
  void integrate(const BlockVector &blocks, BlockVector &residual);
  fe::Derivative &derivative_of(const Term &term, unsigned point) const;

  /// With the weights of each.
  std::pair<std::vector<Layer>, ModeWeights> layers() const;
  /// One for the whole slab: that at the mean time and state.
  std::shared_ptr<fe::Derivative> frozen(const Term &term) const;
  /// Of the Jacobian, or of its transpose.
  std::unique_ptr<SlabPreconditioner> preconditioner(const Strategy &wanted,
                                                     bool is_transposed) const;

  std::vector<FloatingField> floating() const;
  void find_floating_fields();
  void check_balance() const;

  Tested moments_of(fe::Integrals &integrals, const BlockVector &blocks) const;
  /// On some parts of the boundary, the moments of a formula in one field's equation.
  Tested boundary_moments(unsigned field, const Expression &formula, PointBatches &faces,
                          const BlockVector &blocks) const;
  void add_reactions(BlockVector &blocks, unsigned field, const std::set<unsigned> &parts,
                     std::vector<double> &fluxes);

  GeneralDiscretization &discretization;
  SlabContext &context;
  const Spaces &space;
  ExtraTerms extra;
  Streamlines streamlines;
  std::vector<Term> terms;
  bool is_picard = false;
  BlockVector load, reactions;
  /// Of the last evaluation, if a check will need them.
  BlockVector last_blocks;
  /// The largest sum that `balance` took off in it, by floating field.
  std::map<unsigned, double> imbalances;
};
} // namespace slabfem::general
