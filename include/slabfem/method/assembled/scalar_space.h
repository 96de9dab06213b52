// A scalar field's space, with the deal.II engine's Dirichlet values and projections.
#pragma once

#include <slabfem/engine/dealii/dirichlet_values.h>
#include <slabfem/method/assembled/lexicographic_space.h>

namespace slabfem::assembled
{
/// All calls are collective.
class ScalarSpace : public LexicographicSpace
{
public:
  /// If the element is continuous, it takes the Dirichlet data of the context's field. The context
  /// must outlive the space.
  ScalarSpace(SlabContext &context, const LexicographicElement &on_cell, const Mesh &mesh);

  const std::vector<bool> &is_fixed(Conditions) const override { return dirichlet.is_fixed; }
  void impose(const SlabRules &rules, const Vector &start, BlockVector &stages) const override;

  /// These two keep the Dirichlet data at time t.
  Vector project(const Expression &formula, ProjectionKind kind, double t) const;
  /// `from` is of the same element.
  Vector transfer(const LexicographicSpace &from, const Vector &coefficients, ProjectionKind kind,
                  double t) const;

private:
  void impose_at(double t, unsigned order, BlockVector &unknowns) const override;
  /// `run` gets the engine's projection, its task and the result.
  template <typename Run>
  Vector projected(ProjectionKind kind, double t, std::vector<Expression> functions, Run run) const;

  SlabContext &context;
  /// It keeps the programs that it has compiled.
  mutable general::DirichletValues dirichlet;
};
} // namespace slabfem::assembled
