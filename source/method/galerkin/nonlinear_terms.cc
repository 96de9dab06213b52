#include <slabfem/method/galerkin/nonlinear_terms.h>

namespace slabfem
{
namespace
{
std::vector<Expression> outputs_for(const Problem &problem)
{
  std::vector<Expression> outputs;
  const auto add = [&](const Expression &function) {
    outputs.insert(outputs.end(), {function, function.derivative(Variable::u)});
  };
  for (const Term &term : problem.terms)
    if (NonlinearTerms::includes(term))
      add(term.coefficient);
  if (NonlinearTerms::includes_reaction(problem))
    add(problem.reaction);
  return outputs;
}

bool is_diffusion(const Term *term)
{
  return term != nullptr && term->form == Form::diffusion;
}
} // namespace

bool NonlinearTerms::includes_reaction(const Problem &problem)
{
  return !is_affine(problem.reaction, Variable::u);
}

bool NonlinearTerms::occur_in(const Problem &problem)
{
  return includes_reaction(problem) ||
         std::any_of(problem.terms.begin(), problem.terms.end(), includes);
}

NonlinearTerms::NonlinearTerms(const Problem &problem, const Space &space, CellKernel &kernel,
                               unsigned n_times)
    : space(space), kernel(kernel), times(n_times), program(outputs_for(problem))
{
  for (const Term &term : problem.terms)
    if (includes(term))
      samples.push_back({&term, {}, {}});
  if (includes_reaction(problem))
    samples.emplace_back();
  const unsigned n = kernel.n_points();
  for (Samples &each : samples)
    for (unsigned j = 0; j < n_times; ++j)
    {
      each.values.emplace_back(n_batches(space.cells()), n);
      each.slopes.emplace_back(n_batches(space.cells()),
                               is_diffusion(each.term) ? n * space.dim() : n);
    }
}

std::vector<StageTerm> NonlinearTerms::residual_terms(const Stencil &stencil) const
{
  std::vector<StageTerm> terms;
  terms.reserve(samples.size());
  for (const Samples &each : samples)
    terms.push_back({each.term == nullptr      ? Pairing::load
                     : is_diffusion(each.term) ? Pairing::diffusion
                                               : Pairing::mass,
                     {stencil.terms.trial[each.term != nullptr ? each.term->order : 0],
                      stencil.terms.test.weights},
                     each.values});
  return terms;
}

std::vector<StageTerm> NonlinearTerms::jacobian_terms(const Stencil &stencil) const
{
  std::vector<StageTerm> terms = residual_terms(stencil);
  std::erase_if(terms, [](const StageTerm &term) { return term.pairing == Pairing::load; });
  for (const Samples &each : samples)
    terms.push_back({is_diffusion(each.term) ? Pairing::drift : Pairing::mass,
                     {stencil.terms.trial[0], stencil.terms.test.weights},
                     each.slopes});
  return terms;
}

void NonlinearTerms::update(const Stencil &stencil, const BlockVector &iterate)
{
  const unsigned n = kernel.n_points();
  const unsigned n_vector = n * space.dim();
  const bool needs_gradients = std::any_of(
      samples.begin(), samples.end(), [](const Samples &each) { return is_diffusion(each.term); });
  const std::array<AxisMatrix, 3> trial{stencil.terms.trial[0], stencil.terms.trial[1],
                                        stencil.terms.trial[2]};
  std::vector<Batch> nodal(kernel.n_nodes());
  std::vector<Batch> values(stencil.n_blocks * n);
  std::vector<Batch> gradients(stencil.n_blocks * n_vector);
  std::vector<Batch> u(times * n);
  std::vector<std::vector<Batch>> factors(samples.size(), std::vector<Batch>(times * n_vector));
  for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
  {
    kernel.select(batch);
    for (unsigned block = 0; block < stencil.n_blocks; ++block)
    {
      space.gather(iterate[block], batch, nodal.data());
      kernel.evaluate(nodal.data(), &values[block * n],
                      needs_gradients ? &gradients[block * n_vector] : nullptr);
    }
    trial[0].apply(values.data(), u.data(), n, 1);
    for (std::size_t k = 0; k < samples.size(); ++k)
      if (const Term *term = samples[k].term)
        trial[term->order].apply(is_diffusion(term) ? gradients.data() : values.data(),
                                 factors[k].data(), is_diffusion(term) ? n_vector : n, 1);

    kernel.bind(program);
    for (unsigned j = 0; j < times; ++j)
    {
      program.set_time(stencil.terms.test.times[j]);
      program.set(Variable::u, lanes(&u[j * n]));
      program.run();
      for (unsigned k = 0; k < samples.size(); ++k)
      {
        std::copy_n(batches(program.output(2 * k)), n, samples[k].values[j].on(batch));
        const Batch *derivative = batches(program.output(2 * k + 1));
        Batch *slope = samples[k].slopes[j].on(batch);
        const unsigned length = is_diffusion(samples[k].term) ? n_vector : n;
        for (unsigned first = 0; first < length; first += n)
          for (unsigned q = 0; q < n; ++q)
          {
            const Batch product = samples[k].term == nullptr
                                      ? derivative[q]
                                      : derivative[q] * factors[k][j * length + first + q];
            // Where the derivative does not exist, as that of √u at 0, Newton's method omits it.
            slope[first + q] = product * 0.0 == 0 ? product : Batch{};
          }
      }
    }
  }
}

void NonlinearTerms::inspect(
    const std::function<void(const Term &, const SampledCoefficient &)> &check) const
{
  for (const Samples &each : samples)
    if (each.term != nullptr)
      for (const SampledCoefficient &coefficient : each.values)
        check(*each.term, coefficient);
}
} // namespace slabfem
