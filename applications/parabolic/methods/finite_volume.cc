// The cubic finite volume element method: continuous Q_3 on equidistant nodes, tested with the
// indicator functions of the control volumes.
#include "balance.h"
#include "boundary_flux.h"
#include "conservation_law.h"
#include "finite_volume_estimator.h"

#include <slabfem/base/error.h>
#include <slabfem/method/assembled/primal_method.h>
#include <slabfem/method/assembled/recipes.h>

namespace slabfem::assembled
{
namespace
{
Element indicator_element(unsigned dim)
{
  return Element::scalar(dim, Basis::indicators(control_volume_cuts()));
}

class FiniteVolume : public PrimalMethod
{
public:
  FiniteVolume(Context &context, const LexicographicElement &cubic, const Mesh &mesh,
               const Integrals &law)
      : PrimalMethod(context, cubic, mesh, indicator_element(context.form.dim), law), law(law),
        balance(space, law)
  {
  }

  std::optional<Estimate> estimate(const TrialSlab &solved) override
  {
    if (context.form.dim > 1)
      return std::nullopt;
    if (!estimator)
      estimator.emplace(context, space, indicator_element(1), law);
    return estimator->estimate(solved);
  }

  Vector tested_flux(const Columns &u, const SlabRules &rules,
                     const std::set<unsigned> &parts) override
  {
    return balanced_flux(context.field, space, indicator_element(context.form.dim), u, rules,
                         system.residual(rules, u), parts);
  }

private:
  std::optional<double> balance_defect(const Columns &u, const SlabRules &rules) override
  {
    const Timings::Scope scope(context.timings, "balance");
    return balance.defect(u, rules);
  }

  Integrals law;
  Balance balance;
  std::optional<FiniteVolumeEstimator> estimator;
};

void check_mesh(const Cells &cells)
{
  bool is_refined = false;
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    is_refined = is_refined || cells.level(cell) > 0;
  if (cells.dim > 1 && (!cells.cartesian || cells.communicator.any(is_refined)))
    throw InputError("in 2D and 3D, finite volumes need a box without hanging nodes; "
                     "Space/Method = galerkin works on this mesh");
}
} // namespace

Recipe finite_volume(const WeakForm &form, const Settings &settings)
{
  primal_requirements("finite-volume", form, settings);
  const LexicographicElement cubic(fe::NodalElement::continuous(form.dim, control_volume_nodes()));
  return {[cubic](Context &context, const Mesh &mesh)
          {
            check_mesh(*mesh.cells());
            return std::make_unique<FiniteVolume>(context, cubic, mesh,
                                                  conservation_law(context.form, *mesh.cells()));
          }};
}
} // namespace slabfem::assembled
