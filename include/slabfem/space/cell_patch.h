// Quadrature on a part of one cell, such as a face or its overlap with another mesh's cell.
#pragma once

#include <slabfem/expression/program.h>
#include <slabfem/space/axis_correction.h>
#include <slabfem/space/jacobian.h>
#include <slabfem/space/tensor_product.h>

#include <map>

namespace slabfem
{
/// Q_p at the points of a rule that is scaled to a box in the reference cell. An axis on which
/// the box has no extent gets one point.
class PatchBasis
{
public:
  PatchBasis(unsigned dim, unsigned degree, std::vector<double> points);

  void select(const ReferenceBox &box);
  /// The values, or the reference derivative along an axis.
  void evaluate(const double *nodal, double *values, int derivative = -1) const;
  /// The transpose.
  void test(const double *values, double *nodal, int derivative = -1) const;

private:
  struct Axis
  {
    /// Values and derivatives.
    std::array<AxisMatrix, 2> forward, backward;
  };

  unsigned dim;
  std::vector<double> nodes, points;
  std::map<std::pair<double, double>, Axis> known;
  std::array<const Axis *, 3> axes{};
  mutable std::vector<double> scratch;
};

class CellPatch
{
public:
  /// Weights include x^weight_exponent. The cells must outlive the patch.
  CellPatch(const Cells &cells, Rule rule, double weight_exponent);

  /// A box that has no extent on one axis is a face.
  void select(unsigned cell, const ReferenceBox &box);

  std::vector<double> weights;
  std::array<std::vector<double>, 3> positions;
  /// ∂ξ_a/∂x_b, indexed [point][a][b].
  std::vector<Jacobian<double>> inverse_jacobians;
  /// On a face: the outward unit normal.
  std::array<std::vector<double>, 3> normals;

private:
  void map(unsigned cell);

  const Cells &cells;
  Rule rule;
  double exponent;
  AxisCorrection correction;
  std::vector<double> nodes, slopes;
  PatchBasis mapping;
};

ReferenceBox face_box(unsigned face);

/// Gives the program the patch's points and normals. `materials` is its store for the material.
void bind_patch(const CellPatch &patch, unsigned material, std::vector<double> &materials,
                Program &program);
} // namespace slabfem
