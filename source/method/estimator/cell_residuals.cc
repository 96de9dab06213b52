#include <slabfem/method/estimator/cell_residuals.h>
#include <slabfem/method/estimator/face_fluxes.h>

namespace slabfem
{
namespace
{
std::vector<Expression> coefficients_of(const Problem &problem)
{
  std::vector<Expression> outputs;
  for (const Term &term : problem.terms)
    if (term.form == Form::convection)
      outputs.insert(outputs.end(), term.velocity.begin(), term.velocity.begin() + problem.dim);
    else
      outputs.push_back(term.coefficient);
  outputs.insert(outputs.end(), {problem.reaction, problem.reaction.derivative(Variable::u)});
  outputs.push_back(problem.memory ? problem.memory->coefficient : Expression());
  return outputs;
}

/// The exponential whose Laplace transform is the kernel's at two rates; exact for constants and
/// exponentials. What it misses at a far higher rate acts at once. None for a kernel that is
/// not mainly of one sign.
KernelModel model_of(const MemoryKernel &kernel, double duration)
{
  const std::array rates{6 / duration, 30 / duration, 500 / duration};
  std::array<double, 3> transforms{};
  for (unsigned i = 0; i < rates.size(); ++i)
  {
    const Rule rule = kernel.convolution_rule(std::min(duration, 30 / rates[i]));
    for (std::size_t k = 0; k < rule.points.size(); ++k)
      transforms[i] += rule.weights[k] * std::exp(-rates[i] * rule.points[k]);
  }
  if (!(transforms[0] / transforms[1] > 1) || transforms[1] == 0)
    return {};
  const double rate = std::max(0.0, (transforms[1] * rates[1] - transforms[0] * rates[0]) /
                                        (transforms[0] - transforms[1]));
  const double strength = transforms[1] * (rates[1] + rate);
  return {strength, rate, std::max(0.0, transforms[2] - strength / (rates[2] + rate))};
}

/// The derivative of the interpolant, for values that carry their quadrature weights.
Matrix weighted_derivative(const Rule &rule)
{
  Matrix derivative = lagrange_derivatives(rule.points, rule.points);
  for (unsigned i = 0; i < derivative.rows; ++i)
    for (unsigned j = 0; j < derivative.columns; ++j)
      derivative(i, j) *= rule.weights[i] / rule.weights[j];
  return derivative;
}

/// Whether the term's test in time can be taken before its coefficient.
bool is_steady(const Term &term)
{
  return term.form != Form::convection && !term.coefficient.depends_on(Variable::t) &&
         !term.coefficient.depends_on(Variable::u);
}

/// sum += factor · a · b, point by point.
void add_products(double factor, const Batch *a, const Batch *b, unsigned n, Batch *sum)
{
  for (unsigned q = 0; q < n; ++q)
    sum[q] += factor * a[q] * b[q];
}
} // namespace

/// The terms in u, batch by batch. The residual is `supply` + ∇·`flux`.
class ResidualEvaluator::Pass
{
public:
  Pass(const SolvedSlab &solved, const Bubbles &bubbles, Program &program)
      : solved(solved), stencil(solved.stencil), bubbles(bubbles), program(program),
        kernel(solved.space().numbering().cells, bubbles.degree,
               points_for_products(bubbles.degree + 1, solved.problem().weight_exponent),
               solved.problem().weight_exponent),
        faces(solved, bubbles, kernel.rule()), dim(bubbles.dim), n(kernel.n_points()),
        n_times(stencil.terms.test.times.size()), test(stencil.terms.test.weights),
        derivative(weighted_derivative(kernel.rule())), tests(bubbles.values(kernel.rule().points)),
        nodal(kernel.n_nodes()), values(stencil.n_blocks * n), gradients(values.size() * dim), u(n),
        operand(stencil.n_stages * n * dim), supply_in_time(n_times * n),
        flux_in_time(n_times * n * dim), supply(stencil.n_unknowns * n), flux(supply.size() * dim)
  {
    for (unsigned order = 0; order <= solved.problem().order(); ++order)
      for (unsigned j = 0; j < n_times; ++j)
      {
        Matrix row(1, stencil.n_blocks);
        std::copy_n(&stencil.terms.trial[order].entries[j * row.columns], row.columns, &row(0, 0));
        trial[order].emplace_back(row);
      }
    for (const Term &term : solved.problem().terms)
      steady_times.push_back(is_steady(term)
                                 ? std::optional<AxisMatrix>(stencil.terms.test.weights *
                                                             stencil.terms.trial[term.order])
                                 : std::nullopt);
    if (solved.memory != nullptr)
      memory = solved.memory->fluxes(stencil, solved.slab, solved.blocks, solved.history);
    for (MemoryFlux &each : memory)
    {
      solved.space().expand(each.stages);
      memory_coefficients.emplace_back(kernel, std::vector{each.coefficient}, 0);
    }
  }

