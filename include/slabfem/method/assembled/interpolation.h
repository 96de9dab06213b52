// Cell-wise interpolants: each coefficient is its basis function's dual functional of a function.
#pragma once

#include <slabfem/mesh/overlay.h>
#include <slabfem/method/assembled/space.h>

namespace slabfem::assembled
{
/// For a scalar space.
Vector interpolate(const Space &space, const Expression &formula);

/// `sources` has coefficients of the same element for each of the overlay's pieces. Where a node
/// lies on several pieces, their mean counts.
Vector interpolate(const Space &space, const Overlay &overlay, const Vector &sources);
} // namespace slabfem::assembled
