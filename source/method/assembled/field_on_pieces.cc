#include <slabfem/method/assembled/field_on_pieces.h>

#include <map>

namespace slabfem::assembled
{
namespace
{
Grid shrunk(Grid grid, const ReferenceBox &box)
{
  for (unsigned axis = 0; axis < 3; ++axis)
  {
    const double length = box.upper[axis] - box.lower[axis];
    for (double &point : grid.rules[axis].points)
      point = box.lower[axis] + length * point;
    for (double &weight : grid.rules[axis].weights)
      weight *= length;
  }
  return grid;
}
} // namespace

Vector fetch_by_piece(const Overlay &overlay, const Vector &coefficients, std::size_t width)
{
  const Vector slots = overlay.fetch(coefficients, width);
  Vector sources;
  for (const Overlay::Piece &piece : overlay.pieces())
  {
    const double *first = &slots[piece.source_slot * width];
    sources.insert(sources.end(), first, first + width);
  }
  return sources;
}

Point stretch(const Overlay::Piece &piece)
{
  Point ratio{};
  for (unsigned axis = 0; axis < 3; ++axis)
    ratio[axis] = (piece.in_source.upper[axis] - piece.in_source.lower[axis]) /
                  (piece.in_target.upper[axis] - piece.in_target.lower[axis]);
  return ratio;
}

FieldOnPieces::FieldOnPieces(const Element &element, const Cells &cells, const Overlay &overlay,
                             const Vector &coefficients, const Grid &grid)
    : element(element), sources(fetch_by_piece(overlay, coefficients, element.size()))
{
  std::map<std::array<Point, 4>, unsigned> known;
  std::vector<Grid> grids;
  std::vector<Quadrature::Patch> patches;
  for (const Overlay::Piece &piece : overlay.pieces())
  {
    const auto [place, is_new] =
        known.emplace(std::array{piece.in_target.lower, piece.in_target.upper,
                                 piece.in_source.lower, piece.in_source.upper},
                      grids.size());
    if (is_new)
    {
      grids.push_back(shrunk(grid, piece.in_target));
      in_source.push_back({shrunk(grid, piece.in_source), stretch(piece)});
    }
    patches.push_back({piece.target_cell, place->second});
  }
  quadrature = std::make_shared<Quadrature>(cells, std::move(grids), std::move(patches));
}

Vector FieldOnPieces::sample(Quantity quantity) const
{
  return Sampler(element, quadrature, quantity, in_source).evaluate(sources);
}
} // namespace slabfem::assembled
