#include <slabfem/method/galerkin/invariants.h>

namespace slabfem
{
namespace
{
/// Gauss points for ∫₀ᵘ r: exact for polynomials, and else enough for a function like sin u.
unsigned points_for_potential(const Expression &reaction, double largest_u)
{
  Expression derivative = reaction;
  for (unsigned n = 0; n <= 4; ++n)
  {
    if (derivative.is_zero())
      return n == 0 ? 0 : std::max(n, 2U);
    derivative = derivative.derivative(Variable::u).derivative(Variable::u);
  }
  return 5 + static_cast<unsigned>(std::min(largest_u, 60.0));
}

double robin_energy(const Discretization &discretization, const BlockVector &state, double t)
{
  const BoundaryQuadrature &faces = discretization.robin_faces;
  Program program({discretization.context.problem.robin_coefficient});
  faces.bind(program);
  program.set_time(t);
  program.run();
  std::vector<double> values = faces.evaluate(state[0]);
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] *= program.output(0)[k] / 2;
  BlockVector tested = state.like(1);
  faces.integrate(values.data(), tested[0]);
  return dot(tested[0], state[0], discretization.space.numbering().n_local());
}

double energy(Discretization &discretization, const BlockVector &state, double t)
{
  const Problem &problem = discretization.context.problem;
  const Space &space = discretization.space;
  CellKernel &kernel = discretization.kernel;
  // Of u², |∇u|², p² and |∇p|².
  std::vector<Expression> coefficients(4);
  for (const Term &term : problem.terms)
    if (term.order != 1 && term.form != Form::convection)
    {
      Expression &sum = coefficients[term.order + (term.form == Form::diffusion ? 1 : 0)];
      sum = sum + term.coefficient / 2;
    }
  Program quadratic(coefficients);
  Program reaction({problem.reaction});
  quadratic.set_time(t);
  reaction.set_time(t);
  double largest = 0;
  for (unsigned i = 0; i < state.n_owned(); ++i)
    largest = std::max(largest, std::abs(state[0][i]));
  const Rule rule =
      gauss_rule(points_for_potential(problem.reaction, space.communicator().max(largest)));

  const unsigned n = kernel.n_points();
  std::vector<Batch> nodal(kernel.n_nodes());
  std::vector<Batch> values(2 * n);
  std::vector<Batch> gradients(2 * n * space.dim());
  std::vector<Batch> scaled(n);
  Batch sum{};
  for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
  {
    kernel.select(batch);
    const Batch *weights = kernel.weights();
    for (unsigned field = 0; field < 2; ++field)
    {
      space.gather(state[field], batch, nodal.data());
      kernel.evaluate(nodal.data(), &values[field * n], &gradients[field * n * space.dim()]);
    }
    kernel.bind(quadratic);
    quadratic.set(Variable::u, lanes(values.data()));
    quadratic.run();
    for (unsigned field = 0; field < 2; ++field)
    {
      const Batch *of_value = batches(quadratic.output(2 * field));
      const Batch *of_gradient = batches(quadratic.output(2 * field + 1));
      for (unsigned q = 0; q < n; ++q)
      {
        Batch square{};
        for (unsigned k = field * space.dim(); k < (field + 1) * space.dim(); ++k)
          square += gradients[k * n + q] * gradients[k * n + q];
        const Batch value = values[field * n + q];
        sum += weights[q] * (of_value[q] * value * value + of_gradient[q] * square);
      }
    }
    kernel.bind(reaction);
    for (std::size_t k = 0; k < rule.points.size(); ++k)
    {
      for (unsigned q = 0; q < n; ++q)
        scaled[q] = rule.points[k] * values[q];
      reaction.set(Variable::u, lanes(scaled.data()));
      reaction.run();
      const Batch *r = batches(reaction.output(0));
      for (unsigned q = 0; q < n; ++q)
        sum += rule.weights[k] * weights[q] * values[q] * r[q];
    }
  }
  const double boundary =
      discretization.robin_parts.empty() ? 0 : robin_energy(discretization, state, t);
  return space.communicator().sum(sum_of_lanes(sum) + boundary);
}
} // namespace

Invariants measure_invariants(Discretization &discretization, const BlockVector &state, double t)
{
  const Timings::Scope scope(discretization.context.timings, "invariants");
  Invariants result;
  result.mass = discretization.space.communicator().sum(
      discretization.projection.integrals().local_dot(state));
  if (discretization.context.problem.order() == 2)
    result.energy = energy(discretization, state, t);
  return result;
}
} // namespace slabfem
