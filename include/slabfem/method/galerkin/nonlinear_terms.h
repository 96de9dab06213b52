// The terms that depend on u, sampled at a Newton iterate on all space-time quadrature points.
#pragma once

#include <slabfem/method/galerkin/stencil.h>
#include <slabfem/solver/stage_preconditioner.h>

namespace slabfem
{
class NonlinearTerms
{
public:
  /// For stencils with `n_times` quadrature points. The arguments must outlive it.
  NonlinearTerms(const Problem &problem, const Space &space, CellKernel &kernel, unsigned n_times);

  /// Whether the term is one of these.
  static bool includes(const Term &term) { return term.coefficient.depends_on(Variable::u); }
  /// Whether there are any. A reaction c(x, t) u + d(x, t) is not.
  static bool occur_in(const Problem &problem);
  static bool includes_reaction(const Problem &problem);

  unsigned n_times() const { return times; }

  /// Terms whose coefficients follow `update`: those whose sum is the residual, and those whose
  /// sum is the Jacobian.
  std::vector<StageTerm> residual_terms(const Stencil &stencil) const;
  std::vector<StageTerm> jacobian_terms(const Stencil &stencil) const;

  /// `iterate` is expanded.
  void update(const Stencil &stencil, const BlockVector &iterate);

  /// Calls `check(term, coefficient)` for each time.
  void inspect(const std::function<void(const Term &, const SampledCoefficient &)> &check) const;

private:
  struct Samples
  {
    /// Null for the reaction.
    const Term *term = nullptr;
    /// By time: the coefficient, or r; and its derivative in u, times what it multiplies.
    std::vector<SampledCoefficient> values, slopes;
  };

  const Space &space;
  CellKernel &kernel;
  unsigned times;
  std::vector<Samples> samples;
  /// Each term's coefficient and derivative.
  Program program;
};
} // namespace slabfem
