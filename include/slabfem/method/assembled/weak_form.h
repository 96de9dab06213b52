// A weak form as a list of integrals, with its residual and Jacobian on a slab, cell by cell.
#pragma once

#include <slabfem/method/assembled/sampler.h>
#include <slabfem/method/assembled/stencil.h>

#include <string>

namespace slabfem::assembled
{
/// In an integrand, the trial function's quantity.
inline constexpr Variable trial_variable = Variable::s;

/// ∂ᵏ/∂tᵏ ∫ F(x, t, u, trial quantity) · test quantity. Without u and the trial quantity it is a
/// load. An integrand that is linear in the trial quantity must vanish with it.
struct Integral
{
  /// For messages: "the source".
  std::string name;
  std::shared_ptr<const Quadrature> quadrature;
  Expression integrand;
  Quantity test{};
  Quantity trial{};
  /// k. If it is 2, the integrand is linear and does not depend on t.
  unsigned order = 0;
};

/// A coefficient that must not be negative at some points, or not even zero.
struct SignCondition
{
  std::string name;
  std::shared_ptr<const Quadrature> quadrature;
  Expression coefficient;
  bool may_vanish = true;
};

struct Integrals
{
  std::vector<Integral> terms;
  std::vector<SignCondition> conditions{};
};

/// Nothing here communicates. A value that is not finite or has the wrong sign is a SolverFailure
/// if it depends on the solution, else a RunError.
class WeakForm
{
public:
  WeakForm(const Element &trial, const Element &test, const Integrals &integrals);
  ~WeakForm();

  bool has_constant_jacobian() const;

  /// These two add to one vector of cell-wise coefficients a stage.
  void add_loads(const Stencils &stencils, std::vector<Vector> &residual);
  void add_operator(const Stencils &stencils, const Columns &field, std::vector<Vector> &residual);

  /// Indexed [cell][test function][stage][trial function][stage].
  Vector jacobian(const Stencils &stencils, const Columns &field);

  void check_signs(const Stencils &stencils, const Columns &field);

private:
  struct CompiledIntegral;
  struct CompiledCondition;

  unsigned width;
  std::vector<CompiledIntegral> integrals;
  std::vector<CompiledCondition> conditions;
};
} // namespace slabfem::assembled
