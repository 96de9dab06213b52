#include "boundary_flux.h"

#include "conservation_law.h"

#include <numeric>

namespace slabfem::assembled
{
Vector balanced_flux(const FieldEquation &field, const LexicographicSpace &space,
                     const Element &test, const Columns &u, const SlabRules &rules,
                     const std::vector<Vector> &residual, const std::set<unsigned> &parts)
{
  const Cells &cells = space.cells();
  const auto tested = [&](const Integrals &integrals)
  {
    std::vector<Vector> stages(rules.n_stages, Vector(space.n_coefficients()));
    cells.communicator.collectively(
        [&]
        {
          CompiledIntegrals compiled(space.element, test, integrals);
          compiled.add_loads(rules, stages);
          compiled.add_operator(rules, u, stages);
        });
    for (Vector &stage : stages)
      stage = space.assemble(stage);
    return stages;
  };
  Expression pointwise;
  for (unsigned axis = 0; axis < cells.dim; ++axis)
    pointwise = pointwise + field.integrand.flux[axis] * normal(axis);

  Integrals wanted, wanted_area, dirichlet, dirichlet_area;
  for (const auto &[id, condition] : field.boundary)
  {
    const auto faces = control_volume_faces(cells, id);
    const Integral flux{"the flux", faces,
                        condition.is_dirichlet ? pointwise : condition.datum.value};
    const Integral area{"the area", faces, condition.is_dirichlet ? 1. : 0.};
    if (parts.contains(id))
    {
      wanted.terms.push_back(flux);
      wanted_area.terms.push_back(area);
    }
    if (condition.is_dirichlet)
    {
      dirichlet.terms.push_back(flux);
      dirichlet_area.terms.push_back(area);
    }
  }

  const std::vector<Vector> own = tested(wanted);
  const std::vector<Vector> all = tested(dirichlet);
  const Vector own_area = tested(wanted_area)[0];
  const Vector area = tested(dirichlet_area)[0];
  Vector fluxes;
  for (unsigned i = 0; i < rules.n_stages; ++i)
  {
    const Vector rest = added(space.assemble(residual[i]), all[i], -1);
    fluxes.push_back(std::reduce(own[i].begin(), own[i].end()));
    for (std::size_t k = 0; k < rest.size(); ++k)
      fluxes.back() += own_area[k] > 0 ? rest[k] * own_area[k] / area[k] : 0;
  }
  cells.communicator.sum(fluxes);
  return fluxes;
}
} // namespace slabfem::assembled
