// `Mode = fixed-fraction`: uniform steps. After each, fixed shares of the cells are refined and
// coarsened by the rank of their indicators.
#pragma once

#include <slabfem/adaptivity/slab_control.h>

namespace slabfem
{
/// The settings must outlive it.
std::unique_ptr<SlabControl> create_fixed_fraction_control(const Settings &settings);
} // namespace slabfem
