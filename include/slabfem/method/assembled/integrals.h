// A weak form as a list of integrals, with its residual and Jacobian on a slab, cell by cell.
// Unlike FEValues, it has test functions of another element than the trial's, and rules that follow
// the jumps of each integrand.
#pragma once

#include <slabfem/method/assembled/sampled_formula.h>
#include <slabfem/slab/engine.h>

#include <string>

namespace slabfem::assembled
{
/// ∂ᵏ/∂tᵏ ∫ F · test quantity, for a formula F in x, t, the FieldSymbols and the trial variable.
/// Without the last two it is a load.
struct Integral
{
  /// For messages: "the source".
  std::string name;
  std::shared_ptr<const Quadrature> quadrature;
  Expression integrand;
  Quantity test{};
  Quantity trial{};
  /// k. If it is 2, the integrand is linear and does not depend on t. Only with 0 may it use u_t.
  unsigned order = 0;
};

const FieldsInTime &rule_of(const Integral &term, const SlabRules &rules);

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
class CompiledIntegrals
{
public:
  CompiledIntegrals(const Element &trial, const Element &test, const Integrals &integrals);
  ~CompiledIntegrals();

  bool has_constant_jacobian() const;
  bool is_nonlinear() const;

  /// These two add to one vector of cell-wise coefficients a stage.
  void add_loads(const SlabRules &rules, std::vector<Vector> &residual);
  void add_operator(const SlabRules &rules, const Columns &field, std::vector<Vector> &residual);

  /// Adds the Jacobian's product with a change of the stages. The integrands' derivatives at
  /// `field` are kept until `forget_slopes`.
  void add_derivative(const SlabRules &rules, const Columns &field, Linearization kind,
                      const Columns &change, std::vector<Vector> &result);
  /// The Jacobian with its coefficients averaged over the slab. By order of the time derivative,
  /// matrices indexed [cell][test function][trial function].
  std::map<unsigned, Vector> mean_jacobian(const SlabRules &rules, const Columns &field,
                                           Linearization kind);
  void forget_slopes();

  void check_signs(const SlabRules &rules, const Columns &field);

private:
  struct CompiledIntegral;
  struct CompiledCondition;

  unsigned width;
  std::vector<CompiledIntegral> integrals;
  std::vector<CompiledCondition> conditions;
};
} // namespace slabfem::assembled
