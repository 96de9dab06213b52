// A field of another mesh, sampled at quadrature points on the common refinement.
#pragma once

#include <slabfem/mesh/overlay.h>
#include <slabfem/method/assembled/sampler.h>

namespace slabfem::assembled
{
/// Collective. From the source mesh's cell-wise coefficients, those for each piece.
Vector fetch_by_piece(const Overlay &overlay, const Vector &coefficients, std::size_t width);

/// How many of the source cell's reference lengths one of the target's is.
Point stretch(const Overlay::Piece &piece);

class FieldOnPieces
{
public:
  /// Collective. `cells` are the overlay's target. The element must outlive the field.
  FieldOnPieces(const Element &element, const Cells &cells, const Overlay &overlay,
                const Vector &coefficients, const Grid &grid);

  Vector sample(Quantity quantity) const;

  /// The grid on each piece, as patches of the target's cells.
  std::shared_ptr<const Quadrature> quadrature;

private:
  const Element &element;
  Vector sources;
  std::vector<ForeignGrid> in_source;
};
} // namespace slabfem::assembled
