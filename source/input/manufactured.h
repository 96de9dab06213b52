// The data for which a given function solves a problem, derived symbolically from its terms.
#pragma once

#include <slabfem/input/problem.h>

namespace slabfem::input
{
// All need the problem's terms and its exact solution.

Datum exact_source(const Problem &problem);

/// u, the outward flux, or that plus the Robin term.
Datum exact_boundary_datum(const Problem &problem, BoundaryKind kind);

/// Of a fourth-order problem: w = −Δu on a Dirichlet part, else ∂u/∂n.
Expression exact_auxiliary(const Problem &problem, BoundaryKind kind);
} // namespace slabfem::input
