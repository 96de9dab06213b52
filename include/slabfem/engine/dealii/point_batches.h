// What FEValues gives on all cells, or on the faces of some parts of the boundary, kept for as long
// as the mesh lasts. It is stored with one cell a SIMD lane, and serves scalar fields.
//
// Values at the points are indexed [value, then derivative along each axis][point].
#pragma once

#include <slabfem/engine/dealii/patch.h>
#include <slabfem/space/batch.h>

#include <deque>

namespace slabfem::general
{
/// out = M in, for `n_rows` rows from `first_row` on, and the first `n_columns` columns.
void multiply(const Matrix &matrix, unsigned first_row, unsigned n_rows, unsigned n_columns,
              const Batch *in, Batch *out);

class PointBatches
{
public:
  /// The cells that have the same points in the reference cell.
  struct Group
  {
    CellFrame frame;
    fe::PointRule rule;
    /// By field, if it is a twin: (component, point) × function on the reference cell; transposed.
    std::vector<Matrix> shapes, tests;
    /// Of the fit, once needed: node × point, and (reference axis, point) × point.
    mutable Matrix to_nodes{}, differentiation{};
  };

  struct CellBatch
  {
    const Group *group = nullptr;
    /// Spare lanes repeat the last cell, with weight 0.
    unsigned n_cells = 0;
    std::array<unsigned, n_lanes> cells{};
    std::vector<Batch> weights;
    /// Indexed [axis][point].
    std::vector<Batch> positions, normals;
    /// ∂ξ_a/∂x_b, indexed [point][a][b]; for one point only, if all cells are affine.
    std::vector<Batch> inverse_jacobians;
  };

  /// On the cells if there are no `parts`. The spaces must outlive it.
  PointBatches(const Spaces &spaces, const Rule &rule, double weight_exponent,
               const std::set<unsigned> &parts);

  /// The numbers for one field at the points of a batch.
  unsigned width() const { return (1 + spaces.dim()) * n_points; }

  /// Gives the program the points, normals and materials.
  void bind(const CellBatch &batch, Program &program);

  void evaluate(const CellBatch &batch, unsigned field, const LocalVector &coefficients,
                bool needs_value, bool needs_gradient, Batch *result);
  void evaluate_shape(const CellBatch &batch, unsigned field, unsigned function,
                      Batch *result) const;
  /// From f₀ and f₁, which it overwrites, (f₀, v) + (f₁, ∇v) for each of the field's functions.
  const std::vector<Batch> &integrate(const CellBatch &batch, unsigned field, bool has_flux,
                                      Batch *terms);
  void add_moments(const CellBatch &batch, unsigned field, bool has_flux, Batch *terms,
                   LocalVector &moments);

  /// v ← J⁻¹ v at each point; or J⁻ᵀ v, which makes a reference gradient the real one.
  void transform(const CellBatch &batch, bool is_transposed, Batch *vectors) const;

  /// These four are for the cells, and take values at the points for the polynomial that fits them
  /// and has their integral.
  unsigned degree_of_fit() const;
  /// Writes it into one component of a field of that degree.
  void fit_to_nodes(const CellBatch &batch, const Batch *values, unsigned component,
                    CellField &field);
  void subtract_divergence(const CellBatch &batch, const Batch *flux, Batch *values);
  /// The transpose of that, in the rule's inner product.
  void subtract_transposed_divergence(const CellBatch &batch, const Batch *values, Batch *flux);

  const Spaces &spaces;
  unsigned n_points = 0;
  std::vector<CellBatch> batches;

private:
  void add_group(const CellFrame &frame, const ReferenceBox &box,
                 const std::vector<unsigned> &cells, double weight_exponent);
  unsigned richest_field() const;
  const Matrix &differentiation(const Group &group) const;
  /// Place × point: the fit's values or a derivative, at places in deal.II's reference cell.
  Matrix fit(const Group &group, std::vector<Point> places,
             std::optional<unsigned> derivative = {}) const;

  Rule rule;
  std::deque<Group> groups;
  std::vector<Batch> materials, scratch;
};
} // namespace slabfem::general
