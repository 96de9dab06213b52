// A Raviart-Thomas space, with conditions on the normal component.
#pragma once

#include <slabfem/method/assembled/lexicographic_space.h>
#include <slabfem/method/assembled/quadrature.h>

namespace slabfem::assembled
{
/// value_weight · σ·n + rate_weight · σ_t·n = datum on one part of the boundary, with the outward
/// normal. The datum is interpolated at points inside each face, and projected on the faces where
/// it is not smooth.
struct NormalCondition
{
  unsigned boundary_id = 0;
  Expression datum;
  double value_weight = 1;
  double rate_weight = 0;
};

class FluxSpace : public LexicographicSpace
{
public:
  /// Collective.
  FluxSpace(const LexicographicElement &on_cell, const Mesh &mesh,
            const std::vector<NormalCondition> &conditions);

  const std::vector<bool> &is_fixed(Conditions conditions) const override
  {
    return conditions == Conditions::all && has_rates ? fixed_by_all : fixed_at_once;
  }
  void impose(const SlabRules &rules, const Vector &start, BlockVector &stages) const override;

private:
  /// A coefficient on a face, the place of its unknown, and the sign of the outward flux in it.
  struct Entry
  {
    std::size_t coefficient = 0;
    unsigned unknown = 0;
    double sign = 1;
  };
  struct Part
  {
    NormalCondition condition;
    /// The points of interpolation, with the surface element as their weight; and Gauss points.
    std::shared_ptr<const Quadrature> points, faces;
    /// Face by face, in the order of a Grid's points.
    std::vector<Entry> entries{};
  };

  void impose_at(double t, unsigned order, BlockVector &unknowns) const override;
  void list_entries(Part &part) const;
  /// By time and entry: outward, in reference coordinates.
  std::vector<Vector> fluxes(const Part &part, const Expression &datum,
                             std::span<const double> times) const;
  void project_on_cut_faces(const Part &part, Program &datum, CutRules &rules, double t,
                            Vector &result) const;
  std::vector<Vector> stage_fluxes(const Part &part, const Vector &start,
                                   const SlabRules &rules) const;
  void set(const Part &part, const Vector &outward, double factor, double *unknowns) const;

  /// On an axis of a face: the element's nodes, and the points of interpolation.
  Vector face_nodes, inner_nodes;
  std::vector<Part> parts;
  bool has_rates = false;
  std::vector<bool> fixed_by_all, fixed_at_once;
};
} // namespace slabfem::assembled
