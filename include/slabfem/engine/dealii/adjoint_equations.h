// The deal.II engine's share of the backward sweep.
#pragma once

#include <slabfem/slab/adjoint.h>

namespace slabfem::general
{
/// The discretisation is this engine's, and must outlive the result. The adjoint is the exact
/// transpose, also of a streamline term.
std::unique_ptr<AdjointOperations> adjoint_operations(Discretization &discretization);
} // namespace slabfem::general
