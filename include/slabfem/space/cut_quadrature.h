// What a plain Gauss rule misses in the cells or boundary faces that some formulas cut, as one more
// rule: the composite one, and the plain one with negative weights.
#pragma once

#include <slabfem/space/cell_patch.h>
#include <slabfem/space/cut_rules.h>

#include <functional>
#include <optional>
#include <set>

namespace slabfem
{
/// The points of one cut cell or face.
struct CutPoints
{
  std::size_t size() const { return weights.size(); }
  /// Gives the program the points, normals and materials.
  void bind(Program &program) const;
  /// The integral of the values.
  double sum(const double *values) const;

  unsigned cell = 0;
  /// Of a face.
  unsigned part = 0;
  std::array<std::vector<double>, 3> references, positions, normals;
  /// With the volume or surface element, and x^σ.
  std::vector<double> weights;
  std::vector<double> materials;
};

/// A tensor-product Lagrange basis at such points.
class CutBasis
{
public:
  /// With a `derivative`, that along this reference axis.
  CutBasis(unsigned dim, std::span<const double> nodes, const CutPoints &points,
           std::optional<unsigned> derivative = {});

  std::size_t size() const;
  std::vector<double> evaluate(const double *nodal) const;
  /// Adds Σ weight · value · basis function. Values that are not finite, as at a singularity, count
  /// as zero.
  void integrate(const double *values, double *moments) const;

private:
  /// By axis and node, the values at one batch of points.
  using Tables = std::array<std::array<Batch, max_points>, 3>;
  void tabulate(std::size_t first, Tables &tables) const;

  const CutPoints &points;
  unsigned dim;
  std::vector<double> nodes, scales;
  /// By axis, the number of nodes.
  std::array<unsigned, 3> sizes{1, 1, 1};
  std::optional<unsigned> derivative;
  /// Node × basis function.
  Matrix slopes;
};

/// On one mesh. Nothing here communicates.
class CutQuadrature
{
public:
  /// On the cells, or if `parts` has any, on the faces of those. `plain` is the rule to correct; if
  /// it has no points, the result is the composite rule alone. The cells and `rules` must outlive
  /// it.
  CutQuadrature(const Cells &cells, CutRules &rules, std::set<unsigned> parts, Rule plain,
                double weight_exponent, unsigned n_points = 0);

  bool moves() const { return rules.moves(); }

  /// Announces the times of the next calls, so that one search for the cut cells serves them all.
  void expect(std::span<const double> times);

  /// With `keep`, points that do not move are stored for the next call, if they are not too many.
  void for_each(double t, bool keep, const std::function<void(const CutPoints &)> &visit);

private:
  /// Nothing if it is not cut.
  std::optional<CutPoints> points_on(unsigned cell, std::optional<unsigned> face, double t);
  void map(CutPoints &points, std::optional<unsigned> face) const;

  const Cells &cells;
  CutRules &rules;
  std::set<unsigned> parts;
  Rule plain;
  double exponent;
  unsigned n_points;
  std::optional<CellPatch> plain_patch;
  std::optional<std::vector<CutPoints>> kept;
  /// The cells that may be cut from `start` to `end`.
  struct Window
  {
    double start = 0;
    double end = 0;
    std::vector<unsigned> cells;
  };
  std::optional<Window> window;
};
} // namespace slabfem
