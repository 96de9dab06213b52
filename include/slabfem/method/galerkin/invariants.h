// The mass ∫ ρ u and, for equations of second order in time, the energy
//   ∫ ½ Σ c p² + ½ Σ c |∇p|² + ½ Σ c u² + ½ Σ c |∇u|² + ∫₀ᵘ r,
// over the terms in u_tt and in u, with the Robin term's share.
#pragma once

#include <slabfem/method/galerkin/discretization.h>
#include <slabfem/method/method.h>

namespace slabfem
{
/// `state` is expanded, and begins with u and p.
Invariants measure_invariants(Discretization &discretization, const BlockVector &state, double t);
} // namespace slabfem
