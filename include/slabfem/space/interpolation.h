// Expressions at the nodes of cells.
#pragma once

#include <slabfem/expression/program.h>
#include <slabfem/space/space.h>

namespace slabfem
{
/// On each cell, the interpolant of the given degree of each expression at time t.
CellField interpolate(const Cells &cells, unsigned degree, const std::vector<Expression> &functions,
                      double t);
} // namespace slabfem
