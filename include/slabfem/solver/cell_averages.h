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
};

/// α and β at one point.
std::array<ComplexLanes, 2> coefficients_at(const ShiftedForm &form, unsigned batch, unsigned point,
                                            double scale);
} // namespace slabfem
