// Cell-wise interpolants: each coefficient is its basis function's dual functional of a function.
#pragma once

#include <slabfem/expression/expression.h>
#include <slabfem/mesh/overlay.h>
#include <slabfem/method/assembled/element.h>

namespace slabfem::assembled
{
/// For a scalar element.
Vector interpolate(const Element &element, const Cells &cells, const Expression &formula);

/// Collective. From the overlay's source to its target `cells`, at the element's inner nodes. Where
/// one lies on several pieces, their mean counts.
Vector interpolate(const Element &element, const Cells &cells, const Overlay &overlay,
                   const Vector &coefficients);
} // namespace slabfem::assembled
