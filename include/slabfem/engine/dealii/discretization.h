// A problem on one mesh: everything of the deal.II engine that lasts for as long as the mesh does.
#pragma once

#include <slabfem/engine/dealii/compiled_form.h>
#include <slabfem/engine/dealii/data_load.h>
#include <slabfem/engine/dealii/preconditioner.h>
#include <slabfem/engine/dealii/projection.h>
#include <slabfem/engine/dealii/solver_policy.h>
#include <slabfem/slab/coefficient_watch.h>

namespace slabfem::general
{
/// Integrals, with their rule in time.
struct Summand
{
  std::shared_ptr<fe::Integrals> integrals;
  FieldsInTime TimeMatrices::*rule = &TimeMatrices::terms;
  /// If it is constant, once it is needed. It keeps its matrices.
  std::shared_ptr<fe::Derivative> derivative{};
};

class GeneralDiscretization : public Discretization
{
public:
  /// The references must outlive it.
  GeneralDiscretization(SlabContext &context, CompiledForm &compiled, SolverPolicy &policy,
                        std::shared_ptr<const Spaces> own_spaces);

  std::shared_ptr<const FieldSpaces> spaces() const override { return shared_spaces; }
  SystemSize size() const override;

  BlockVector initial_state() override;
  BlockVector transfer(const FieldSpaces &from, const BlockVector &state, double t) override;
  BlockVector transfer_defect(const FieldSpaces &from, const BlockVector &state,
                              const BlockVector &transferred, double t) override;
  std::unique_ptr<SlabEquations> equations(const TimeMatrices &matrices, const BlockVector &blocks,
                                           ExtraTerms extra) override;
  Invariants invariants(const BlockVector &state, double t) override;

  /// All but the memory's. Those without streamline tests are kept from slab to slab.
  std::vector<std::shared_ptr<Summand>> summands(const Streamlines &streamlines);
  std::shared_ptr<Summand> summand_of(CompiledTerms &terms, const Streamlines &streamlines);
  /// The application's own: all, or only those on some parts of the boundary.
  std::shared_ptr<fe::Integrals> own_integrals(const std::set<unsigned> *only_parts) const;
  /// At a field's Dirichlet unknowns, the share of the area around them that is on some parts.
  BlockVector flux_shares(unsigned field, const std::set<unsigned> &parts);
  /// The fields that formulas use of a state.
  LocalState local_state(const Spaces &on, const Formulas &formulas,
                         const BlockVector &state) const;

  SlabContext &context;
  CompiledForm &compiled;
  SolverPolicy &policy;
  const std::shared_ptr<const Spaces> shared_spaces;
  const Spaces &space;
  Quadratures rules;
  DirichletValues dirichlet;
  const fe::MatrixPattern pattern;
  DataLoad load;
  Projection projection;
  /// None with a lumped mass.
  std::vector<std::shared_ptr<CutIntegrals>> cut_terms;
  /// Known once the equations of all fields have been evaluated.
  std::optional<std::vector<FloatingField>> floating;
  /// The same problem in the tensor engine, if its estimator serves.
  std::unique_ptr<Discretization> twin;

private:
  /// For each element and block of a state with so many.
  std::vector<Projection::Task> tasks_for(unsigned n_blocks, double t, bool is_initial);
  void meet_constraints(BlockVector &state, double t);
  /// The rule for a field's e.
  Rule rule_of_conserved(unsigned field) const;
  /// These two give this rank's share.
  double integrate_cuts(const EnergyDensity &part, const Rule &ray, const LocalState &state,
                        double t);
  double integrate(const EnergyDensity &part, const Rule &rule, Formulas &formula,
                   const BlockVector &state, double t);

  /// By density, its rough summands and their correction, if it has any.
  std::map<std::pair<const void *, std::set<unsigned>>,
           std::pair<std::optional<RoughTerm>, std::optional<CutIntegrals>>>
      cut_densities;
  CellQuadrature watched_points;
  CoefficientWatch watch;
  /// By what they were made of.
  std::map<const void *, std::shared_ptr<Summand>> kept;
};
} // namespace slabfem::general
