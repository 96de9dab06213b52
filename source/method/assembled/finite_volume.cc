// The cubic finite volume element method: continuous Q_3 on equidistant nodes, tested with the
// indicator functions of the control volumes. Their gradients are point masses on the cuts, so
// (a∇u, ∇v) is the flux through a volume's surface.
#include <slabfem/base/error.h>
#include <slabfem/method/assembled/control_volumes.h>
#include <slabfem/method/assembled/finite_volume_estimator.h>
#include <slabfem/method/assembled/primal_discretisation.h>

namespace slabfem::assembled
{
namespace
{
Integrals conservation_law(const Context &context, const ControlVolumes &dual)
{
  const Problem &problem = context.problem;
  const Expression s = trial_variable;
  const Expression a = context.coefficient(Form::diffusion, 0);
  Integrals integrals{{{"the solution", dual.volumes, s, {}, {}, 1},
                       {"the reaction", dual.volumes, problem.reaction},
                       {"the source", dual.volumes, -problem.source.value}}};
  for (unsigned axis = 0; axis < problem.dim; ++axis)
  {
    const Quantity slope{Quantity::derivative, axis};
    integrals.terms.push_back({"the diffusion", dual.surfaces[axis], a * s, slope, slope});
    integrals.conditions.push_back({"the diffusion", dual.surfaces[axis], a});
  }
  for (const auto &[id, faces] : dual.boundaries)
  {
    const BoundaryCondition &condition = problem.boundary.at(id);
    integrals.terms.push_back({"a boundary value", faces, -condition.datum.value});
    if (condition.kind == BoundaryKind::robin)
      integrals.terms.push_back({"the Robin coefficient", faces, problem.robin_coefficient * s});
  }
  return integrals;
}

Element indicator_element(unsigned dim)
{
  return Element::scalar(dim, Basis::indicators(ControlVolumes::cuts()));
}

class FiniteVolume : public PrimalDiscretisation
{
public:
  FiniteVolume(const Context &context, const Mesh &mesh, const ControlVolumes &dual)
      : PrimalDiscretisation(context, lagrange_space(mesh, {0, 1. / 3, 2. / 3, 1}, context.problem),
                             indicator_element(context.problem.dim),
                             conservation_law(context, dual)),
        dual(dual), balance(context, space, dual)
  {
  }

  std::optional<Estimate> estimate(const SolvedSlab &solved) override
  {
    if (context.problem.dim > 1)
      return std::nullopt;
    if (!estimator)
      estimator.emplace(context, space, indicator_element(1), conservation_law(context, dual));
    return estimator->estimate(solved);
  }

private:
  std::optional<double> balance_defect(const Columns &u, const Stencils &stencils) override
  {
    const Timings::Scope scope(context.timings, "balance");
    return balance.defect(u, stencils);
  }

  ControlVolumes dual;
  Balance balance;
  std::optional<FiniteVolumeEstimator> estimator;
};
} // namespace

std::unique_ptr<Discretisation> finite_volume(const Context &context, const Mesh &mesh)
{
  const Cells &cells = *mesh.cells();
  bool is_refined = false;
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    is_refined = is_refined || cells.level(cell) > 0;
  if (cells.dim > 1 && (!cells.cartesian || cells.communicator.any(is_refined)))
    throw InputError("in 2D and 3D, finite volumes need a box without hanging nodes; "
                     "Space/Method = galerkin works on this mesh");
  return std::make_unique<FiniteVolume>(context, mesh, ControlVolumes(cells, context.problem));
}
} // namespace slabfem::assembled
