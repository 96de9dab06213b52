#include <slabfem/space/cell_patch.h>
#include <slabfem/space/cut_cells.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// Splitting stops once more boxes than this are rough.
constexpr std::size_t most_rough_boxes = 8;
constexpr unsigned most_splits = 30;

class Splitter
{
public:
  Splitter(const Cells &cells, const SmoothnessTest &test, double start, double end)
      : cells(cells), test(test)
  {
    region.time = {start, end};
  }

  /// Nothing if it is smooth.
  std::vector<ReferenceBox> split(unsigned cell, const ReferenceBox &whole)
  {
    if (!is_rough(cell, whole))
      return {};
    std::vector<ReferenceBox> done;
    std::vector<ReferenceBox> rough{whole};
    for (unsigned k = 0; k < most_splits && rough.size() <= most_rough_boxes; ++k)
      for (const ReferenceBox &box : std::exchange(rough, {}))
        for (const ReferenceBox &half : halves(box))
          (is_rough(cell, half) ? rough : done).push_back(half);
    done.insert(done.end(), rough.begin(), rough.end());
    return done;
  }

private:
  std::vector<ReferenceBox> halves(const ReferenceBox &box) const
  {
    std::vector<ReferenceBox> result{box};
    for (unsigned axis = 0; axis < cells.dim; ++axis)
      for (std::size_t k = 0, n = result.size(); k < n && box.lower[axis] < box.upper[axis]; ++k)
      {
        result.push_back(result[k]);
        result[k].upper[axis] = result.back().lower[axis] = (box.lower[axis] + box.upper[axis]) / 2;
      }
    return result;
  }

  /// And large enough for its points to differ.
  bool is_rough(unsigned cell, const ReferenceBox &box)
  {
    region.material = cells.materials[cell];
    region.position.fill({HUGE_VAL, -HUGE_VAL});
    const auto include = [&](const Point &point)
    {
      for (unsigned a = 0; a < 3; ++a)
        region.position[a] = {std::min(region.position[a][0], point[a]),
                              std::max(region.position[a][1], point[a])};
    };
    const std::size_t n_nodes = power(cells.mapping_degree + 1, cells.dim);
    if (box == ReferenceBox{})
      std::for_each_n(&cells.mapping_nodes[cell * n_nodes], n_nodes, include);
    else
      for (unsigned corner = 0, last = (1U << cells.dim) - 1; corner <= last;
           corner += cells.cartesian ? last : 1)
      {
        Point reference{};
        for (unsigned a = 0; a < cells.dim; ++a)
          reference[a] = (corner >> a & 1U) != 0 ? box.upper[a] : box.lower[a];
        include(cells.position(cell, reference));
      }
    double size = 0;
    double distance = 0;
    for (const auto &[low, high] : region.position)
    {
      size = std::max(size, high - low);
      distance = std::max(distance, std::abs(high));
    }
    return size > 1e-11 * distance && !test.is_smooth_in(region);
  }

  const Cells &cells;
  const SmoothnessTest &test;
  SmoothnessTest::Region region;
};
} // namespace

std::vector<CutCell> find_cut_cells(const Cells &cells, const SmoothnessTest &test, double start,
                                    double end, std::optional<unsigned> part)
{
  std::vector<CutCell> result;
  if (test.always_passes())
    return result;
  Splitter splitter(cells, test, start, end);
  const auto visit = [&](unsigned cell, const ReferenceBox &whole)
  {
    if (std::vector<ReferenceBox> parts = splitter.split(cell, whole); !parts.empty())
      result.push_back({cell, whole, std::move(parts)});
  };
  for (unsigned cell = 0; cell < cells.size() && !part; ++cell)
    visit(cell, {});
  for (const BoundaryFace &face : cells.boundary_faces)
    if (face.id == part)
      visit(face.cell, face_box(face.face));
  return result;
}
} // namespace slabfem
