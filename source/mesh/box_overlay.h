// The overlay of two meshes of one box that have different numbers of trees.
#pragma once

#include <slabfem/mesh/overlay.h>

namespace slabfem
{
/// Collective. `wanted` receives the source cells behind the slots.
std::vector<Overlay::Piece> overlay_boxes(const Cells &source, const Cells &target,
                                          Gather::Lists &wanted);
} // namespace slabfem
