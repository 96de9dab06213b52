#include "manufactured.h"

namespace slabfem::input
{
namespace
{
using Field = std::array<Expression, 3>;

Expression exact(const Problem &problem, unsigned time_derivatives = 0)
{
  Expression u = problem.exact_solution.value();
  for (unsigned k = 0; k < time_derivatives; ++k)
    u = u.derivative(Variable::t);
  return u;
}

Expression at_exact(const Problem &problem, const Expression &coefficient)
{
  return coefficient.substitute(Variable::u, exact(problem));
}

/// Adds c ∇v.
void add_gradient(Field &field, const Expression &c, const Expression &v, unsigned dim)
{
  for (unsigned axis = 0; axis < dim; ++axis)
    field.at(axis) = field.at(axis) + c * v.derivative(coordinate(axis));
}

Field gradient(const Expression &v, unsigned dim)
{
  Field field;
  add_gradient(field, 1., v, dim);
  return field;
}

Expression dot(const Field &a, const Field &b)
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

Expression outward(const Field &field)
{
  return dot(field, {normal(0), normal(1), normal(2)});
}

/// x^−σ ∇·(x^σ field)
Expression divergence(const Problem &problem, const Field &field)
{
  Expression sum;
  for (unsigned axis = 0; axis < problem.dim; ++axis)
    sum = sum + field.at(axis).derivative(coordinate(axis));
  if (problem.weight_exponent != 0)
    sum = sum + problem.weight_exponent * field[0] / Expression(Variable::x);
  return sum;
}

Expression negative_laplacian(const Problem &problem)
{
  return -divergence(problem, gradient(exact(problem), problem.dim));
}

/// All that stands under −∇· at the present time; κΔ²u is −∇·(κ∇w).
Field flux(const Problem &problem)
{
  Field field;
  for (const Term &term : problem.terms)
    if (term.form == Form::diffusion)
      add_gradient(field, at_exact(problem, term.coefficient), exact(problem, term.order),
                   problem.dim);
  if (problem.rigidity > 0)
    add_gradient(field, problem.rigidity, negative_laplacian(problem), problem.dim);
  return field;
}

/// What stands under −∫ K ∇·.
Field memory_flux(const Problem &problem)
{
  Field field;
  if (problem.memory)
    add_gradient(field, problem.memory->coefficient, exact(problem), problem.dim);
  return field;
}
} // namespace

Datum exact_source(const Problem &problem)
{
  Expression f = at_exact(problem, problem.reaction) - divergence(problem, flux(problem));
  for (const Term &term : problem.terms)
    if (term.form == Form::mass)
      f = f + at_exact(problem, term.coefficient) * exact(problem, term.order);
    else if (term.form == Form::convection)
      f = f + dot(term.velocity, gradient(exact(problem, term.order), problem.dim));
  return {f, -divergence(problem, memory_flux(problem))};
}

Datum exact_boundary_datum(const Problem &problem, BoundaryKind kind)
{
  if (kind == BoundaryKind::dirichlet)
    return {exact(problem), 0.};
  Datum datum{outward(flux(problem)), outward(memory_flux(problem))};
  if (kind == BoundaryKind::robin)
    datum.value = datum.value + problem.robin_coefficient * exact(problem);
  return datum;
}

Expression exact_auxiliary(const Problem &problem, BoundaryKind kind)
{
  return kind == BoundaryKind::dirichlet ? negative_laplacian(problem)
                                         : outward(gradient(exact(problem), problem.dim));
}
} // namespace slabfem::input
