#include <slabfem/method/galerkin/streamline.h>

#include <cmath>

namespace slabfem
{
namespace
{
/// `rate` is |b|/h.
double stabilisation(double rate, double speed_squared, double diffusion, unsigned degree)
{
  if (rate == 0)
    return 0;
  const double peclet = speed_squared / rate / (2 * std::pow(degree, 3) * std::max(diffusion, 0.0));
  const double upwinding = peclet < 1e-3 ? peclet / 3 : 1 / std::tanh(peclet) - 1 / peclet;
  return upwinding / (2 * degree * rate);
}
} // namespace

SampledCoefficient streamline_direction(const Problem &problem, CellQuadrature &quadrature,
                                        unsigned degree, double t, const SampledCoefficient &u)
{
  const unsigned dim = quadrature.dim();
  const unsigned n = quadrature.n_points();
  std::vector<Expression> outputs(dim + 1);
  for (const Term &term : problem.terms)
    if (term.form == Form::diffusion && term.order == 0)
      outputs[dim] = outputs[dim] + term.coefficient;
    else if (term.form == Form::convection)
      for (unsigned axis = 0; axis < dim; ++axis)
        outputs[axis] = outputs[axis] + term.velocity[axis];
  Program program(outputs);
  program.set_time(t);

  SampledCoefficient result(n_batches(quadrature.cells()), dim * n);
  std::vector<Batch> reference(dim * n);
  for (unsigned batch = 0; batch < n_batches(quadrature.cells()); ++batch)
  {
    quadrature.select(batch);
    quadrature.bind(program);
    program.set(Variable::u, lanes(u.on(batch)));
    program.run();
    Batch *direction = result.on(batch);
    for (unsigned axis = 0; axis < dim; ++axis)
      std::copy_n(batches(program.output(axis)), n, direction + axis * n);
    std::copy_n(direction, dim * n, reference.data());
    quadrature.to_weighted_reference(reference.data());

    Batch volume{};
    Batch rate{};
    Batch speed_squared{};
    Batch diffusion{};
    for (unsigned q = 0; q < n; ++q)
    {
      const Batch weight = quadrature.weights()[q];
      Batch square{};
      for (unsigned axis = 0; axis < dim; ++axis)
      {
        square += reference[axis * n + q] * reference[axis * n + q];
        speed_squared += weight * direction[axis * n + q] * direction[axis * n + q];
      }
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        rate[lane] += std::sqrt(square[lane]);
      volume += weight;
      diffusion += weight * batches(program.output(dim))[q];
    }
    Batch tau{};
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      if (volume[lane] > 0)
        tau[lane] = stabilisation(rate[lane] / volume[lane], speed_squared[lane] / volume[lane],
                                  diffusion[lane] / volume[lane], degree);
    for (unsigned k = 0; k < dim * n; ++k)
      direction[k] *= tau;
  }
  return result;
}
} // namespace slabfem