  CellResiduals run(const InteriorFaces &interior)
  {
    const unsigned n_all = n_batches(solved.cells());
    CellResiduals result;
    result.moments.resize(std::size_t{n_all} * stencil.n_unknowns * bubbles.size());
    for (unsigned batch = 0; batch < n_all; ++batch)
    {
      select(batch);
      add_terms();
      add_memory(batch);
      if (stencil.n_unknowns > stencil.n_stages)
        add_mixed_terms();
      integrate(batch, &result.moments[std::size_t{batch} * stencil.n_unknowns * bubbles.size()]);
      const double k = stencil.step;
      faces.set_conductivity(batch, positive_part(model.diffusion[0] + model.diffusion[1] / k +
                                                  model.diffusion[2] / (k * k)) +
                                        solved.problem().rigidity * model.metric[0]);
      result.models.push_back(model);
    }
    faces.add_to(interior, result);
    return result;
  }

private:
  void select(unsigned batch)
  {
    kernel.select(batch);
    for (unsigned block = 0; block < stencil.n_blocks; ++block)
    {
      solved.space().gather(solved.blocks[block], batch, nodal.data());
      kernel.evaluate(nodal.data(), &values[block * n], &gradients[block * n * dim]);
    }
    model = {};
    for (unsigned q = 0; q < n; ++q)
      model.volume += kernel.weights()[q];
    model.volume = model.volume > 0 ? model.volume : broadcast(1);
    for (unsigned a = 0; a < dim; ++a)
      if (solved.cells().cartesian)
        model.metric[a] = kernel.inverse_lengths()[a] * kernel.inverse_lengths()[a];
      else
        for (unsigned b = 0; b < dim; ++b)
          model.metric[a] += mean_product(kernel.inverse_jacobians() + (a * dim + b) * n,
                                          kernel.inverse_jacobians() + (a * dim + b) * n);
  }

  Batch mean(const Batch *a) const
  {
    Batch sum{};
    for (unsigned q = 0; q < n; ++q)
      sum += kernel.weights()[q] * a[q];
    return sum * 0.0 == 0 ? sum / model.volume : Batch{};
  }

  Batch mean_product(const Batch *a, const Batch *b) const
  {
    Batch sum{};
    for (unsigned q = 0; q < n; ++q)
      sum += kernel.weights()[q] * a[q] * b[q];
    return sum / model.volume;
  }

  void add_terms()
  {
    const Problem &problem = solved.problem();
    kernel.bind(program);
    if (problem.reaction.is_zero() && solved.memory == nullptr &&
        std::ranges::all_of(steady_times, [](const auto &time) { return time.has_value(); }))
    {
      program.run();
      std::fill(supply.begin(), supply.end(), Batch{});
      std::fill(flux.begin(), flux.end(), Batch{});
    }
    else
      add_unsteady_terms();
    for (unsigned k = 0, output = 0; const Term &term : problem.terms)
    {
      if (const std::optional<AxisMatrix> &time = steady_times[k++])
        add_steady_term(term, *time, batches(program.output(output)));
      output += term.form == Form::convection ? dim : 1;
    }
  }

  void add_steady_term(const Term &term, const AxisMatrix &time, const Batch *c)
  {
    const bool is_mass = term.form == Form::mass;
    const unsigned n_parts = is_mass ? 1 : dim;
    time.apply(is_mass ? values.data() : gradients.data(), operand.data(), n_parts * n, 1);
    for (unsigned k = 0; k < time.rows * n_parts; ++k)
      add_products(is_mass ? -1 : 1, c, &operand[k * n], n, &(is_mass ? supply : flux)[k * n]);
    (is_mass ? model.mass : model.diffusion)[term.order] += mean(c);
  }

  void add_unsteady_terms()
  {
    std::fill(supply_in_time.begin(), supply_in_time.end(), Batch{});
    std::fill(flux_in_time.begin(), flux_in_time.end(), Batch{});
    for (unsigned j = 0; j < n_times; ++j)
    {
      trial[0][j].apply(values.data(), u.data(), n, 1);
      program.set_time(stencil.terms.test.times[j]);
      program.set(Variable::u, lanes(u.data()));
      program.run();
      unsigned output = 0;
      for (unsigned k = 0; const Term &term : solved.problem().terms)
      {
        if (!steady_times[k++])
          add_term(term, j, output);
        output += term.form == Form::convection ? dim : 1;
      }
      if (solved.memory != nullptr)
        model.memory += positive_part(mean(batches(program.output(output + 2)))) / double(n_times);
      if (solved.problem().reaction.is_zero())
        continue;
      add_scaled(lanes(&supply_in_time[j * n]), -1, program.output(output), n * n_lanes);
      model.mass[0] += mean(batches(program.output(output + 1))) / double(n_times);
    }
    test.apply(supply_in_time.data(), supply.data(), n, 1);
    test.apply(flux_in_time.data(), flux.data(), n * dim, 1);
  }

