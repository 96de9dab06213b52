#include <slabfem/method/assembled/sampled_formula.h>

#include <algorithm>
#include <cassert>

namespace slabfem::assembled
{
namespace
{
/// Values are held for this many times at once, however many a composite rule has.
constexpr unsigned most_times = 16;
} // namespace

SampledFormula::SampledFormula(const Element &element, std::shared_ptr<const Quadrature> quadrature,
                               const Expression &formula, Quantity trial)
    : element(element), plain(std::move(quadrature)), program({formula}), cut_rules({formula})
{
  if (formula.depends_on(trial_variable))
    all_inputs.push_back({trial_variable, trial});
  for (const FieldSymbol symbol : field_symbols(formula))
  {
    assert(symbol.field == 0 && symbol.order < 2);
    all_inputs.push_back(
        {symbol.variable(),
         symbol.component == 0 ? Quantity{} : Quantity{Quantity::derivative, symbol.component - 1},
         symbol.order == 1});
  }
}

void SampledFormula::for_each_part(
    const FieldsInTime &rule,
    const std::function<void(const Sampling &, const FieldsInTime &)> &visit)
{
  const bool moves = cut_rules.moves() && plain->can_be_fitted();
  const unsigned n_times = rule.test.times.size();
  const unsigned n = moves ? 1 : most_times;
  for (unsigned first = 0; first < n_times; first += n)
    visit(sampling_at(moves ? rule.test.times[first] : 0),
          part_of(rule, first, std::min(n, n_times - first)));
}

const SampledFormula::Sampling &SampledFormula::sampling_at(double t)
{
  if (const auto known = samplings.find(t); known != samplings.end())
    return known->second;
  if (samplings.size() == most_times)
    samplings.erase(samplings.begin());
  Sampling sampling{Quadrature::fitted(plain, cut_rules, t), {}};
  for (const Input &input : all_inputs)
    sampling.samplers.emplace_back(element, sampling.quadrature, input.quantity);
  return samplings.emplace(t, std::move(sampling)).first->second;
}

std::vector<Vector> SampledFormula::input(std::size_t k, const Sampling &sampling,
                                          const FieldsInTime &part, const Columns &field) const
{
  std::vector<Vector> values = combine(part.trial[0][all_inputs[k].is_rate ? 1 : 0], field);
  for (Vector &at_time : values)
    at_time = sampling.samplers[k].evaluate(at_time);
  return values;
}

std::map<Variable, std::vector<Vector>> SampledFormula::arguments(const Sampling &sampling,
                                                                  const FieldsInTime &part,
                                                                  const Columns &field) const
{
  std::map<Variable, std::vector<Vector>> values;
  for (std::size_t k = 0; k < all_inputs.size(); ++k)
    values[all_inputs[k].variable] = input(k, sampling, part, field);
  return values;
}

std::vector<Vector> SampledFormula::evaluate(const Sampling &sampling, const FieldsInTime &part,
                                             const Columns &field)
{
  return assembled::evaluate(program, sampling.quadrature->points, part.test.times,
                             arguments(sampling, part, field));
}

std::vector<Vector> sample(const Element &element,
                           const std::shared_ptr<const Quadrature> &quadrature,
                           const Expression &formula, const FieldsInTime &rule,
                           const Columns &field)
{
  assert(!quadrature->can_be_fitted());
  SampledFormula sampled(element, quadrature, formula);
  std::vector<Vector> values;
  sampled.for_each_part(
      rule, [&](const SampledFormula::Sampling &sampling, const FieldsInTime &part)
      { std::ranges::copy(sampled.evaluate(sampling, part, field), std::back_inserter(values)); });
  return values;
}
} // namespace slabfem::assembled
