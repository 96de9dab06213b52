// The dual mesh of the cubic finite volume element method. On each axis a cell [−1, 1] is cut at 0
// and ±√5/3, where the derivative of the cubic interpolant on equidistant nodes is superconvergent.
// A node's control volume reaches to the nearest cuts, across the borders of cells.
#pragma once

#include <slabfem/method/assembled/discretisation.h>

namespace slabfem::assembled
{
struct ControlVolumes
{
  ControlVolumes(const Cells &cells, const Problem &problem);

  /// In [0, 1].
  static Vector cuts();

  /// Gauss points on each part of a control volume in a cell.
  std::shared_ptr<const Quadrature> volumes;
  /// By axis, on the cuts across it. The weights hold the cell's length along that axis as well.
  std::vector<std::shared_ptr<const Quadrature>> surfaces;
  /// By id, the Neumann and Robin parts.
  std::map<unsigned, std::shared_ptr<const Quadrature>> boundaries;
};

/// The conservation law over each control volume and the slab, added up from the solution's
/// content, sources and fluxes. It shares no test function, matrix or residual with the solver.
class Balance
{
public:
  Balance(const Context &context, const Space &space, const ControlVolumes &control_volumes);

  /// The largest imbalance, apart from the volumes of Dirichlet nodes. Collective.
  double defect(const Columns &u, const Stencils &stencils);

private:
  /// A density that is integrated over one quadrature and the slab.
  struct Density
  {
    std::shared_ptr<const Quadrature> quadrature;
    Program program;
    std::optional<Sampler> value;
    /// For the flux through the cuts across an axis: u's derivative along it.
    std::optional<Sampler> slope;
    std::optional<unsigned> axis;
  };

  void add_density(const std::shared_ptr<const Quadrature> &quadrature, const Expression &formula,
                   std::optional<unsigned> axis = {});
  void book(const Quadrature &quadrature, const Vector &density, std::optional<unsigned> axis,
            Vector &accounts) const;

  const TimeScheme &scheme;
  const Space &space;
  std::shared_ptr<const Quadrature> volumes;
  Sampler content;
  std::vector<Density> densities;
};
} // namespace slabfem::assembled
