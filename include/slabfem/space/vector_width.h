// How wide the library's SIMD batches are, for code that may be compiled with other flags.
#pragma once

namespace slabfem
{
/// In doubles.
unsigned vector_width();
} // namespace slabfem
