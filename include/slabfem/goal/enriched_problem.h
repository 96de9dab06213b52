// The problem with one more degree in space and time, in which a stored solution has a residual.
#pragma once

#include <slabfem/goal/goal_problem.h>
#include <slabfem/goal/stored_slab.h>
#include <slabfem/method/quantities/quantities.h>
#include <slabfem/slab/adjoint.h>
#include <slabfem/slab/memory_term.h>

namespace slabfem
{
/// With one more degree for each field.
WeakForm enriched(WeakForm form);
/// For that form: Lagrange elements with a consistent mass, on an engine that has their adjoint.
/// They hold the run's functions, whatever their basis, and bubbles too.
Settings enriched(Settings settings, const WeakForm &form, double solver_tolerance);

/// The richer spaces on one mesh. Only `spaces` and the adjoint's products in L2 and by cell
/// outlive changes of the mesh.
struct EnrichedMesh
{
  /// A field's block from polynomials that its space holds.
  BlockVector from_cells(unsigned field, CellField polynomials) const;

  const SlabContext &context;
  std::unique_ptr<Discretization> discretization;
  std::shared_ptr<const FieldSpaces> spaces{};
  std::unique_ptr<AdjointOperations> adjoint{};
};

/// All calls are collective.
class EnrichedProblem
{
public:
  /// The problem and the settings are the run's.
  EnrichedProblem(GoalProblem given, const Settings &of_run, double solver_tolerance,
                  Timings &timings);
  EnrichedProblem(const EnrichedProblem &) = delete;
  EnrichedProblem &operator=(const EnrichedProblem &) = delete;

  /// Moves to the mesh as it is now.
  void follow(const Mesh &mesh);
  /// Null before that. It must not outlive this.
  const std::shared_ptr<const EnrichedMesh> &on_mesh() const { return present; }
  const FieldSpaces &spaces() const { return *present->spaces; }
  AdjointOperations &adjoint() const { return *present->adjoint; }

  /// A stored slab's vectors in the richer space.
  struct Vectors
  {
    std::vector<double> times;
    /// By field, at those times.
    std::vector<BlockVector> snapshots;
    BlockVector start;
  };
  Vectors vectors_of(const StoredSlab &stored) const;

  /// Those with the run's scheme in time, or with the richer one.
  struct Embedded
  {
    SlabMatrices matrices;
    BlockVector blocks, history;
    std::unique_ptr<SlabEquations> equations;
    /// Zero in Dirichlet rows.
    BlockVector residual;
    /// The Dirichlet data minus the stages; zero elsewhere.
    BlockVector dirichlet_defect;
    /// The state at the slab's end.
    BlockVector end;
  };
  std::unique_ptr<Embedded> embed(const Slab &slab, const Vectors &vectors, bool is_richer);

  /// The slab's share of the goal, with this scheme's rules, time derivatives and fluxes.
  double value(const StoredSlab &stored, Embedded &embedded);

  /// Its error enters the estimate whole, so it is as accurate as the run's, at least.
  BlockVector initial_state();

  /// The state with the Dirichlet data at the slab's start in place of its fields' values.
  BlockVector with_dirichlet_data(BlockVector state, const Slab &slab);

  const GoalProblem problem;
  const Settings settings;
  SlabContext context;
  const TimeScheme own_scheme, richer_scheme;
  std::optional<MemoryTerm> memory;

private:
  bool is_on_tensor_engine, is_stabilised;
  double initial_tolerance;
  std::unique_ptr<Engine> engine;
  /// For the run's scheme in time, and for the richer one.
  std::array<Quantities, 2> quantities;
  std::shared_ptr<const EnrichedMesh> present;
};
} // namespace slabfem
