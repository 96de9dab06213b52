// A weak form as the integrals of the cubic finite volume element method.
//
// On each axis a cell [−1, 1] is cut at 0 and ±√5/3, where the derivative of the cubic interpolant
// on equidistant nodes is superconvergent. A node's control volume reaches to the nearest cuts,
// across the borders of cells. The test functions are the volumes' indicator functions. Their
// gradients are point masses on the cuts, so (f₁, ∇v) is the flux through a volume's surface.
#pragma once

#include <slabfem/form/weak_form.h>
#include <slabfem/method/assembled/integrals.h>

namespace slabfem::assembled
{
/// Both in [0, 1].
Vector control_volume_nodes();
Vector control_volume_cuts();

std::shared_ptr<const Quadrature> control_volume_faces(const Cells &cells, unsigned boundary_id);

/// All terms but the fluxes, for indicator functions between the `cuts`. Collective.
Integrals volume_terms(const WeakForm &form, const Cells &cells, const Vector &cuts);

/// Collective.
Integrals conservation_law(const WeakForm &form, const Cells &cells);
} // namespace slabfem::assembled