  void add_term(const Term &term, unsigned j, unsigned output)
  {
    const Batch *c = batches(program.output(output));
    const bool is_mass = term.form == Form::mass;
    trial[term.order][j].apply(is_mass ? values.data() : gradients.data(), operand.data(),
                               is_mass ? n : n * dim, 1);
    if (term.form == Form::convection)
      return add_convection(j, output);
    (is_mass ? model.mass : model.diffusion)[term.order] += mean(c) / double(n_times);
    if (is_mass)
      return add_products(-1, c, operand.data(), n, &supply_in_time[j * n]);
    for (unsigned a = 0; a < dim; ++a)
      add_products(1, c, &operand[a * n], n, &flux_in_time[(j * dim + a) * n]);
  }

  void add_convection(unsigned j, unsigned output)
  {
    for (unsigned a = 0; a < dim; ++a)
    {
      const Batch *b = batches(program.output(output + a));
      add_products(-1, b, &operand[a * n], n, &supply_in_time[j * n]);
      std::copy_n(b, n, &operand[a * n]);
    }
    kernel.to_weighted_reference(operand.data());
    for (unsigned k = 0; k < n * dim; ++k)
      model.flow[k / n] +=
          (operand[k] < 0 ? -operand[k] : operand[k]) / (model.volume * double(n_times));
  }

  void add_memory(unsigned batch)
  {
    for (std::size_t l = 0; l < memory.size(); ++l)
      for (unsigned i = 0; i < stencil.n_stages; ++i)
      {
        solved.space().gather(memory[l].stages[i], batch, nodal.data());
        kernel.evaluate(nodal.data(), u.data(), operand.data());
        for (unsigned k = 0; k < n * dim; ++k)
          flux[i * n * dim + k] += memory_coefficients[l].at(batch, k % n) * operand[k];
      }
  }

  void add_mixed_terms()
  {
    const unsigned size = stencil.n_stages * n;
    add_scaled(lanes(flux.data()), solved.problem().rigidity, lanes(&gradients[size * dim]),
               size * dim * n_lanes);
    std::copy_n(&values[size], size, &supply[size]);
    std::copy_n(gradients.data(), size * dim, &flux[size * dim]);
  }

  void integrate(unsigned batch, Batch *moments)
  {
    const unsigned n_axis = derivative.rows;
    for (unsigned row = 0; row < stencil.n_unknowns; ++row)
    {
      Batch *residual = &supply[row * n];
      Batch *piola = &flux[row * n * dim];
      for (unsigned q = 0; q < n; ++q)
        residual[q] *= kernel.weights()[q];
      kernel.to_weighted_reference(piola);
      for (unsigned a = 0; a < dim; ++a)
        derivative.apply(piola + a * n, residual, power(n_axis, a), power(n_axis, dim - 1 - a),
                         true);
      bubbles.add_moments(tests, residual, moments + row * bubbles.size());
      faces.set(batch, row, piola);
    }
  }

  const SolvedSlab &solved;
  const SlabStencil &stencil;
  const Bubbles &bubbles;
  Program &program;
  CellKernel kernel;
  FaceFluxes faces;
  unsigned dim, n, n_times;
  /// By order of derivative and time: 1 × block.
  std::array<std::vector<AxisMatrix>, 3> trial;
  /// By term: stage × block, if it is steady.
  std::vector<std::optional<AxisMatrix>> steady_times;
  AxisMatrix test, derivative;
  BubbleFactors tests;
  std::vector<MemoryFlux> memory;
  std::vector<SampledCoefficient> memory_coefficients;
  CellModel model;
  std::vector<Batch> nodal, values, gradients, u, operand, supply_in_time, flux_in_time, supply,
      flux;
};

ResidualEvaluator::ResidualEvaluator(const Problem &problem, const Bubbles &bubbles)
    : bubbles(bubbles), coefficients(coefficients_of(problem)), interfaces(problem)
{
}

CellResiduals ResidualEvaluator::evaluate(const SolvedSlab &solved, const InteriorFaces &faces)
{
  CellResiduals result = Pass(solved, bubbles, coefficients).run(faces);
  sources.add(solved, bubbles, result.moments);
  interfaces.add(solved, result.data_errors);
  const TimeSettings &time = solved.discretization.context.settings.time;
  if (solved.memory != nullptr && !kernel)
    kernel = model_of(solved.memory->fitted_kernel(), time.end - time.start);
  result.kernel = kernel.value_or(KernelModel());
  for (CellModel &model : result.models)
    model.diffusion[0] += result.kernel.instant * model.memory;
  return result;
}
} // namespace slabfem
