#include "simplex_clipping.h"

#include "partition.h"
#include "simplex_mapping.h"

#include <slabfem/mesh/simplex.h>

#include <cmath>
#include <limits>
#include <utility>

namespace slabfem
{
namespace
{
using Corners = SimplexOverlay::Corners;
using Piece = SimplexOverlay::Piece;

/// A corner with a smaller barycentric coordinate lies on that face, and cuts off no sliver.
constexpr double clipping_round_off = 1e-13;

Corners corners_of(const Cells &cells, unsigned cell)
{
  Corners corners{};
  for (unsigned i = 0; i <= cells.dim; ++i)
    corners[i] = cell_mapping(cells, cell).nodes[cube_vertex(i)];
  return corners;
}

struct Extent
{
  static constexpr double far = std::numeric_limits<double>::max();
  Point lower{far, far, far};
  Point upper{-far, -far, -far};

  explicit Extent(std::span<const Point> points = {})
  {
    for (const Point &point : points)
      for (unsigned a = 0; a < 3; ++a)
      {
        lower[a] = std::min(lower[a], point[a]);
        upper[a] = std::max(upper[a], point[a]);
      }
  }

  bool meets(const Extent &other, unsigned dim) const
  {
    for (unsigned a = 0; a < dim; ++a)
      if (lower[a] >= other.upper[a] || upper[a] <= other.lower[a])
        return false;
    return true;
  }
};

Extent bounds_of(const Corners &corners, unsigned dim)
{
  return Extent(std::span(corners).first(dim + 1));
}

/// The source cells near this rank's target cells; `wanted` names them.
std::vector<Corners> nearby_cells(const Cells &source, const Extent &own, Gather::Lists &wanted)
{
  struct Offer
  {
    Corners corners;
    unsigned cell;
  };
  struct Region
  {
    Extent bounds{std::span<const Point>()};
  };
  const std::vector<Region> regions = all_gather(Region{own}, source.communicator);
  const Extent all_own(source.mapping_nodes);
  std::map<int, std::vector<Offer>> offers;
  for (int rank = 0; rank < source.communicator.size(); ++rank)
    if (const Extent &region = regions[rank].bounds; region.meets(all_own, source.dim))
      for (unsigned cell = 0; cell < source.size(); ++cell)
        if (const Corners corners = corners_of(source, cell);
            region.meets(bounds_of(corners, source.dim), source.dim))
          offers[rank].push_back({corners, cell});

  std::vector<Corners> cells;
  for (const auto &[rank, list] : slabfem::exchange(offers, source.communicator))
    for (const Offer &offer : list)
    {
      cells.push_back(offer.corners);
      wanted[rank].push_back(offer.cell);
    }
  return cells;
}

/// Finds the cells near a place, through a grid over `region` with about one bin a cell.
class Bins
{
public:
  Bins(const std::vector<Corners> &cells, const Extent &region, unsigned dim)
      : region(region), dim(dim),
        n(static_cast<unsigned>(std::pow(double(cells.size()), 1.0 / dim)) + 1), bins(power(n, dim))
  {
    for (unsigned cell = 0; cell < cells.size(); ++cell)
      for (const unsigned bin : bins_of(bounds_of(cells[cell], dim)))
        bins[bin].push_back(cell);
  }

  std::vector<unsigned> near(const Extent &bounds) const
  {
    std::vector<unsigned> cells;
    for (const unsigned bin : bins_of(bounds))
      cells.insert(cells.end(), bins[bin].begin(), bins[bin].end());
    std::ranges::sort(cells);
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
    return cells;
  }

private:
  std::vector<unsigned> bins_of(const Extent &bounds) const
  {
    std::vector<unsigned> found{0};
    for (unsigned a = 0; a < dim; ++a)
    {
      const auto place = [&](double x)
      {
        const double share = (x - region.lower[a]) / (region.upper[a] - region.lower[a]);
        return static_cast<unsigned>(std::clamp(share * n, 0.0, n - 1.0));
      };
      for (const unsigned start : std::exchange(found, {}))
        for (unsigned i = place(bounds.lower[a]); i <= place(bounds.upper[a]); ++i)
          found.push_back(start * n + i);
    }
    return found;
  }

  Extent region;
  unsigned dim;
  unsigned n;
  std::vector<std::vector<unsigned>> bins;
};

/// Adds what lies in the source cell, given that the piece lies within its faces before `face`. An
/// edge that crosses a face is cut there, which gives two simplices with fewer such edges.
void clip(Piece piece, unsigned face, unsigned dim, std::vector<Piece> &pieces)
{
  for (; face <= dim; ++face)
  {
    std::array<double, 4> heights{};
    for (unsigned i = 0; i <= dim; ++i)
      heights[i] = corner_weights(piece.in_source[i])[face];
    const auto [low, high] = std::ranges::minmax_element(heights);
    if (*high <= clipping_round_off)
      return;
    if (*low >= -clipping_round_off)
      continue;

    const double crossing = *high / (*high - *low);
    const auto inside = high - heights.begin();
    const auto outside = low - heights.begin();
    Piece other = piece;
    for (const auto member : {&Piece::in_target, &Piece::in_source})
    {
      Point point{};
      add_scaled(point, 1 - crossing, (piece.*member)[inside]);
      add_scaled(point, crossing, (piece.*member)[outside]);
      (piece.*member)[outside] = (other.*member)[inside] = point;
    }
    piece.share *= crossing;
    other.share *= 1 - crossing;
    clip(piece, face, dim, pieces);
    clip(other, face, dim, pieces);
    return;
  }
  pieces.push_back(piece);
}
} // namespace

std::vector<Piece> clip_simplices(const Cells &source, const Cells &target, Gather::Lists &wanted)
{
  const unsigned dim = target.dim;
  const Extent region(target.mapping_nodes);
  const std::vector<Corners> sources = nearby_cells(source, region, wanted);
  const Bins bins(sources, region, dim);
  std::vector<Piece> pieces;
  for (unsigned cell = 0; cell < target.size(); ++cell)
  {
    const Corners corners = corners_of(target, cell);
    const Extent bounds = bounds_of(corners, dim);
    for (const unsigned slot : bins.near(bounds))
    {
      if (!bounds.meets(bounds_of(sources[slot], dim), dim))
        continue;
      const Jacobian jacobian = affine_jacobian(sources[slot], dim);
      Piece whole{cell, slot};
      for (unsigned i = 0; i <= dim; ++i)
      {
        Point offset = corners[i];
        add_scaled(offset, -1, sources[slot][0]);
        whole.in_target[i] = unit_simplex[i];
        whole.in_source[i] = solve(jacobian, offset);
      }
      clip(whole, 0, dim, pieces);
    }
  }
  return pieces;
}
} // namespace slabfem
