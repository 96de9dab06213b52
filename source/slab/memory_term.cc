#include <slabfem/base/error.h>
#include <slabfem/slab/memory_term.h>

#include <fmt/format.h>

namespace slabfem
{
namespace
{
constexpr unsigned most_memory_products = 8;
/// A resumed run may last this many times as long as was first asked.
constexpr double headroom = 4;

std::vector<double> fit_for(const Settings &settings)
{
  const double horizon = settings.time.end - settings.time.start;
  const bool adapts = settings.adaptivity.mode == AdaptivityMode::estimator;
  return {horizon, std::min(horizon, settings.time.step) * (adapts ? 1e-3 : 1),
          std::clamp(10 * settings.solver.tolerance, 1e-10, 1e-5)};
}
} // namespace

MemoryTerm::MemoryTerm(const Memory &memory, const Settings &settings, const TimeScheme &scheme)
    : kernel_function(memory.kernel), scheme(scheme), fit(fit_for(settings)),
      kernel(memory.kernel, fit[0], fit[1], fit[2], headroom)
{
  auto separated = separate_time(memory.coefficient, most_memory_products, settings.time.start,
                                 settings.time.end);
  if (!separated)
    throw InputError(fmt::format(
        "Memory diffusion must be a sum of at most {} products of a function of t and a function "
        "of "
        "the position, such as 1 + t*x; else the past cannot be stored as a few vectors",
        most_memory_products));
  products = std::move(*separated);
}

unsigned MemoryTerm::n_vectors() const
{
  return products.size() *
         (kernel.has_fit() ? kernel.n_histories() : past_slabs.size() * scheme.nodes().size());
}

bool MemoryTerm::is_singular() const
{
  return !std::isfinite(kernel_function.evaluate() +
                        kernel_function.derivative(Variable::s).evaluate());
}

const SlabWeights &MemoryTerm::weights(const TimeScheme &tested, double step)
{
  auto &[cached_step, cached] = cached_weights[&tested];
  if (std::exchange(cached_step, step) != step)
    cached = kernel.weights(tested, step, tested.nodes());
  return cached;
}

Matrix MemoryTerm::nodal(const SlabMatrices &matrices, unsigned product) const
{
  const Slab &slab = matrices.slab;
  const std::vector<double> &nodes = matrices.scheme().nodes();
  Matrix factors(nodes.size(), nodes.size());
  for (unsigned i = 0; i < nodes.size(); ++i)
    factors(i, i) = products[product].of_time.evaluate({{Variable::t, slab.time(nodes[i])}});
  return factors * matrices.at(0, nodes);
}

std::vector<BlockVector> MemoryTerm::past_stages(const TimeScheme &tested, const Slab &slab,
                                                 const BlockVector &history)
{
  const unsigned n = tested.n_stages();
  Matrix from_history = weights(tested, slab.length).from_history;
  if (!kernel.has_fit())
  {
    const unsigned n_nodes = scheme.nodes().size();
    from_history = Matrix(n, past_slabs.size() * n_nodes);
    for (unsigned k = 0; k < past_slabs.size(); ++k)
    {
      const Matrix past = kernel.past(tested, slab, past_slabs[k], scheme.nodes());
      for (unsigned i = 0; i < n; ++i)
        std::copy_n(&past.entries[i * n_nodes], n_nodes, &from_history(i, k * n_nodes));
    }
  }
  std::vector<BlockVector> stages(products.size(), history.like(n));
  for (unsigned l = 0; l < products.size(); ++l)
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < from_history.columns; ++j)
        add_scaled(stages[l][i], from_history(i, j), history[j * products.size() + l],
                   history.n_owned());
  return stages;
}

void MemoryTerm::add_to(ExtraTerms &terms, const SlabMatrices &matrices, const BlockVector &history)
{
  const Matrix &local = weights(matrices.scheme(), matrices.slab.length).local;
  std::vector<BlockVector> past = past_stages(matrices.scheme(), matrices.slab, history);
  terms.kernel = &kernel;
  for (unsigned l = 0; l < products.size(); ++l)
    terms.memory.push_back({products[l].of_space, local * nodal(matrices, l), std::move(past[l])});
}

