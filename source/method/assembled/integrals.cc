#include <slabfem/method/assembled/integrals.h>

#include <slabfem/base/error.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace slabfem::assembled
{
namespace
{
bool depends_on_field(const Expression &formula)
{
  return depends_on_fields(formula) || formula.depends_on(trial_variable);
}

bool is_frozen(const Expression &formula)
{
  return !depends_on_field(formula) && !formula.depends_on(Variable::t);
}

using Sampling = SampledFormula::Sampling;

template <typename Predicate>
void require(const std::vector<Vector> &values, Predicate holds, const FieldsInTime &rule,
             const std::string &name, const char *fault, bool depends_on_solution)
{
  for (unsigned p = 0; p < values.size(); ++p)
    if (!std::ranges::all_of(values[p], holds))
    {
      const std::string message =
          fmt::format("{} is {} at t = {:g}", name, fault, rule.test.times[p]);
      if (depends_on_solution)
        throw SolverFailure(message);
      throw RunError(message);
    }
}

/// By time: how much a coefficient there counts in the equations, as a factor of the stages.
Vector influence(const FieldsInTime &rule, bool is_rate)
{
  const Matrix &test = rule.test.weights;
  const Matrix &trial = rule.trial[0][is_rate ? 1 : 0];
  Vector result(test.columns);
  for (unsigned p = 0; p < test.columns; ++p)
    for (unsigned i = 0; i < test.rows; ++i)
      for (unsigned j = 0; j < test.rows; ++j)
        result[p] += std::abs(test(i, p) * trial(p, j));
  return result;
}

double sum_of(const Vector &values)
{
  return std::reduce(values.begin(), values.end());
}

/// Adds the integrals of coefficient · trial · test.
void add_cell_matrices(const Quadrature &quadrature, const Vector &coefficient,
                       const Sampler &trials, const Sampler &tests, unsigned width,
                       Vector &matrices)
{
  Vector unit(width), column(width), product;
  for (unsigned patch = 0; patch < quadrature.patches.size(); ++patch)
  {
    const std::size_t first = quadrature.first(patch);
    product.resize(quadrature.first(patch + 1) - first);
    double *matrix = &matrices[std::size_t{quadrature.patches[patch].cell} * width * width];
    for (unsigned j = 0; j < width; ++j)
    {
      unit[j] = 1;
      trials.evaluate(patch, unit.data(), product.data());
      unit[j] = 0;
      for (std::size_t q = 0; q < product.size(); ++q)
        product[q] *= coefficient[first + q];
      std::ranges::fill(column, 0.);
      tests.integrate(patch, product.data(), column.data());
      for (unsigned i = 0; i < width; ++i)
        matrix[i * width + j] += column[i];
    }
  }
}

bool is_affine(const Expression &integrand)
{
  return is_affine_in_fields(integrand.substitute(trial_variable, FieldSymbol{1, 0, 0}));
}
} // namespace

const FieldsInTime &rule_of(const Integral &term, const SlabRules &rules)
{
  const Expression &integrand = term.integrand;
  if (integrand.depends_on(Variable::t))
    return term.order == 0 ? rules.terms : rules.rate_of_data;
  if (is_affine(integrand) && (term.order == 0 || integrand.depends_on(trial_variable)))
    return rules.at_stages.at(term.order);
  return term.order == 0 ? rules.terms : rules.conserved;
}

struct CompiledIntegrals::CompiledIntegral
{
  CompiledIntegral(const Element &trial_element, Element test_element, const Integral &term)
      : term(term), test_element(std::move(test_element)),
        formula(trial_element, term.quadrature, term.integrand, term.trial),
        is_nonlinear(!is_affine(term.integrand))
  {
    for (const SampledFormula::Input &input : formula.inputs())
      derivatives.push_back(term.integrand.derivative(input.variable));
  }

  bool is_load() const { return derivatives.empty(); }

  /// Picard's method leaves out the derivative of a coefficient of one of u's derivatives.
  bool is_left_out(std::size_t k, Linearization kind) const
  {
    return kind == Linearization::picard && formula.inputs()[k].variable == Variable::u &&
           std::ranges::any_of(formula.inputs(),
                               [&](const SampledFormula::Input &other) {
                                 return other.variable != Variable::u &&
                                        derivatives[k].depends_on(other.variable);
                               });
  }

  const Sampler &test_on(const Sampling &sampling)
  {
    if (tested_points != sampling.quadrature)
      test.emplace(test_element, tested_points = sampling.quadrature, term.test);
    return test.value();
  }

  void add_tested(const Sampling &sampling, const FieldsInTime &part,
                  const std::vector<Vector> &values, std::vector<Vector> &sums)
  {
    for (unsigned i = 0; const Vector &tested : combine(part.test.weights, values))
      test_on(sampling).integrate(tested, sums[i++]);
  }

  void add_residual(const SlabRules &rules, const Columns &field, std::vector<Vector> &residual)
  {
    formula.for_each_part(rule_of(term, rules),
                          [&](const Sampling &sampling, const FieldsInTime &rule)
                          {
                            const std::vector<Vector> values =
                                formula.evaluate(sampling, rule, field);
                            require(
                                values, [](double value) { return std::isfinite(value); }, rule,
                                term.name, "not finite", !is_load());
                            add_tested(sampling, rule, values, residual);
                          });
  }

  /// A derivative that is the same at all times is evaluated at the first only.
  void find_slopes(const Sampling &sampling, const FieldsInTime &part, const Columns &field)
  {
    const Vector &times = part.test.times;
    if (time_of_slopes && (time_of_slopes == times[0] || !has_varying_slopes()))
      return;
    time_of_slopes = times[0];
    const auto arguments = is_nonlinear ? formula.arguments(sampling, part, field)
                                        : std::map<Variable, std::vector<Vector>>();
    slopes.resize(derivatives.size());
    for (std::size_t k = 0; k < derivatives.size(); ++k)
    {
      if (k == slope_programs.size())
        slope_programs.emplace_back(std::vector{derivatives[k]});
      slopes[k] =
          evaluate(slope_programs[k], sampling.quadrature->points,
                   std::span(times).first(is_frozen(derivatives[k]) ? 1 : times.size()), arguments);
      // Where a term such as sqrt(u) has no derivative, Newton's method does without.
      for (Vector &at_time : slopes[k])
        std::ranges::replace_if(
            at_time, [](double value) { return !std::isfinite(value); }, 0.);
    }
  }
  bool has_varying_slopes() const { return is_nonlinear || term.integrand.depends_on(Variable::t); }
  const Vector &slope(std::size_t k, std::size_t time) const
  {
    return slopes[k][std::min(time, slopes[k].size() - 1)];
  }

  void add_derivative(const Sampling &sampling, const FieldsInTime &part, Linearization kind,
                      const Columns &change, std::vector<Vector> &result)
  {
    std::vector<Vector> values(part.test.times.size(), Vector(sampling.quadrature->points.size()));
    for (std::size_t k = 0; k < derivatives.size(); ++k)
    {
      if (is_left_out(k, kind))
        continue;
      const std::vector<Vector> changes = formula.input(k, sampling, part, change);
      for (std::size_t p = 0; p < values.size(); ++p)
      {
        const Vector &factors = slope(k, p);
        for (std::size_t q = 0; q < factors.size(); ++q)
          values[p][q] += factors[q] * changes[p][q];
      }
    }
    add_tested(sampling, part, values, result);
  }

  void add_mean_jacobian(const Sampling &sampling, const FieldsInTime &part,
                         const FieldsInTime &whole, Linearization kind, unsigned width,
                         std::map<unsigned, Vector> &by_order)
  {
    const Quadrature &quadrature = *sampling.quadrature;
    for (std::size_t k = 0; k < derivatives.size(); ++k)
    {
      const bool is_rate = formula.inputs()[k].is_rate;
      const double total = sum_of(influence(whole, is_rate));
      if (total == 0 || is_left_out(k, kind))
        continue;
      Vector mean(quadrature.points.size());
      for (std::size_t p = 0; const double share : influence(part, is_rate))
        mean = added(std::move(mean), slope(k, p++), share / total);
      Vector &matrices = by_order[term.order + (is_rate ? 1 : 0)];
      matrices.resize(std::size_t{quadrature.cells.size()} * width * width);
      add_cell_matrices(quadrature, mean, sampling.samplers[k], test_on(sampling), width, matrices);
    }
  }

  Integral term;
  Element test_element;
  SampledFormula formula;
  /// By input.
  std::vector<Expression> derivatives;
  std::vector<Program> slope_programs;
  bool is_nonlinear;
  /// By input and time, on the part of the rule that was seen last, which began at that time.
  std::vector<std::vector<Vector>> slopes;
  std::optional<double> time_of_slopes;
  /// On the points that were used last.
  std::shared_ptr<const Quadrature> tested_points;
  std::optional<Sampler> test;
};

struct CompiledIntegrals::CompiledCondition
{
  SignCondition condition;
  SampledFormula formula;
};

CompiledIntegrals::CompiledIntegrals(const Element &trial, const Element &test,
                                     const Integrals &all)
    : width(trial.size())
{
  for (const Integral &term : all.terms)
    if (!term.integrand.is_zero())
      integrals.emplace_back(trial, test, term);
  for (const SignCondition &condition : all.conditions)
    if (!(condition.coefficient.constant() > 0.))
      conditions.push_back({condition, {trial, condition.quadrature, condition.coefficient}});
}

CompiledIntegrals::~CompiledIntegrals() = default;

bool CompiledIntegrals::has_constant_jacobian() const
{
  return std::ranges::all_of(integrals, [](const CompiledIntegral &integral)
                             { return std::ranges::all_of(integral.derivatives, is_frozen); });
}

bool CompiledIntegrals::is_nonlinear() const
{
  return std::ranges::any_of(integrals, &CompiledIntegral::is_nonlinear);
}

void CompiledIntegrals::add_loads(const SlabRules &rules, std::vector<Vector> &residual)
{
  for (CompiledIntegral &integral : integrals)
    if (integral.is_load())
      integral.add_residual(rules, {}, residual);
}

void CompiledIntegrals::add_operator(const SlabRules &rules, const Columns &field,
                                     std::vector<Vector> &residual)
{
  for (CompiledIntegral &integral : integrals)
    if (!integral.is_load())
      integral.add_residual(rules, field, residual);
}

void CompiledIntegrals::add_derivative(const SlabRules &rules, const Columns &field,
                                       Linearization kind, const Columns &change,
                                       std::vector<Vector> &result)
{
  for (CompiledIntegral &integral : integrals)
    if (!integral.is_load())
      integral.formula.for_each_part(rule_of(integral.term, rules),
                                     [&](const Sampling &sampling, const FieldsInTime &part)
                                     {
                                       integral.find_slopes(sampling, part, field);
                                       integral.add_derivative(sampling, part, kind, change,
                                                               result);
                                     });
}

std::map<unsigned, Vector>
CompiledIntegrals::mean_jacobian(const SlabRules &rules, const Columns &field, Linearization kind)
{
  std::map<unsigned, Vector> by_order;
  for (CompiledIntegral &integral : integrals)
    if (const FieldsInTime &whole = rule_of(integral.term, rules); !integral.is_load())
      integral.formula.for_each_part(whole,
                                     [&](const Sampling &sampling, const FieldsInTime &part)
                                     {
                                       integral.find_slopes(sampling, part, field);
                                       integral.add_mean_jacobian(sampling, part, whole, kind,
                                                                  width, by_order);
                                     });
  return by_order;
}

void CompiledIntegrals::forget_slopes()
{
  for (CompiledIntegral &integral : integrals)
    if (integral.has_varying_slopes())
      integral.time_of_slopes.reset();
}

void CompiledIntegrals::check_signs(const SlabRules &rules, const Columns &field)
{
  for (CompiledCondition &compiled : conditions)
  {
    const bool may_vanish = compiled.condition.may_vanish;
    compiled.formula.for_each_part(
        rules.terms,
        [&](const Sampling &sampling, const FieldsInTime &rule)
        {
          require(
              compiled.formula.evaluate(sampling, rule, field),
              [=](double value) { return !(may_vanish ? value < 0 : value <= 0); }, rule,
              compiled.condition.name, may_vanish ? "negative" : "zero or negative",
              !compiled.formula.inputs().empty());
        });
  }
  // One check settles a coefficient that cannot change.
  std::erase_if(conditions, [](const CompiledCondition &compiled)
                { return is_frozen(compiled.condition.coefficient); });
}
} // namespace slabfem::assembled
