#include <slabfem/method/assembled/requirements.h>

#include <slabfem/base/error.h>

namespace slabfem::assembled
{
Requirements::Requirements(std::string method, const WeakForm &form, const Settings &settings)
    : method(std::move(method))
{
  refuse(form.n_fields() > 1, "a second field, as of a system or a biharmonic term");
  refuse(form.memory.has_value(), "a memory term");
  refuse(form.weight_exponent != 0, "a radial weight");
  refuse(settings.space.lumps_mass, "Space/Mass = lumped");
  refuse(settings.time.scheme == Scheme::three_level, "Time/Scheme = three-level");
}

void Requirements::refuse(bool occurs, const char *what) const
{
  if (occurs)
    throw InputError("Space/Method: " + method + " does not serve " + what +
                     "; Space/Method = galerkin has no such restriction");
}
} // namespace slabfem::assembled