BlockVector MemoryTerm::remembered(const Slab &slab, const BlockVector &history)
{
  const std::vector<BlockVector> stages = past_stages(scheme, slab, history);
  BlockVector sum = history.like(1);
  double squares = 0;
  for (unsigned l = 0; l < products.size(); ++l)
  {
    const double factor = products[l].of_time.evaluate({{Variable::t, slab.time(0.5)}});
    sum.add(factor, stages[l].slice(0, 1));
    squares += factor * factor;
  }
  sum.scale(squares > 0 ? 1 / squares : 0);
  return sum;
}

BlockVector MemoryTerm::advance(const SlabMatrices &matrices, const BlockVector &blocks,
                                const BlockVector &history)
{
  const Slab &slab = matrices.slab;
  const unsigned n_products = products.size();
  const SlabWeights &present = weights(matrices.scheme(), slab.length);
  const Matrix into_history =
      kernel.has_fit() ? present.into_history : Matrix::identity(scheme.nodes().size());
  BlockVector recent = blocks.like(into_history.rows * n_products);
  for (unsigned l = 0; l < n_products; ++l)
  {
    const BlockVector added = into_history * nodal(matrices, l) * blocks;
    for (unsigned j = 0; j < into_history.rows; ++j)
    {
      double *target = recent[j * n_products + l];
      std::copy_n(added[j], added.n_owned(), target);
      for (unsigned k = 0; k < into_history.rows && kernel.has_fit(); ++k)
        if (const double decay = present.decay(j, k); decay != 0)
          add_scaled(target, decay, history[k * n_products + l], added.n_owned());
    }
  }
  if (kernel.has_fit())
    return recent;
  past_slabs.push_back(slab);
  BlockVector all = history;
  all.append(recent);
  return all;
}

BlockVector MemoryTerm::transposed_intake(const SlabMatrices &matrices, const BlockVector &of_end)
{
  const Matrix &into_history = weights(matrices.scheme(), matrices.slab.length).into_history;
  Matrix all(matrices.n_blocks, of_end.n_blocks());
  for (unsigned l = 0; l < products.size(); ++l)
  {
    const Matrix intake = into_history * nodal(matrices, l);
    for (unsigned j = 0; j < intake.rows; ++j)
      for (unsigned block = 0; block < intake.columns; ++block)
        all(block, j * products.size() + l) = intake(j, block);
  }
  return all * of_end;
}

BlockVector
MemoryTerm::transposed_history(const SlabMatrices &matrices, const BlockVector &of_end,
                               const std::function<BlockVector(const Expression &)> &stiffness)
{
  const SlabWeights &present = weights(matrices.scheme(), matrices.slab.length);
  const std::size_t n_products = products.size();
  BlockVector result = of_end.like(of_end.n_blocks());
  for (unsigned l = 0; l < n_products; ++l)
  {
    const BlockVector stages = stiffness(products[l].of_space);
    for (unsigned k = 0; k < kernel.n_histories(); ++k)
    {
      double *target = result[k * n_products + l];
      for (unsigned i = 0; i < stages.n_blocks(); ++i)
        add_scaled(target, -present.from_history(i, k), stages[i], result.n_owned());
      for (unsigned j = 0; j < kernel.n_histories(); ++j)
        if (const double decay = present.decay(j, k); decay != 0)
          add_scaled(target, decay, of_end[j * n_products + l], result.n_owned());
    }
  }
  return result;
}

void MemoryTerm::save(Record &record) const
{
  record["memory fit"] = fit;
  std::vector<double> &slabs = record["memory slabs"];
  for (const Slab &slab : past_slabs)
    slabs.insert(slabs.end(), {slab.start, slab.length});
}

void MemoryTerm::load(const Record &record)
{
  const std::vector<double> &slabs = record.at("memory slabs");
  for (std::size_t k = 0; k + 1 < slabs.size(); k += 2)
    past_slabs.push_back({slabs[k], slabs[k + 1]});

  const double horizon = fit[0];
  fit = record.at("memory fit");
  const std::optional<MemoryKernel> stored =
      MemoryKernel(kernel_function, fit.at(0), fit.at(1), fit.at(2), headroom).extended(horizon);
  if (!stored)
    throw InputError(fmt::format(
        "the checkpoint holds the past by a fit of Kernel that does not reach the lag {:g}, so it "
        "cannot serve this Time/End; choose an earlier one, or start afresh with --overwrite",
        horizon));
  kernel = *stored;
  cached_weights.clear();
}
} // namespace slabfem
