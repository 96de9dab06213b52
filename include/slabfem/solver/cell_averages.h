// A shifted form's mass and diffusion coefficients, averaged over each cell.
#pragma once

#include <slabfem/solver/level_operator.h>

namespace slabfem
{
struct CellAverages
{
  /// `weighted` carries the form's coefficients and x^σ, which the averages include; `plain` has
  /// no weight. Collective.
  CellAverages(const ShiftedForm &form, CellQuadrature &weighted, CellQuadrature &plain);
  /// On the cells of a Coarsening with these `parents`. Collective.
  CellAverages(const CellAverages &finer, std::span<const unsigned> parents, CellQuadrature &plain);

  /// α and β, by batch.
  std::vector<std::array<ComplexLanes, 2>> values;
  /// The same for the moduli of the weights.
  std::array<SampledCoefficient, 2> moduli;
  /// All of them are multiplied by it, which keeps single precision far from its range's ends.
  double scale = 1;
  /// Whether the averages misrepresent some cell.
  bool is_rough = false;
  /// The largest β/(α h²).
  double stiffness_ratio = 0;
  /// The largest ratio of two edges of a cell; less where the mass term hides it.
  double stretch = 1;
  /// The largest ratio of α + β/h² in two finer cells that have merged.
  double contrast = 1;

private:
  explicit CellAverages(const Cells &cells);
  /// Notes the selected batch's volumes, and updates this rank's `stiffness_ratio` and `stretch`.
  /// Returns the cells' Σ 1/h_a².
  Batch measure(const CellQuadrature &plain, unsigned batch);

  std::vector<Batch> volumes;
};

/// Of the selected cells.
Batch volume_of(const CellQuadrature &quadrature);
/// The mean of 1/h² along one axis over the selected cells, times their volume.
Batch stiffness_of(const CellQuadrature &plain, unsigned axis);

/// α and β at one point.
std::array<ComplexLanes, 2> coefficients_at(const ShiftedForm &form, unsigned batch, unsigned point,
                                            double scale);
} // namespace slabfem
