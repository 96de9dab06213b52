// The goal's error by dual-weighted residuals (Becker and Rannacher 2001), and its derivatives.
//
// The stored solution U is embedded in the scheme of the next degrees in space and time, on the
// same slabs. That scheme's discrete adjoint Z, linearised at U, runs backwards through the
// transposed projections. To first order, the richer scheme's goal differs from that of U by
// −Z·(residual of U), where the residual includes the defects in the Dirichlet data, the transfers
// and the initial data. The derivative of that sum in a constant is the goal's.
#pragma once

#include <slabfem/goal/goal_problem.h>
#include <slabfem/goal/stored_slab.h>
#include <slabfem/input/settings.h>

#include <functional>

namespace slabfem
{
/// Signed shares of the exact goal minus the computed one.
struct ErrorParts
{
  double space = 0;
  double time = 0;
  double transfer = 0;

  double sum() const { return space + time + transfer; }
};

/// What the sweep learns of one slab, while the mesh is that slab's.
struct SlabFindings
{
  std::size_t index;
  const StoredSlab &stored;
  ErrorParts parts;
  /// Gives each field's adjoint.
  std::function<std::vector<SlabField>()> adjoint;
};

/// Where a slab's error arises.
struct SlabIndicators
{
  std::shared_ptr<const Cells> cells;
  Slab slab;
  double in_time = 0;
  /// The size of each cell's share of the part in space, and of the transfer onto these cells.
  std::vector<double> by_cell;
};

/// Each is called for every slab, from the last to the first. `indicate` may lag one slab behind.
struct SweepObservers
{
  std::function<void(const SlabFindings &)> observe;
  std::function<void(const SlabIndicators &)> indicate;
};

/// For pictures: a slab's adjoint as an archive's entry; and back.
CellArchive::Entry adjoint_entry(const Cells &cells, const SlabFindings &findings);
std::vector<SlabField> adjoint_fields(const Cells &cells, const CellArchive::Entry &entry);

struct SweepResult
{
  ErrorParts parts;
  /// By variation.
  std::vector<double> sensitivities;
};

/// Collective. If there are `midpoints`, the adjoint is linearised at those; see second_order.h.
SweepResult sweep_backwards(const GoalProblem &problem, const std::vector<Variation> &variations,
                            const Settings &settings, const CellArchive &slabs,
                            const CellArchive *midpoints, Mesh &mesh,
                            const SweepObservers &observers);
} // namespace slabfem
