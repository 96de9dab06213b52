// One rank's cells as VTK's Lagrange cells, on which fields are drawn. A field or a mapping of at
// most the canvas' degree is represented exactly. Nothing here communicates.
#pragma once

#include <slabfem/output/observer.h>
#include <slabfem/output/sampler.h>
#include <slabfem/output/vtk_format.h>

namespace slabfem
{
class Canvas
{
public:
  /// For the cells and the degrees of this slab.
  explicit Canvas(const AcceptedSlab &accepted);

  bool serves(const AcceptedSlab &accepted) const;
  const VtkGrid &grid() const { return vtk_grid; }
  /// All point and cell data at a time within the slab.
  VtkData draw(const AcceptedSlab &accepted, double time) const;

private:
  Sampler sampler(unsigned field_degree) const;
  /// With `width` numbers a point; those beyond the field's components are 0.
  std::vector<double> sample(const CellField &field, unsigned width) const;
  void subtract(const Expression &function, double time, std::vector<double> &values) const;
  std::vector<VtkArray> cell_data(std::span<const double> indicators) const;

  std::shared_ptr<const Cells> cells;
  unsigned degree;
  std::vector<unsigned> order;
  std::vector<double> coordinates;
  VtkGrid vtk_grid;
};
} // namespace slabfem
