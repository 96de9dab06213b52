// Matrix-free multigrid in the polynomial degree for a shifted form. All levels share the mesh.
// The cycle runs on complex numbers in single precision; Q1 is handed to Trilinos ML.
#pragma once

#include <slabfem/solver/shifted_form.h>

namespace slabfem
{
/// A space and those of lower degree on its mesh, made when first needed.
class SpaceHierarchy
{
public:
  SpaceHierarchy(const Mesh &mesh, unsigned degree, const std::set<unsigned> &dirichlet_parts);

  const Space &finest() const { return *spaces.front(); }
  std::shared_ptr<const Space> share_finest() const { return spaces.front(); }
  /// Level 0 is the finest. Only while the mesh is unchanged.
  const Space &level(unsigned index);
  /// Without the weight x^σ, and with p + 1 points.
  CellKernel &kernel(unsigned index);

private:
  const Mesh &mesh;
  std::vector<std::shared_ptr<const Space>> spaces;
  std::map<unsigned, CellKernel> kernels;
};

/// The form's coefficients are sampled on the points of `kernel`; convection is left out.
/// The hierarchy must outlive the solver.
std::unique_ptr<ShiftedSolver> multigrid_solver(SpaceHierarchy &hierarchy, CellKernel &kernel,
                                                const ShiftedForm &form);

inline std::unique_ptr<ShiftedSolver> shifted_solver(SpaceHierarchy &hierarchy, CellKernel &kernel,
                                                     const ShiftedForm &form,
                                                     const Strategy &strategy)
{
  return strategy.type == SolverType::multigrid
             ? multigrid_solver(hierarchy, kernel, form)
             : assembled_solver(hierarchy.finest(), kernel, form, strategy);
}
} // namespace slabfem
