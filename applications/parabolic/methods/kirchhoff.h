// Kirchhoff's potential Φ(u) = ∫ a(s) ds of a diffusion a(u), so that a ∇u = ∇Φ. A flux from the
// values of a at single points is discontinuous in u if a jumps, and lets no front start if a
// vanishes at those points. One from Φ at the nodes has neither fault. See Crank, "Free and Moving
// Boundary Problems" (1984), on the enthalpy method.
#pragma once

#include <slabfem/expression/expression.h>

#include <optional>

namespace slabfem::assembled
{
/// Only for a diffusion that jumps at constant values of u, or vanishes between its kinks.
std::optional<Expression> kirchhoff_potential(const Expression &diffusion);
} // namespace slabfem::assembled
