#include "read_problem.h"

#include "manufactured.h"
#include "text.h"

#include <functional>

namespace slabfem::input
{
namespace
{
constexpr std::string_view exact_key = "Equation/Exact solution";

bool is_zero(const Term &term)
{
  return term.form == Form::convection ? std::ranges::all_of(term.velocity, &Expression::is_zero)
                                       : term.coefficient.is_zero();
}

Problem without_zero_terms(const Terms &terms)
{
  Problem problem;
  problem.terms = terms.terms;
  std::erase_if(problem.terms, is_zero);
  problem.reaction = terms.reaction;
  problem.rigidity = terms.rigidity.value_or(0);
  problem.weight_exponent = terms.weight_exponent.value_or(0);
  if (terms.memory && !terms.memory->kernel.is_zero() && !terms.memory->coefficient.is_zero())
    problem.memory = terms.memory;
  return problem;
}

/// What is typed; else what `derive` gives, if there is an exact solution; else 0.
Datum read_datum(Values &values, std::string_view key, const std::function<Datum()> &derive)
{
  const Parameters &parameters = values.parameters;
  const bool says_exact = fold(parameters[key].text) == "exact";
  if (!values.is_empty(key) && !says_exact)
    return {values.expression(key), 0.};
  if (!values.is_empty(exact_key))
    return parameters.blaming(exact_key, derive);
  if (says_exact)
    parameters.refuse(key, "'exact' needs Equation/Exact solution");
  return {};
}
} // namespace

Problem read_problem(Values &values, Equation &equation, double start)
{
  for (Coefficient *coefficient : equation.coefficients())
    values.read(*coefficient);
  Problem problem = without_zero_terms(equation.terms());
  problem.dim = values.dim();
  const Expression robin_coefficient = values.expression("Boundary/Robin coefficient");
  if (!values.is_empty("Boundary/Robin"))
    problem.robin_coefficient = robin_coefficient;
  if (!values.is_empty(exact_key))
    problem.exact_solution = values.expression(exact_key);

  problem.source = read_datum(values, "Equation/Source", [&] { return exact_source(problem); });
  const auto initial = [&](std::string_view key, bool differentiated)
  {
    const auto derive = [&]
    {
      const Expression &u = *problem.exact_solution;
      return Datum{differentiated ? u.derivative(Variable::t) : u, 0.};
    };
    return read_datum(values, key, derive).value.substitute(Variable::t, start);
  };
  problem.initial_value = initial("Equation/Initial value", false);
  if (values.parameters.has("Equation/Initial velocity"))
    problem.initial_velocity = initial("Equation/Initial velocity", true);
  return problem;
}
} // namespace slabfem::input
