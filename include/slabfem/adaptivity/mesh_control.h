// Decides when a tolerance needs another mesh, and which. Each change costs time and accuracy, so a
// mesh gets a margin around its features, and is kept while it serves. Calls are collective.
#pragma once

#include <slabfem/adaptivity/error_budget.h>
#include <slabfem/adaptivity/limits.h>
#include <slabfem/adaptivity/mesh_plan.h>

namespace slabfem
{
class MeshControl
{
public:
  /// The arguments must outlive it.
  MeshControl(const Settings &settings, Limits &limits)
      : settings(settings), limits(limits), pending(settings)
  {
  }

  /// Makes the change that was decided last, if any. Returns whether the mesh has changed.
  bool prepare(Mesh &mesh, double time);

  /// For a slab whose error in space, or loss in the transfer, is too large. Returns false if a
  /// limit allows no mesh that is much better.
  bool refine(const Mesh &mesh, const Assessment &found);
  void accept(const Mesh &mesh, const Assessment &found);
  /// Goes back to the mesh of the slab before, and keeps it for this one. Returns false if the mesh
  /// has not changed since.
  bool retreat(double time);

  /// What the next mesh would be planned for, at the present degree.
  MeshGoal goal(const Mesh &mesh, const Assessment &found) const;
  /// Replaces any change that was decided.
  void change_to(const Mesh &mesh, std::vector<unsigned> levels);

  void save(Record &record) const;
  void load(const Record &record);

private:
  MeshGoal goal_for(const Mesh &mesh, const Assessment &found, bool may_coarsen) const;
  void widen_margin(unsigned by);
  void note_limits(const MeshPlan &plan, double time);

  const Settings &settings;
  Limits &limits;
  PendingLevels pending;
  /// The start of the slab in hand, and the cells before its first change of mesh, if any.
  double slab_start = 0;
  std::shared_ptr<const Cells> former;
  bool has_retreated = false;
  /// The slabs accepted on this mesh, and the refinements within the present slab.
  unsigned age = 0;
  unsigned n_refinements = 0;
  unsigned margin = 0;
  /// The last accepted slab's squared error in space, over its length.
  double last_density = 0;
  /// Of the solution, over the lifetime of an error.
  double largest_size = 0;
  /// A number of cells that could not be raised within `Maximum unknowns`.
  double cell_limit = 1e18;
};
} // namespace slabfem
