// A formula in a field's quantities, at quadrature points that follow its jumps, kinks and peaks.
#pragma once

#include <slabfem/expression/symbols.h>
#include <slabfem/method/assembled/sampler.h>
#include <slabfem/method/assembled/slab_rules.h>

#include <functional>
#include <map>

namespace slabfem::assembled
{
/// In a formula, beside the FieldSymbols: any other quantity of the trial function.
inline constexpr Variable trial_variable = Variable::s;

/// Nothing here communicates.
class SampledFormula
{
public:
  struct Input
  {
    Variable variable = Variable::u;
    Quantity quantity;
    bool is_rate = false;
  };

  struct Sampling
  {
    std::shared_ptr<const Quadrature> quadrature;
    /// By input.
    std::vector<Sampler> samplers;
  };

  /// `trial` is what the trial variable stands for.
  SampledFormula(const Element &element, std::shared_ptr<const Quadrature> quadrature,
                 const Expression &formula, Quantity trial = {});

  const std::vector<Input> &inputs() const { return all_inputs; }

  /// Calls `visit` with parts of the rule that make up the whole, each with its points. Those
  /// differ from time to time if the formula's features move.
  void for_each_part(const FieldsInTime &rule,
                     const std::function<void(const Sampling &, const FieldsInTime &)> &visit);

  /// These are at each of the part's times: input k, all inputs, and the formula.
  std::vector<Vector> input(std::size_t k, const Sampling &sampling, const FieldsInTime &part,
                            const Columns &field) const;
  std::map<Variable, std::vector<Vector>>
  arguments(const Sampling &sampling, const FieldsInTime &part, const Columns &field) const;
  std::vector<Vector> evaluate(const Sampling &sampling, const FieldsInTime &part,
                               const Columns &field);

private:
  const Sampling &sampling_at(double t);

  Element element;
  std::shared_ptr<const Quadrature> plain;
  Program program;
  CutRules cut_rules;
  std::vector<Input> all_inputs;
  /// By time.
  std::map<double, Sampling> samplings;
};

/// At each of the rule's times, for a quadrature that is not made by Grid::gauss.
std::vector<Vector> sample(const Element &element,
                           const std::shared_ptr<const Quadrature> &quadrature,
                           const Expression &formula, const FieldsInTime &rule,
                           const Columns &field);
} // namespace slabfem::assembled
