#include <slabfem/engine/tensor/estimator/cell_residuals.h>
#include <slabfem/engine/tensor/estimator/face_fluxes.h>
#include <slabfem/engine/tensor/fields_at_points.h>
#include <slabfem/slab/tuning.h>

namespace slabfem::tensor
{
namespace
{
std::vector<FormBlock> steady_blocks(const SplitForm &split)
{
  std::vector<FormBlock> blocks = split.linear;
  std::erase_if(blocks, std::mem_fn(&FormBlock::depends_on_time));
  return blocks;
}

std::vector<Expression> coefficients_of(const std::vector<FormBlock> &blocks, const WeakForm &form)
{
  std::vector<Expression> outputs;
  for (const FormBlock &block : blocks)
    outputs.insert(outputs.end(), block.coefficient.begin(), block.coefficient.end());
  outputs.push_back(form.memory ? form.memory->coefficient : Expression());
  return outputs;
}

std::vector<Integrand> unsteady_integrands(const SplitForm &split, unsigned dim)
{
  std::vector<Integrand> integrands = split.nonlinear;
  for (const FormBlock &block : split.linear)
    if (block.depends_on_time())
      block.add_to(integrands[block.test], dim);
  return integrands;
}

std::vector<std::optional<unsigned>> find_partners(const WeakForm &form)
{
  std::vector<Integrand> integrands;
  for (const FieldEquation &field : form.fields)
    integrands.push_back(field.integrand);
  std::set<std::pair<unsigned, unsigned>> links;
  for (const FormBlock &block : jacobian_blocks(integrands, form.dim))
    if (block.kind == FormBlock::Kind::diffusion && !block.coefficient[0].is_zero())
      links.emplace(block.test, block.trial);
  std::vector<std::optional<unsigned>> partners(form.n_fields());
  for (const auto &[i, j] : links)
    if (i < j && links.contains({j, i}) && !partners[i] && !partners[j])
    {
      partners[i] = j;
      partners[j] = i;
    }
  return partners;
}

/// The exponential whose Laplace transform is the kernel's at two rates; exact for constants and
/// exponentials. What it misses at a far higher rate acts at once. None for a kernel that is
/// not mainly of one sign.
KernelModel model_of(const MemoryKernel &kernel, double duration)
{
  std::array rates = tuning::space::kernel_rates;
  for (double &rate : rates)
    rate /= duration;
  std::array<double, 3> transforms{};
  for (unsigned i = 0; i < rates.size(); ++i)
  {
    const Rule rule =
        kernel.convolution_rule(std::min(duration, tuning::space::kernel_cutoff / rates[i]));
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

/// sum += factor · a · b, point by point.
void add_products(double factor, const Batch *a, const Batch *b, unsigned n, Batch *sum)
{
  for (unsigned q = 0; q < n; ++q)
    sum[q] += factor * a[q] * b[q];
}

/// Where an equation is written with the other sign than u_t − Δu, turns it round.
void normalise_sign(const TensorSlab &solved, unsigned n_bubbles, CellResiduals &residuals)
{
  const unsigned n = solved.matrices.n_stages * n_bubbles;
  for (std::size_t batch = 0; batch < residuals.models[solved.field].size(); ++batch)
  {
    CellModel &own = residuals.models[solved.field][batch];
    const Batch leading = solved.order() > 0      ? own.mass.at(solved.order())
                          : own.diffusion[0] != 0 ? own.diffusion[0]
                                                  : own.mass[0];
    const Batch sign = leading < 0 ? broadcast(-1) : broadcast(1);
    if (sum_of_lanes(sign) == n_lanes)
      continue;
    std::vector<CellModel *> models{&own};
    if (residuals.partners[solved.field])
      models.push_back(&residuals.couplings[solved.field][batch]);
    for (CellModel *model : models)
      for (auto *coefficients : {&model->mass, &model->diffusion, &model->anisotropy})
        for (Batch &coefficient : *coefficients)
          coefficient *= sign;
    Batch *moments = &residuals.moments[(batch * solved.form().n_fields() + solved.field) * n];
    std::for_each_n(moments, n, [&](Batch &moment) { moment *= sign; });
  }
}
} // namespace

/// The terms in the fields, batch by batch. The residual is `supply` + ∇·`flux`.
class ResidualEvaluator::Pass
{
public:
  Pass(const TensorSlab &solved, ResidualEvaluator &evaluator)
      : solved(solved), matrices(solved.matrices), evaluator(evaluator), bubbles(evaluator.bubbles),
        kernel(solved.space().numbering().cells, bubbles.degree,
               points_for_products(bubbles.degree + 1, solved.form().weight_exponent),
               solved.form().weight_exponent),
        fields(solved.space(), kernel), memory_fields(solved.space(), kernel),
        faces(solved, bubbles, kernel.rule()), dim(bubbles.dim), n(kernel.n_points()),
        derivative(weighted_derivative(kernel.rule())), tests(bubbles.values(kernel.rule().points)),
        velocity(n * dim), supply(matrices.n_unknowns() * n), flux(supply.size() * dim)
  {
    for (const FormBlock &block : evaluator.steady)
      operands.push_back(fields.request(matrices.terms.test.weights *
                                            matrices.terms.trial[block.trial].at(block.order),
                                        block.takes_gradient()));
    for (unsigned k = 0; k < 2; ++k)
      bindings.at(k) = fields.request(evaluator.pointwise.at(k).symbols, rule(k));
    if (solved.memory != nullptr)
      prepare_memory();
  }

  CellResiduals run(const InteriorFaces &interior)
  {
    const unsigned n_all = n_batches(solved.cells());
    const std::size_t width = std::size_t{matrices.n_unknowns()} * bubbles.size();
    result.moments.resize(n_all * width);
    result.partners = evaluator.partners;
    result.models.resize(matrices.n_fields());
    result.couplings.resize(matrices.n_fields());
    for (unsigned batch = 0; batch < n_all; ++batch)
    {
      select(batch);
      add_steady_terms();
      for (unsigned k = 0; k < 2; ++k)
        add_pointwise_terms(k);
      if (solved.memory != nullptr)
        add_memory(batch);
      integrate(batch, &result.moments[batch * width]);
      faces.set_conductivity(batch, complete_models());
    }
    faces.add_to(interior, result);
    return std::move(result);
  }

private:
  const FieldsInTime &rule(unsigned group) const
  {
    return group == 0 ? matrices.terms : matrices.conserved;
  }

  void prepare_memory()
  {
    ExtraTerms extra;
    solved.memory->add_to(extra, matrices, solved.history);
    memory_stages = solved.blocks.like(0);
    for (ExtraTerms::MemoryFlux &each : extra.memory)
    {
      each.past.add(1, each.time * solved.blocks);
      memory_stages.append(each.past);
      memory_coefficients.emplace_back(kernel, std::vector{each.coefficient}, 0);
    }
    solved.space().expand(memory_stages);
    memory_fields.request(Matrix::identity(memory_stages.n_blocks()), true);
  }

  void select(unsigned batch)
  {
    kernel.select(batch);
    fields.evaluate(solved.blocks, batch);
    std::fill(supply.begin(), supply.end(), Batch{});
    std::fill(flux.begin(), flux.end(), Batch{});
    links.assign(power(matrices.n_fields(), 2), {});
    yielding.assign(matrices.n_fields(), Batch{});
    box = {};
    for (unsigned q = 0; q < n; ++q)
      box.volume += kernel.weights()[q];
    box.volume = box.volume > 0 ? box.volume : broadcast(1);
    for (unsigned a = 0; a < dim; ++a)
      if (solved.cells().cartesian)
        box.metric[a] = kernel.inverse_lengths()[a] * kernel.inverse_lengths()[a];
      else
        for (unsigned b = 0; b < dim; ++b)
          box.metric[a] += mean_product(inverse_jacobian(a, b), inverse_jacobian(a, b));
    for (unsigned field = 0; field < matrices.n_fields(); ++field)
    {
      result.models[field].push_back(box);
      if (result.partners[field])
        result.couplings[field].push_back(box);
    }
  }

  const Batch *inverse_jacobian(unsigned a, unsigned b) const
  {
    return kernel.inverse_jacobians() + (a * dim + b) * n;
  }

  Batch mean(const Batch *a) const
  {
    Batch sum{};
    for (unsigned q = 0; q < n; ++q)
      sum += kernel.weights()[q] * a[q];
    return sum * 0.0 == 0 ? sum / box.volume : Batch{};
  }

  Batch mean_product(const Batch *a, const Batch *b) const
  {
    Batch sum{};
    for (unsigned q = 0; q < n; ++q)
      sum += kernel.weights()[q] * a[q] * b[q];
    return sum / box.volume;
  }

  void add_steady_terms()
  {
    Program &program = evaluator.coefficients;
    program.set_time(matrices.middle());
    kernel.bind(program);
    program.run();
    unsigned output = 0;
    for (std::size_t k = 0; const FormBlock &block : evaluator.steady)
    {
      add_block(block, program, output, fields[operands[k++]]);
      add_to_model(block, program, output, 1, 0);
      output += block.coefficient.size();
    }
    if (solved.memory != nullptr)
      result.models[0].back().memory = positive_part(mean(batches(program.output(output))));
  }

  /// `operand` is indexed [stage][point] or [stage][axis][point].
  void add_block(const FormBlock &block, const Program &program, unsigned output,
                 const Batch *operand)
  {
    const unsigned n_rows = block.gives_flux() ? dim : 1;
    const unsigned n_columns = block.takes_gradient() ? dim : 1;
    const bool is_diagonal = block.coefficient.size() < n_rows * n_columns;
    for (unsigned i = 0; i < matrices.n_stages; ++i)
      for (unsigned a = 0; a < n_rows; ++a)
        for (unsigned b = is_diagonal ? a : 0; b < (is_diagonal ? a + 1 : n_columns); ++b)
        {
          const unsigned entry = is_diagonal ? a % block.coefficient.size() : a * n_columns + b;
          const unsigned row = (block.test * matrices.n_stages + i) * n_rows + a;
          add_products(block.gives_flux() ? 1 : -1, batches(program.output(output + entry)),
                       operand + (i * n_columns + b) * n, n,
                       &(block.gives_flux() ? flux : supply)[row * n]);
        }
  }

  void add_pointwise_terms(unsigned group)
  {
    CompiledTerms &terms = evaluator.pointwise.at(group);
    if (terms.of_fields.empty())
      return;
    const TimeSamples &test = rule(group).test;
    kernel.bind(terms.program);
    for (unsigned j = 0; j < test.times.size(); ++j)
    {
      terms.program.set_time(test.times[j]);
      fields.bind(terms.program, bindings.at(group), j);
      terms.program.run();
      for (const auto &[field, of_value, of_flux] : terms.of_fields)
        for (unsigned i = 0, row = field * matrices.n_stages; i < matrices.n_stages; ++i, ++row)
        {
          if (of_value)
            add_scaled(lanes(&supply[row * n]), -test.weights(i, j),
                       terms.program.output(*of_value), n * n_lanes);
          for (unsigned a = 0; a < dim && of_flux; ++a)
            add_scaled(lanes(&flux[(row * dim + a) * n]), test.weights(i, j),
                       terms.program.output(*of_flux + a), n * n_lanes);
        }
      for (std::size_t k = 0; k < terms.blocks.size(); ++k)
        add_to_model(terms.blocks[k], terms.program, terms.of_blocks[k], 1.0 / test.times.size(),
                     group);
    }
  }

  std::array<Batch, 2> &link(unsigned test, unsigned trial)
  {
    return links[test * matrices.n_fields() + trial];
  }

  void add_to_model(const FormBlock &block, const Program &program, unsigned output, double share,
                    unsigned extra_order)
  {
    const auto entry = [&](unsigned k) { return batches(program.output(output + k)); };
    const unsigned order = block.order + extra_order;
    if (block.trial != block.test && block.takes_gradient() != block.gives_flux() && order < 2)
      for (unsigned a = 0; a < dim; ++a)
      {
        const Batch strength = share * mean(entry(a));
        link(block.test, block.trial).at(order) += strength < 0 ? -strength : strength;
      }
    if (block.trial != block.test && block.trial != result.partners[block.test])
      return;
    CellModel &model =
        (block.trial == block.test ? result.models : result.couplings)[block.test].back();
    if (block.kind == FormBlock::Kind::mass && extra_order == 1 && block.trial == block.test &&
        block.order == 0)
      add_yielding(block.test, share, entry(0));
    else if (block.kind == FormBlock::Kind::mass)
      model.mass.at(order) += share * mean(entry(0));
    else if (block.kind == FormBlock::Kind::diffusion && block.coefficient.size() == 1)
      model.diffusion.at(order) += share * mean(entry(0));
    else if (block.kind == FormBlock::Kind::diffusion)
    {
      std::array<Batch, 9> tensor{};
      for (unsigned k = 0; k < block.coefficient.size(); ++k)
        tensor.at(block.coefficient.size() == dim ? k * (dim + 1) : k) = share * mean(entry(k));
      add_tensor(tensor, order, model);
    }
    else if (order == 0)
    {
      // A flux that depends on the field's value carries errors along as a velocity does.
      for (unsigned a = 0; a < dim; ++a)
        std::copy_n(entry(a), n, &velocity[a * n]);
      kernel.to_weighted_reference(velocity.data());
      std::array<Batch, 3> flow{};
      for (unsigned k = 0; k < n * dim; ++k)
        flow.at(k / n) += velocity[k] * 0.0 != 0
                              ? Batch{}
                              : share * (velocity[k] < 0 ? -velocity[k] : velocity[k]) / box.volume;
      for (unsigned a = 0; a < dim; ++a)
        if (has_own_diffusion(block))
          model.front_flow += box.metric[a] > 0 ? flow.at(a) / root(box.metric[a]) : Batch{};
        else
          model.flow.at(a) += flow.at(a);
    }
  }

  /// A conserved quantity's slope may be huge in a part of the cell, as at a melting point. That
  /// holds no error down in the rest, so its harmonic mean counts.
  void add_yielding(unsigned field, double share, const Batch *slopes)
  {
    for (unsigned q = 0; q < n; ++q)
      yielding[field] += share * kernel.weights()[q] / (slopes[q] * box.volume);
  }

  /// The drift that comes with a diffusion a(u) vanishes with the gradient, and holds no bubble
  /// down.
  static bool has_own_diffusion(const FormBlock &block)
  {
    return block.kind == FormBlock::Kind::drift &&
           block.coefficient[0].depends_on(FieldSymbol{block.trial, 0, 1}.variable());
  }

  void add_tensor(const std::array<Batch, 9> &tensor, unsigned order, CellModel &model) const
  {
    Batch isotropic{};
    for (unsigned a = 0; a < dim; ++a)
      isotropic += tensor.at(a * (dim + 1)) / double(dim);
    model.diffusion.at(order) += isotropic;
    for (unsigned a = 0; a < dim && order == 0; ++a)
    {
      Batch along = solved.cells().cartesian ? tensor.at(a * (dim + 1)) : Batch{};
      for (unsigned k = 0; k < dim * dim && !solved.cells().cartesian; ++k)
        along += tensor.at(k) *
                 mean_product(inverse_jacobian(a, k / dim), inverse_jacobian(a, k % dim)) /
                 box.metric[a];
      model.anisotropy.at(a) += along - isotropic;
    }
  }

  void add_memory(unsigned batch)
  {
    memory_fields.evaluate(memory_stages, batch);
    const Batch *gradient = memory_fields[0];
    for (const SampledCoefficient &coefficient : memory_coefficients)
      for (unsigned k = 0; k < matrices.n_stages * n * dim; ++k)
        flux[k] += coefficient.at(batch, k % n) * *gradient++;
  }

  /// Returns how well the cells conduct.
  Batch complete_models()
  {
    const double k = matrices.step;
    for (unsigned field = 0; field < matrices.n_fields(); ++field)
      result.models[field].back().mass[1] +=
          yielding[field] * yielding[field] > 0 ? 1 / yielding[field] : Batch{};
    Batch conductivity{};
    for (unsigned field = 0; field < matrices.n_fields(); ++field)
    {
      CellModel &model = result.models[field].back();
      if (const std::optional<unsigned> &other = result.partners[field])
      {
        const std::array<Batch, 3> &mass = result.models[*other].back().mass;
        const Batch both = result.couplings[field].back().diffusion[0] *
                           result.couplings[*other].back().diffusion[0];
        if (solved.of(*other).order() == 0)
          model.bilaplacian =
              mass[0] != 0 ? (both * mass[0] < 0 ? -both : both) / mass[0] : Batch{};
        else if (solved.of(*other).order() == 1 && solved.of(field).order() == 1)
        {
          const Batch capacities = mass[1] * model.mass[1];
          model.dispersion = capacities != 0 ? root(positive_part(-both / capacities)) : Batch{};
        }
      }
      for (unsigned other = 0; other < matrices.n_fields(); ++other)
      {
        const Batch diffusion = result.models[other].back().diffusion[0];
        const Batch both = link(other, field)[1] * link(field, other)[0];
        model.drag += diffusion != 0 ? both / (diffusion < 0 ? -diffusion : diffusion) : Batch{};
      }
      conductivity += positive_part(model.diffusion[0] + model.diffusion[1] / k +
                                    model.diffusion[2] / (k * k)) +
                      model.bilaplacian * model.metric[0];
    }
    return conductivity;
  }

  void integrate(unsigned batch, Batch *moments)
  {
    const unsigned n_axis = derivative.rows;
    for (unsigned row = 0; row < matrices.n_unknowns(); ++row)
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

  const TensorSlab &solved;
  const SlabMatrices &matrices;
  ResidualEvaluator &evaluator;
  const Bubbles &bubbles;
  CellKernel kernel;
  FieldsAtPoints fields, memory_fields;
  FaceFluxes faces;
  unsigned dim, n;
  /// By steady block, the handle of what its coefficient multiplies.
  std::vector<unsigned> operands;
  std::array<FieldsAtPoints::Binding, 2> bindings;
  AxisMatrix derivative;
  BubbleFactors tests;
  /// For each product in the memory's coefficient, the stages whose gradient it multiplies.
  BlockVector memory_stages;
  std::vector<SampledCoefficient> memory_coefficients;
  /// The selected cells, without any terms.
  CellModel box;
  /// By pair of fields and order in time: the size of the terms with one derivative in space.
  std::vector<std::array<Batch, 2>> links;
  /// By field: the mean of one over the slope of its conserved quantity.
  std::vector<Batch> yielding;
  std::vector<Batch> velocity, supply, flux;
  CellResiduals result;
};

ResidualEvaluator::ResidualEvaluator(const SlabContext &context, const Bubbles &bubbles)
    : bubbles(bubbles), steady(steady_blocks(context.split)),
      coefficients(coefficients_of(steady, context.form)),
      pointwise{CompiledTerms(unsteady_integrands(context.split, bubbles.dim), bubbles.dim),
                CompiledTerms(context.split.conserved, bubbles.dim)},
      partners(find_partners(context.form)), interfaces(context.form)
{
}

CellResiduals ResidualEvaluator::evaluate(const TensorSlab &solved, const InteriorFaces &faces)
{
  CellResiduals result = Pass(solved, *this).run(faces);
  result.aliasing = sources.add(solved, bubbles, result.moments);
  result.interface_errors.resize(solved.cells().size());
  interfaces.add(solved, result.interface_errors);
  for (unsigned field = 0; field < solved.form().n_fields(); ++field)
    normalise_sign(solved.of(field), bubbles.size(), result);

  if (solved.memory != nullptr && !kernel)
    kernel = model_of(solved.memory->fitted_kernel(), solved.duration());
  result.kernel = kernel.value_or(KernelModel());
  for (CellModel &model : result.models[0])
    model.diffusion[0] += result.kernel.instant * model.memory;
  return result;
}
} // namespace slabfem::tensor
