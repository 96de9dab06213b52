#include <slabfem/adaptivity/marked_meshes.h>
#include <slabfem/adaptivity/marking_control.h>

#include <algorithm>

namespace slabfem
{
namespace
{
class MarkingControl : public MarkedMeshes
{
public:
  MarkingControl(const Settings &settings, Marker mark)
      : MarkedMeshes(settings, "the application has marked"), mark(std::move(mark))
  {
  }

  Slab prepare(Mesh &mesh, double time) override
  {
    const std::shared_ptr<const Cells> before = mesh.cells();
    const Slab slab = MarkedMeshes::prepare(mesh, time);
    is_stuck = is_repeating && mesh.cells()->n_global == before->n_global;
    return slab;
  }

  Verdict judge(const Mesh &mesh, const Trial &trial) override
  {
    const Cells &cells = *mesh.cells();
    std::vector<unsigned> levels(cells.size());
    for (unsigned cell = 0; cell < cells.size(); ++cell)
      levels[cell] = cells.level(cell);
    const bool wants_repeat = mark(trial.slab, levels) == AfterMarking::repeat;

    bool refines = false;
    for (unsigned cell = 0; cell < cells.size(); ++cell)
    {
      levels[cell] = std::min(levels[cell], settings.adaptivity.maximum_level);
      refines = refines || levels[cell] > cells.level(cell);
    }
    // Each repetition has more cells than the one before, so there is a last one.
    is_repeating =
        cells.communicator.any(wants_repeat) && cells.communicator.any(refines) && !is_stuck;
    for (unsigned cell = 0; is_repeating && cell < cells.size(); ++cell)
      levels[cell] = std::max(levels[cell], cells.level(cell));
    pending.set(mesh.cells(), std::move(levels));
    if (is_repeating)
      return Verdict::try_again;
    steps.accept();
    return Verdict::accept;
  }

  bool recover(const Slab &slab, const SolverFailure &failure) override
  {
    is_repeating = false;
    return MarkedMeshes::recover(slab, failure);
  }

private:
  Marker mark;
  bool is_repeating = false;
  /// Whether a repetition has got no finer mesh.
  bool is_stuck = false;
};
} // namespace

std::unique_ptr<SlabControl> create_marking_control(const Settings &settings, Marker mark)
{
  return std::make_unique<MarkingControl>(settings, std::move(mark));
}
} // namespace slabfem
