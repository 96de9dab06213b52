#include <slabfem/adaptivity/mesh_control.h>
#include <slabfem/mesh/unknowns.h>
#include <slabfem/slab/tuning.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace slabfem
{
using namespace tuning::mesh;

bool MeshControl::prepare(Mesh &mesh, double time)
{
  const std::shared_ptr<const Cells> before = mesh.cells();
  if (std::exchange(slab_start, time) != time)
  {
    former.reset();
    has_retreated = false;
  }
  if (has_retreated && former)
    mesh.restore(std::exchange(former, nullptr)->keys);
  else if (pending.apply(mesh))
  {
    cell_limit = static_cast<double>(before->n_global);
    limits.note(Limit::unknowns, time);
  }
  if (mesh.cells() == before)
    return false;
  if (!former && !has_retreated && time > settings.time.start)
    former = before;
  age = 0;
  return true;
}

bool MeshControl::retreat(double time)
{
  if (!former)
    return false;
  has_retreated = true;
  limits.note(Limit::transfer, time);
  return true;
}

MeshGoal MeshControl::goal_for(const Mesh &mesh, const Assessment &found, bool may_coarsen) const
{
  const auto n_cells = static_cast<double>(mesh.cells()->n_global);
  const double room = static_cast<double>(settings.adaptivity.maximum_unknowns) /
                      static_cast<double>(count_unknowns(mesh, settings.space.degree));
  // A lasting error that a cell has when it is refined or coarsened stays in the solution. So the
  // mesh then changes seldom, and far from the features.
  return {.error = fresh_share * found.allowed.space,
          .order = settings.space.degree +
                   (settings.adaptivity.norm == AdaptivitySettings::Norm::l2_l2 ? 1 : 0),
          .maximum_level = settings.adaptivity.maximum_level,
          .maximum_cells = std::min(cell_limit, planned_room * room * n_cells),
          .may_coarsen = may_coarsen && !found.is_fragile,
          .hysteresis = found.is_lasting ? lasting_hysteresis : hysteresis,
          .margin = found.is_lasting ? widest_margin[settings.mesh.dim - 1] : margin};
}

void MeshControl::widen_margin(unsigned by)
{
  margin = std::min(margin + by, widest_margin[settings.mesh.dim - 1]);
}

void MeshControl::note_limits(const MeshPlan &plan, double time)
{
  if (plan.lacks_cells)
    limits.note(Limit::unknowns, time);
  if (plan.lacks_levels)
    limits.note(Limit::level, time);
}

bool MeshControl::refine(const Mesh &mesh, const Assessment &found)
{
  if (has_retreated)
    return false;
  // Only the first slab can go back on a refinement without losing anything.
  MeshPlan finer =
      plan_mesh(mesh, found.demands(),
                goal_for(mesh, found, found.is_first && n_refinements < rounds_with_coarsening));
  if (!finer.refines || n_refinements == most_rounds ||
      finer.error >= std::max(worthwhile * found.demand(), found.allowed.space))
  {
    note_limits(finer, found.slab.start);
    return false;
  }
  pending.set(mesh.cells(), std::move(finer.levels));
  if (n_refinements++ == 0 && !found.is_first)
    widen_margin(widening_by_rejection);
  return true;
}

void MeshControl::accept(const Mesh &mesh, const Assessment &found)
{
  const Estimate &estimate = found.estimate;
  const double density = found.space / found.slab.length;
  const double growth = age > 0 && last_density > 0
                            ? std::clamp(density / last_density, 1.0, most_growth)
                            : assumed_growth;
  last_density = density;
  largest_size *= estimate.lifetime > 0 ? std::exp(-found.slab.length / estimate.lifetime) : 0;
  largest_size = std::max(largest_size, estimate.size);
  n_refinements = 0;
  ++age;

  const bool is_wearing_out = growth * found.space > worn_share * found.allowed.space;
  if (!is_wearing_out && age % 2 == 1)
    return;
  if (is_wearing_out && age < wanted_age && !found.is_first)
    widen_margin(1);
  else if (age > 2 * wanted_age && margin > 0 && (is_wearing_out || age % (2 * wanted_age) == 0))
    --margin;

  // A standing wave passes through zero, and will need its cells again.
  const MeshGoal goal =
      goal_for(mesh, found, !found.is_lasting || estimate.size > full_amplitude * largest_size);
  MeshPlan next = plan_mesh(mesh, estimate.indicators, goal);
  const auto is_margin_used_up = [&]
  {
    MeshGoal least = goal;
    least.error = found.allowed.space;
    least.margin /= 2;
    return plan_mesh(mesh, estimate.indicators, least).refines;
  };
  const bool is_smaller = next.n_cells < worthwhile * static_cast<double>(mesh.cells()->n_global);
  if (is_wearing_out ? next.error < std::max(worthwhile * found.space, found.allowed.space)
                     : is_smaller || (found.is_lasting && !next.lacks_cells && is_margin_used_up()))
    pending.set(mesh.cells(), std::move(next.levels));
  else if (found.space > found.allowed.space)
    note_limits(next, found.slab.start);
}

MeshGoal MeshControl::goal(const Mesh &mesh, const Assessment &found) const
{
  return goal_for(mesh, found, found.is_first || !found.is_lasting);
}

void MeshControl::change_to(const Mesh &mesh, std::vector<unsigned> levels)
{
  pending.set(mesh.cells(), std::move(levels));
  last_density = 0;
  margin /= 2;
}

void MeshControl::save(Record &record) const
{
  record["mesh"] = {static_cast<double>(age), static_cast<double>(margin), last_density,
                    largest_size, cell_limit};
  pending.save(record);
}

void MeshControl::load(const Record &record)
{
  const std::vector<double> &numbers = record.at("mesh");
  age = static_cast<unsigned>(numbers.at(0));
  margin = static_cast<unsigned>(numbers.at(1));
  last_density = numbers.at(2);
  largest_size = numbers.at(3);
  cell_limit = numbers.at(4);
  pending.load(record);
}
} // namespace slabfem
