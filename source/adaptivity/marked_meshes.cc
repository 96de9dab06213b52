#include <slabfem/adaptivity/marked_meshes.h>

#include <fmt/format.h>

namespace slabfem
{
MarkedMeshes::MarkedMeshes(const Settings &settings, std::string wish)
    : settings(settings), steps(settings.time), pending(settings), wish(std::move(wish))
{
}

Slab MarkedMeshes::prepare(Mesh &mesh, double time)
{
  is_full = pending.apply(mesh) || is_full;
  return steps.next(time);
}

bool MarkedMeshes::recover(const Slab &slab, const SolverFailure & /*failure*/)
{
  return steps.split(slab);
}

std::vector<std::string> MarkedMeshes::warnings() const
{
  std::vector<std::string> lines = steps.warnings();
  if (is_full)
    lines.push_back(
        fmt::format("Adaptivity/Maximum unknowns = {} lets fewer cells be refined than {}",
                    settings.adaptivity.maximum_unknowns, wish));
  return lines;
}

Record MarkedMeshes::save() const
{
  Record record{{"full", {is_full ? 1.0 : 0.0}}};
  steps.save(record);
  pending.save(record);
  return record;
}

void MarkedMeshes::load(const Record &record)
{
  steps.load(record);
  // An application may have had no criterion when it wrote the checkpoint.
  if (!record.contains("levels"))
    return;
  is_full = record.at("full").at(0) != 0;
  pending.load(record);
}
} // namespace slabfem
