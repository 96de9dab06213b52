// The rules in space on one mesh. On quadrilaterals and hexahedra they are the tensor engine's.
#pragma once

#include <slabfem/engine/dealii/formulas.h>

namespace slabfem::general
{
class Quadratures
{
public:
  /// The arguments must outlive it.
  Quadratures(const SlabContext &context, const Spaces &spaces);
  /// With so many points an axis in all of Gauss's rules.
  Quadratures(const SlabContext &context, const Spaces &spaces, unsigned n);

  /// For the terms in the fields: Gauss's, or the nodes of a degree.
  Rule of_terms(std::optional<unsigned> nodal_degree = {}) const;
  /// For a field's terms without derivatives in space, which may be lumped.
  Rule of_values(unsigned field) const;
  /// For its sources and boundary fluxes.
  Rule of_data(unsigned field) const;
  /// Gauss's, with more points than the terms have.
  Rule finer(unsigned extra_points) const;

  /// On the cells if there are no `parts`. They are computed once.
  PointBatches &points(const Rule &rule, const std::set<unsigned> &parts = {},
                       bool is_weighted = true);

  const double weight_exponent;
  const bool lumps;
  /// The highest of the fields.
  const unsigned degree;

private:
  const Spaces &spaces;
  unsigned n_points, n_data_points, most_points;
  std::map<std::tuple<std::vector<double>, std::set<unsigned>, double>, PointBatches> known;
};

/// The streamline tests of one slab on the cells of a rule; null if the method has none.
using Streamlines = std::function<std::shared_ptr<StreamlineTests>(PointBatches &)>;
} // namespace slabfem::general
