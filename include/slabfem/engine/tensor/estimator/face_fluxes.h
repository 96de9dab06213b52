// The equation's outward flux on both sides of each face, and what each cell gets of its jump.
#pragma once

#include <slabfem/engine/tensor/estimator/cell_residuals.h>

namespace slabfem::tensor
{
/// Fluxes are held at a face's Gauss points, times the quadrature weights. They are the normal
/// components of the Piola transform, so neighbours compare them without any geometry.
class FaceFluxes
{
public:
  /// The first two arguments must outlive it.
  FaceFluxes(const TensorSlab &solved, const Bubbles &bubbles, Rule rule);

  /// From one row's weighted reference fluxes at the cells' points, indexed [axis][point].
  void set(unsigned batch, unsigned row, const Batch *fluxes);
  /// Two cells share a jump in proportion to these, so that a soft one is not blamed for a stiff
  /// one.
  void set_conductivity(unsigned batch, Batch conductivity);

  /// Collective. Needs the models, and completes the rest.
  void add_to(const InteriorFaces &faces, CellResiduals &residuals);

private:
  std::size_t place(unsigned cell, unsigned face) const
  {
    return (std::size_t{cell} * 2 * dim + face) * width;
  }
  void add_jump(const Contact &contact, std::span<const double> remote, double *jump);
  void add_across(const Contact &contact, double factor, const double *theirs, double *own);
  const AxisMatrix &passage(const Contact &contact, unsigned coordinate);
  void add_flux_conditions();
  void add_boundary_terms();
  void measure_dirichlet_data(unsigned field, CellResiduals &residuals);
  void test_jumps(const InteriorFaces &faces, CellResiduals &residuals);
  /// `jumps` are those of one batch, in the order of `outward`.
  void gather_jumps(const std::vector<double> &jumps, unsigned normal, Batch *values) const;

  const TensorSlab &solved;
  const Bubbles &bubbles;
  Rule rule;
  unsigned dim, n_rows, n_face_points;
  /// Numbers a face: [row][point], then the conductivity.
  unsigned width;
  /// On the boundary, the fluxes turn into their defects.
  std::unique_ptr<double[]> storage; // NOLINT(modernize-avoid-c-arrays): it is left uninitialised.
  std::span<double> outward;
  /// Side × point.
  AxisMatrix to_ends;
  std::map<std::array<double, 4>, AxisMatrix> passages;
  CellPatch patch;
  std::vector<Batch> ends;
  std::vector<double> turned, mapped, scratch, materials;
};
} // namespace slabfem::tensor
