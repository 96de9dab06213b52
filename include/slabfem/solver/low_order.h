// A stand-in for |α|M + |β|K that algebraic multigrid can handle on stretched cells: finite
// differences between neighbouring nodes of Q_p. Its off-diagonal entries are all negative, so
// their sizes show in which directions to coarsen; those of Q_p's own matrix do not, even for Q1.
#pragma once

#include <slabfem/solver/sparse.h>
#include <slabfem/space/coefficient.h>

namespace slabfem
{
/// Smoothing alone needs about 7 iterations times the stretch of the cells; from here on, this
/// matrix on the finest level is faster.
inline constexpr double most_stretch = 4.5;

/// A rough inverse of it, for a caller that smooths on this level itself. `moduli` are |α| and |β|,
/// constant on each cell, and `plain` has no weight x^σ. `extra_diagonal` is empty, or added for
/// each owned unknown. Collective.
std::unique_ptr<SparseInverse> low_order_inverse(const Space &space, CellQuadrature &plain,
                                                 const std::array<SampledCoefficient, 2> &moduli,
                                                 std::span<const double> extra_diagonal,
                                                 double stretch);
} // namespace slabfem
