#include <slabfem/adaptivity/mesh_control.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// A new mesh is planned for this part of the allowance, so that it lasts.
constexpr double fresh_mesh_share = 0.5;
/// A mesh is changed only for at most this part of its error, or of its cells.
constexpr double worthwhile = 0.7;
/// The margin widens while meshes last fewer slabs than this.
constexpr unsigned wanted_age = 4;
/// By dimension.
constexpr std::array<unsigned, 3> widest_margin{16, 8, 3};
constexpr unsigned most_refinements = 40;
} // namespace

bool MeshControl::prepare(Mesh &mesh, double time)
{
  const std::shared_ptr<const Cells> before = mesh.cells();
  if (pending.apply(mesh))
  {
    cell_limit = static_cast<double>(before->n_global);
    limits.note(Limit::unknowns, time);
  }
  if (mesh.cells() == before)
    return false;
  age = 0;
  return true;
}

MeshGoal MeshControl::goal_for(const Mesh &mesh, const Assessment &found, bool may_coarsen) const
{
  const auto n_cells = static_cast<double>(mesh.cells()->n_global);
  const double room = static_cast<double>(settings.adaptivity.maximum_unknowns) /
                      static_cast<double>(mesh.numbering(settings.space.degree)->n_global);
  // A lasting error that a cell has when it is refined or coarsened stays in the solution. So the
  // mesh then changes seldom, and far from the features.
  return {.error = fresh_mesh_share * found.allowed.space,
          .degree = settings.space.degree,
          .maximum_level = settings.adaptivity.maximum_level,
          .maximum_cells = std::min(cell_limit, 0.85 * room * n_cells),
          .may_coarsen = may_coarsen && !found.is_fragile,
          .hysteresis = found.is_lasting ? 0.75 : 0.25,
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
  std::vector<double> demands = found.estimate.indicators;
  for (std::size_t cell = 0; cell < found.estimate.losses.size(); ++cell)
    demands[cell] += found.allowed.space / found.allowed.loss * found.estimate.losses[cell];
  // Only the first slab can go back on a refinement without losing anything.
  MeshPlan finer =
      plan_mesh(mesh, demands, goal_for(mesh, found, found.is_first && n_refinements < 4));
  if (!finer.refines || n_refinements == most_refinements ||
      finer.error >= std::max(worthwhile * found.demand(), found.allowed.space))
  {
    note_limits(finer, found.slab.start);
    return false;
  }
  pending.set(mesh.cells(), std::move(finer.levels));
  if (n_refinements++ == 0 && !found.is_first)
    widen_margin(2);
  return true;
}

void MeshControl::accept(const Mesh &mesh, const Assessment &found)
{
  const Estimate &estimate = found.estimate;
  const double density = found.space / found.slab.length;
  const double growth =
      age > 0 && last_density > 0 ? std::clamp(density / last_density, 1.0, 3.0) : 1.3;
  last_density = density;
  largest_size *= estimate.lifetime > 0 ? std::exp(-found.slab.length / estimate.lifetime) : 0;
  largest_size = std::max(largest_size, estimate.size);
  n_refinements = 0;
  ++age;

  const bool is_wearing_out = growth * found.space > 1.4 * found.allowed.space;
  if (!is_wearing_out && age % 2 == 1)
    return;
  if (is_wearing_out && age < wanted_age && !found.is_first)
    widen_margin(1);
  else if (age > 2 * wanted_age && margin > 0 && (is_wearing_out || age % (2 * wanted_age) == 0))
    --margin;

  // A standing wave passes through zero, and will need its cells again.
  const MeshGoal goal =
      goal_for(mesh, found, !found.is_lasting || estimate.size > 0.8 * largest_size);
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
