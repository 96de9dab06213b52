// The conservation law over each control volume and the slab, added up from the solution's
// storage, sources and fluxes. It shares no test function, matrix or residual with the solver.
#pragma once

#include <slabfem/method/assembled/integrals.h>
#include <slabfem/method/assembled/lexicographic_space.h>

namespace slabfem::assembled
{
class Balance
{
public:
  /// The space must outlive it.
  Balance(const LexicographicSpace &space, const Integrals &law);

  /// The largest imbalance, apart from the volumes of Dirichlet nodes. Collective.
  double defect(const Columns &u, const SlabRules &rules);

private:
  /// `outflow` is a value, or the flux through the cuts across an axis.
  void book(const Quadrature &quadrature, const Vector &density, Quantity outflow,
            Vector &accounts) const;

  const LexicographicSpace &space;
  std::vector<std::pair<Integral, SampledFormula>> densities;
};
} // namespace slabfem::assembled
