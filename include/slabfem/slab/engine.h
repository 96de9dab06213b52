// What the slab methods need of a discretisation in space. An engine supplies it for one mesh after
// another. All calls are collective.
//
// The blocks of all fields have one length. A field with fewer unknowns fills up with zeros.
#pragma once

#include <slabfem/mesh/mesh.h>
#include <slabfem/slab/results.h>
#include <slabfem/slab/time_matrices.h>
#include <slabfem/solver/kronecker_sum.h>
#include <slabfem/space/block_vector.h>

#include <memory>
#include <optional>

namespace slabfem
{
class MemoryKernel;
class MemoryTerm;

/// The finite element spaces of all fields on one mesh. They outlive changes of the mesh.
class FieldSpaces
{
public:
  virtual ~FieldSpaces() = default;

  virtual const std::shared_ptr<const Cells> &cells() const = 0;
  /// Over all ranks.
  virtual std::uint64_t n_unknowns(unsigned field) const = 0;

  virtual BlockVector create_vector(unsigned n_blocks) const = 0;
  /// Fills what the blocks hold past their owned entries. The next two need that.
  virtual void expand(BlockVector &vector) const = 0;

  /// One block as a function of that field's space.
  virtual CellField to_cells(unsigned field, const BlockVector &vector, unsigned block) const = 0;

  /// For checkpoints: a block as `coefficients_per_cell` numbers for each cell, and back.
  virtual std::vector<double> cell_coefficients(unsigned field, const BlockVector &vector,
                                                unsigned block) const = 0;
  virtual unsigned coefficients_per_cell(unsigned field) const = 0;
  virtual BlockVector from_cell_coefficients(unsigned field,
                                             std::vector<double> coefficients) const = 0;
};

/// What a slab's equations hold beside the weak form and its data.
struct ExtraTerms
{
  /// A part of the memory term, in the first field's equation: stage i gets the flux
  /// coefficient · ∇(Σ_j time(i, j) · block j + past[i]).
  struct MemoryFlux
  {
    Expression coefficient;
    Matrix time;
    BlockVector past;
  };
  std::vector<MemoryFlux> memory;
  /// For convolved data.
  const MemoryKernel *kernel = nullptr;
  /// That of Discretization::transfer_defect; it may have no blocks.
  BlockVector transfer_defect;
};

enum class Linearization
{
  newton,
  /// Without the derivative of a flux in a field's value, and without negative reactions.
  picard
};

/// An approximate inverse of a slab's Jacobian.
class SlabPreconditioner
{
public:
  virtual ~SlabPreconditioner() = default;
  virtual void apply(const BlockVector &residual, BlockVector &result) = 0;
};

/// The discrete equations of one solve. Residuals and products are zero in Dirichlet rows.
class SlabEquations
{
public:
  explicit SlabEquations(const TimeMatrices &matrices) : matrices(matrices) {}
  virtual ~SlabEquations() = default;

  virtual void impose_dirichlet(BlockVector &blocks) const = 0;

  /// Also makes the Jacobian that of `blocks`.
  virtual void evaluate(BlockVector &blocks, BlockVector &residual, Linearization kind) = 0;
  virtual void apply_jacobian(BlockVector &direction, BlockVector &result) const = 0;

  virtual bool is_nonlinear() const = 0;
  /// Whether the Jacobian's coefficients differ from slab to slab.
  virtual bool varies() const = 0;
  /// The Jacobian, or nearly, if it has that form. It lives no longer than this object.
  virtual std::optional<KroneckerSum> as_kronecker_sum() const { return {}; }

  /// For the present Jacobian. It lives no longer than the discretisation, but may outlive this.
  virtual std::unique_ptr<SlabPreconditioner> create_preconditioner(const Strategy &) const = 0;
  /// Whether one that the same discretisation made was built for about these time matrices.
  virtual bool is_served_by(const SlabPreconditioner &preconditioner) const = 0;

  /// Throws a RunError if a watched coefficient had the wrong sign in the last evaluation.
  virtual void check_coefficients() const = 0;

  /// At each stage, for the solution `blocks`; see Method::tested_flux. It may keep what it has
  /// learnt of `blocks` for further calls.
  virtual std::vector<double> outward_flux(BlockVector &blocks, unsigned field,
                                           const std::set<unsigned> &parts) = 0;

  const TimeMatrices &matrices;
};

/// A weak form on one mesh, which must stay unchanged while this is used. States are laid out as
/// the context's StateLayout says, and are expanded.
class Discretization
{
public:
  virtual ~Discretization() = default;

  virtual std::shared_ptr<const FieldSpaces> spaces() const = 0;
  virtual SystemSize size() const = 0;

  /// The projected initial data, without a history.
  virtual BlockVector initial_state() = 0;
  /// The projection of a state at time t, with any history, from spaces of the same engine.
  virtual BlockVector transfer(const FieldSpaces &from, const BlockVector &state, double t) = 0;
  /// For each field, (e(transferred) − e(state), v), where its transfer is L2. The slab takes that
  /// back, so it starts from the projection that conserves e. No blocks if no field has an e.
  virtual BlockVector transfer_defect(const FieldSpaces &from, const BlockVector &state,
                                      const BlockVector &transferred, double t) = 0;

  /// `blocks` holds the known vectors. The matrices must outlive the result, and no later result
  /// may be evaluated while an earlier one's Jacobian is in use.
  virtual std::unique_ptr<SlabEquations> equations(const TimeMatrices &matrices,
                                                   const BlockVector &blocks, ExtraTerms extra) = 0;

  virtual Invariants invariants(const BlockVector &state, double t) = 0;
};

/// A slab that is solved but not accepted.
struct SolvedSlab
{
  Discretization &discretization;
  const SlabMatrices &matrices;
  /// Expanded.
  const BlockVector &blocks;
  /// Null if the equation has none.
  MemoryTerm *memory;
  /// These two are on the slab's mesh.
  const BlockVector &history;
  const BlockVector &transfer_defect;
  /// The accepted state, from which the slab was solved, on its own mesh.
  const FieldSpaces &state_spaces;
  const BlockVector &state;
};

/// An a posteriori estimate of the error. Like a method, it has an accepted state and a trial.
class Estimator
{
public:
  virtual ~Estimator() = default;

  virtual Estimate estimate(const SolvedSlab &solved, const Mesh &mesh) = 0;
  virtual void accept() = 0;
  /// Must be called before the discretisation that it last saw is destroyed.
  virtual void forget_mesh() = 0;

  /// Appends its numbers to each cell's; and takes them off again.
  virtual void save(MethodState &state) const = 0;
  virtual void load(MethodState &state) = 0;
};

class Engine
{
public:
  virtual ~Engine() = default;

  /// The engine must outlive what these two return, and the scheme the estimator.
  virtual std::unique_ptr<Discretization> discretize(const Mesh &mesh) = 0;
  virtual std::unique_ptr<Estimator> create_estimator(const TimeScheme &scheme) = 0;
};
} // namespace slabfem
