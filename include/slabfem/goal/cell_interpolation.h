// Cell-wise polynomials from one degree to another.
#pragma once

#include <slabfem/mesh/cells.h>

namespace slabfem
{
/// The same polynomials by the nodes of a higher degree, or their interpolants in Q_p of a lower.
CellField with_degree(CellField field, unsigned dim, unsigned degree);

/// The transpose: from the moments against one degree's basis, those against a lower one's.
CellField moments_with_degree(CellField moments, unsigned dim, unsigned degree);

/// The interpolants in the cells' own Lagrange element: Q_p, or on simplices P_p.
CellField interpolant(CellField field, const Cells &cells, unsigned degree);
} // namespace slabfem
