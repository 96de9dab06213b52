// The error of the solver's quadrature on a source that a large cell does not resolve. It acts on
// the smooth modes, which far less stiffness holds down than the bubbles. So it can exceed their
// error many times over. See Strang's first lemma (Strang and Fix 1973).
#pragma once

#include <slabfem/engine/tensor/estimator/space_error.h>

namespace slabfem::tensor
{
/// Adds it to the cells' squares. Collective.
void add_aliasing(const TensorSlab &solved, const Bubbles &bubbles, const CellResiduals &residuals,
                  SpaceError &error);
} // namespace slabfem::tensor
