// A problem on one mesh with continuous Q_p: everything that lasts for as long as the mesh does.
#pragma once

#include <slabfem/base/timings.h>
#include <slabfem/method/galerkin/data_load.h>
#include <slabfem/method/galerkin/dirichlet_data.h>
#include <slabfem/method/galerkin/nonlinear_terms.h>
#include <slabfem/solver/projection.h>

namespace slabfem
{
/// What lasts for a run.
struct RunContext
{
  /// The arguments must outlive it.
  RunContext(const Problem &problem, const Settings &settings, Timings &timings);

  /// The given problem, with a reaction that is linear in u turned into a mass term and a source.
  const Problem problem;
  const Settings &settings;
  Timings &timings;
  CompiledData data;
  DirichletData dirichlet;
  SolverChoice solver;
  bool is_nonlinear;
};

class Discretization
{
public:
  /// The context must outlive it, and the mesh must stay unchanged while it is used.
  Discretization(RunContext &context, const Mesh &mesh);

  /// The terms that do not depend on u, on the stages of u. Throws as `check` does.
  std::vector<StageTerm> linear_terms(const Stencil &stencil);

  /// Throws a RunError if a coefficient is not finite, or a diffusion is negative. Collective.
  void check(const Term &term, const SampledCoefficient &coefficient) const;

  RunContext &context;
  SpaceHierarchy hierarchy;
  const Space &space;
  CellKernel kernel;
  const std::set<unsigned> robin_parts;
  const BoundaryQuadrature robin_faces;
  DataLoad load;
  Projection projection;
  std::optional<NonlinearTerms> nonlinear;

private:
  SampledCoefficient sample(const Term &term, double t);

  /// Of the terms that do not depend on t or u.
  std::map<const Term *, SampledCoefficient> steady;
};
} // namespace slabfem
