// What the controls share that take uniform steps, and mark cells for the next mesh.
#pragma once

#include <slabfem/adaptivity/fixed_steps.h>
#include <slabfem/adaptivity/mesh_plan.h>
#include <slabfem/adaptivity/slab_control.h>

namespace slabfem
{
class MarkedMeshes : public SlabControl
{
public:
  Slab prepare(Mesh &mesh, double time) override;
  bool recover(const Slab &slab, const SolverFailure &failure) override;
  std::vector<std::string> warnings() const override;
  Record save() const override;
  void load(const Record &record) override;

protected:
  /// The settings must outlive it. `wish` ends the sentence "fewer cells are refined than".
  MarkedMeshes(const Settings &settings, std::string wish);

  const Settings &settings;
  FixedSteps steps;
  PendingLevels pending;
  /// Whether `Maximum unknowns` has held a refinement back.
  bool is_full = false;

private:
  std::string wish;
};
} // namespace slabfem
