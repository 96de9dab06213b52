// The tensor engine's share of the backward sweep.
#pragma once

#include <slabfem/slab/adjoint.h>

namespace slabfem::tensor
{
/// The discretisation is this engine's, without a streamline term, and must outlive the result.
/// If the adjoint `is_stabilised`, its test functions lean against the stream.
std::unique_ptr<AdjointOperations> adjoint_operations(Discretization &discretization,
                                                      bool is_stabilised);
} // namespace slabfem::tensor
