// The methods that belong to applications, in `applications/NAME/methods`. They are built into the
// library, so that an equation of one's own can offer them too.
#pragma once

#include <slabfem/method/assembled/assembled_method.h>

namespace slabfem::assembled
{
/// Each throws an InputError for an equation that it does not serve.
Recipe finite_volume(const WeakForm &form, const Settings &settings);
Recipe h1_galerkin(const WeakForm &form, const Settings &settings);
Recipe split_parabolic(const WeakForm &form, const Settings &settings);
Recipe split_pseudo_hyperbolic(const WeakForm &form, const Settings &settings);
} // namespace slabfem::assembled
