// The streamline-upwind test functions v + τ b·∇v, with τ = h/(2p|b|) (coth Pe − 1/Pe) on each
// cell.
#pragma once

#include <slabfem/input/problem.h>
#include <slabfem/space/coefficient.h>

namespace slabfem
{
/// τ b at time t. h is the cell's length along b, and Pe = |b| h/(2 p³ a): the power of p keeps τ
/// below the bound that the inverse inequality sets. A diffusion that depends on u is taken at the
/// given values, on the quadrature's points.
SampledCoefficient streamline_direction(const Problem &problem, CellQuadrature &quadrature,
                                        unsigned degree, double t, const SampledCoefficient &u);
} // namespace slabfem
