#include <slabfem/adaptivity/fixed_fraction.h>
#include <slabfem/adaptivity/marked_meshes.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// Each cell's place in the order of the indicators, as a number that no other cell has. Indicators
/// that are equal but for round-off are ordered along the mesh's curve, whatever the partition.
std::vector<std::uint64_t> ranking(const Cells &cells, const std::vector<double> &indicators)
{
  const double largest =
      cells.communicator.max(indicators.empty() ? 0 : std::ranges::max(indicators));
  std::uint64_t number = cells.communicator.offset(cells.size());
  std::vector<std::uint64_t> keys;
  for (const double indicator : indicators)
  {
    const double below =
        indicator > 0 ? std::min(64 * std::log2(largest / indicator), 4096.) : 4096;
    keys.push_back(static_cast<std::uint64_t>(std::lround(below)) * cells.n_global + number++);
  }
  return keys;
}

/// The key below which there are `count` keys on all ranks.
std::uint64_t bound_of(const Cells &cells, const std::vector<std::uint64_t> &sorted, double count)
{
  std::uint64_t low = 0;
  for (std::uint64_t high = 4097 * cells.n_global; low < high;)
  {
    const std::uint64_t middle = (low + high) / 2;
    const auto below =
        static_cast<double>(std::ranges::lower_bound(sorted, middle) - sorted.begin());
    if (cells.communicator.sum(below) < count)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

class FixedFractionControl : public MarkedMeshes
{
public:
  explicit FixedFractionControl(const Settings &settings)
      : MarkedMeshes(settings, "Refine fraction asks for")
  {
  }

  Verdict judge(const Mesh &mesh, const Trial &trial) override
  {
    estimate = trial.estimate();
    const AdaptivitySettings &adaptivity = settings.adaptivity;
    const Cells &cells = *mesh.cells();
    const auto n_cells = static_cast<double>(cells.n_global);
    const double room = static_cast<double>(adaptivity.maximum_unknowns) /
                            static_cast<double>(trial.report.space_dofs) -
                        1;
    const double wanted = std::ceil(adaptivity.refine_fraction * n_cells - 1e-9);
    // Half of the room is left for the cells that balancing adds.
    const double possible = std::floor(room * n_cells / (2 * (power(2, cells.dim) - 1)));
    is_full = is_full || possible < wanted;

    const std::vector<std::uint64_t> keys = ranking(cells, estimate.indicators);
    std::vector<std::uint64_t> sorted = keys;
    std::ranges::sort(sorted);
    const std::uint64_t refine_below = bound_of(cells, sorted, std::min(wanted, possible));
    const std::uint64_t coarsen_from =
        bound_of(cells, sorted, n_cells - std::floor(adaptivity.coarsen_fraction * n_cells + 1e-9));
    std::vector<unsigned> levels;
    for (unsigned cell = 0; cell < cells.size(); ++cell)
    {
      const unsigned level = cells.level(cell);
      levels.push_back(keys[cell] < refine_below ? std::min(level + 1, adaptivity.maximum_level)
                       : keys[cell] >= coarsen_from && level > 0 ? level - 1
                                                                 : level);
    }
    pending.set(mesh.cells(), std::move(levels));
    steps.accept();
    return Verdict::accept;
  }

  const Estimate *last_estimate() const override { return &estimate; }

private:
  Estimate estimate;
};
} // namespace

std::unique_ptr<SlabControl> create_fixed_fraction_control(const Settings &settings)
{
  return std::make_unique<FixedFractionControl>(settings);
}
} // namespace slabfem
