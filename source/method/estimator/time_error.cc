#include <slabfem/base/error.h>
#include <slabfem/method/estimator/time_error.h>

namespace slabfem
{
namespace
{
/// The estimate needs one or two digits.
constexpr double reduction = 0.03;
constexpr unsigned most_iterations = 30;
/// The source is sampled on pieces no longer than the run divided by this.
constexpr double n_source_pieces = 50;

/// Integrals over the domain; those of the gap e in the slab are averaged over it.
enum Integral
{
  gap_energy,
  gap_content,
  gap_times_end,
  end_energy,
  end_content,
  weight_0,
  weight_1,
  weight_2,
  /// What the gap in u_t turns into, and its divisor.
  kinetic,
  potential,
  solution_energy,
  solution_content,
  volume,
  n_integrals
};

/// Squared norms on a batch of cells.
struct Norms
{
  Batch content{};
  Batch energy{};
};

/// The blocks are expanded: the gap at the rule's points, the gap and u at the end, and for second
/// order in time the gap in u_t at the end.
std::array<double, n_integrals> integrate(const SolvedSlab &solved, const BlockVector &blocks,
                                          const Rule &rule, const std::vector<CellModel> &models)
{
  CellKernel &kernel = solved.discretization.kernel;
  const unsigned n = kernel.n_points();
  const unsigned n_times = rule.points.size();
  std::vector<Batch> nodal(kernel.n_nodes());
  std::vector<Batch> values(n);
  std::vector<Batch> gradients(n * kernel.dim());
  std::vector<Batch> end_gradients(gradients.size());
  const auto product = [&](const std::vector<Batch> &a, const std::vector<Batch> &b)
  {
    Batch sum{};
    for (unsigned first = 0; first < a.size(); first += n)
      for (unsigned q = 0; q < n; ++q)
        sum += kernel.weights()[q] * a[first + q] * b[first + q];
    return sum;
  };

  std::array<Batch, n_integrals> sums{};
  for (unsigned batch = 0; batch < n_batches(solved.cells()); ++batch)
  {
    kernel.select(batch);
    const auto norms = [&](unsigned block, std::vector<Batch> &gradient)
    {
      solved.space().gather(blocks[block], batch, nodal.data());
      kernel.evaluate(nodal.data(), values.data(), gradient.data());
      return Norms{product(values, values), product(gradient, gradient)};
    };
    const CellModel &model = models[batch];
    const Norms end = norms(n_times, end_gradients);
    sums[end_energy] += end.energy;
    sums[end_content] += end.content;
    for (unsigned j = 0; j < n_times; ++j)
    {
      const Norms gap = norms(j, gradients);
      sums[gap_energy] += rule.weights[j] * gap.energy;
      sums[gap_content] += rule.weights[j] * gap.content;
      sums[gap_times_end] += rule.weights[j] * product(gradients, end_gradients);
      sums[potential] += model.weights(gap.content, gap.energy)[0] * rule.weights[j];
    }
    const Norms solution = norms(n_times + 1, gradients);
    sums[solution_energy] += solution.energy;
    sums[solution_content] += solution.content;
    if (blocks.n_blocks() > n_times + 2)
    {
      const Norms rate = norms(n_times + 2, gradients);
      sums[kinetic] += model.weights(rate.content, rate.energy)[2];
    }
    for (unsigned order = 0; order < 3; ++order)
      sums[weight_0 + order] += model.weights(end.content, end.energy)[order];
    for (unsigned q = 0; q < n; ++q)
      sums[volume] += kernel.weights()[q];
  }
  std::array<double, n_integrals> totals{};
  std::ranges::transform(sums, totals.begin(), sum_of_lanes);
  solved.space().communicator().sum(totals);
  return totals;
}
} // namespace

TimeError::TimeError(const TimeSettings &settings)
    : duration(settings.end - settings.start),
      finer(settings.scheme, settings.degree + 1, TimeQuadrature::gauss)
{
}

void TimeError::forget_mesh()
{
  preconditioner.reset();
  gmres.reset();
}

TimeSamples TimeError::dense_samples(const Slab &slab) const
{
  const auto n_pieces =
      static_cast<unsigned>(std::ceil(n_source_pieces * slab.length / duration - 1e-6));
  const Rule piece = lobatto_rule(finer.n_stages() + 2);
  // Just inside the ends: a switch that lies exactly on one belongs to the other slab.
  const double margin = 1e-7;
  Rule rule;
  for (unsigned k = 0; k < std::max(n_pieces, 1U); ++k)
    for (unsigned j = 0; j < piece.points.size(); ++j)
    {
      rule.points.push_back((k + piece.points[j]) / std::max(n_pieces, 1U));
      rule.weights.push_back(piece.weights[j] / std::max(n_pieces, 1U));
    }
  TimeSamples samples{{}, transpose(lagrange_values(finer.stages(), rule.points))};
  const Rule stages = gauss_rule(finer.n_stages());
  for (unsigned j = 0; j < rule.points.size(); ++j)
  {
    samples.times.push_back(slab.time(std::clamp(rule.points[j], margin, 1 - margin)));
    for (unsigned i = 0; i < finer.n_stages(); ++i)
      samples.weights(i, j) *= rule.weights[j] / stages.weights[i];
  }
  return samples;
}

BlockVector TimeError::solve_finer(const SolvedSlab &solved, const SlabStencil &stencil)
{
  Discretization &discretization = solved.discretization;
  const SlabStencil &coarse = solved.stencil;
  BlockVector blocks = coarse.at(solved.scheme, finer.stages(), 0) * solved.blocks;
  if (stencil.n_unknowns > stencil.n_stages)
    blocks.append(lagrange_values(solved.scheme.stages(), finer.stages()) * coarse.stages_of(1) *
                  solved.blocks);
  blocks.append(solved.blocks.slice(coarse.n_unknowns, coarse.n_blocks - coarse.n_unknowns));

  SlabEquations equations(
      discretization, stencil, blocks,
      solved.memory != nullptr
          ? solved.memory->share(discretization, finer, stencil, solved.slab, solved.history)
          : MemoryShare());
  equations.impose_dirichlet(blocks);
  BlockVector residual = blocks.like(stencil.n_unknowns);
  const double norm = equations.evaluate(blocks, residual);
  if (!std::isfinite(norm))
    throw SolverFailure("a term that depends on u is not finite (NaN or infinity) inside the slab");
  if (!gmres)
    gmres.emplace(solved.space().communicator());

  BlockVector change = residual.like(stencil.n_unknowns);
  for (bool is_stale = !preconditioner || !preconditioner->suits(equations.system()); norm > 0;
       is_stale = true)
  {
    if (is_stale)
      preconditioner.emplace(discretization.hierarchy, discretization.kernel, equations.system(),
                             discretization.context.solver.type(solved.space()));
    const auto outcome =
        gmres->correct([&](BlockVector &x, BlockVector &y) { equations.jacobian().apply(x, y); },
                       [&](BlockVector &r, BlockVector &z) { preconditioner->apply(r, z); },
                       residual, change, reduction * norm, is_stale ? most_iterations : 5);
    if (outcome.residual <= reduction * norm)
      break;
    if (is_stale && outcome.residual < 0.3 * norm)
      break;
    if (is_stale)
      throw SolverFailure("the linear solver stalled on the estimate of the error in time");
  }
  blocks.add(1, change);
  return blocks;
}

TimeError::Result TimeError::measure(const SolvedSlab &solved, const std::vector<CellModel> &models)
{
  const Problem &problem = solved.problem();
  SlabStencil stencil(finer, problem, solved.slab);
  stencil.source = dense_samples(solved.slab);
  const BlockVector better = solve_finer(solved, stencil);

  const auto gap = [&](std::span<const double> points, unsigned derivative)
  {
    BlockVector difference = stencil.at(finer, points, derivative) * better;
    difference.add(-1, solved.stencil.at(solved.scheme, points, derivative) * solved.blocks);
    return difference;
  };
  const Rule rule = gauss_rule(finer.degree() + 1);
  const std::array end{1.0};
  std::vector<double> points = rule.points;
  points.push_back(1);
  BlockVector blocks = gap(points, 0);
  blocks.append(solved.stencil.at(solved.scheme, end, 0) * solved.blocks);
  if (problem.order() == 2)
    blocks.append(gap(end, 1));
  solved.space().expand(blocks);
  auto sums = integrate(solved, blocks, rule, models);

  const double step = solved.slab.length;
  if (sums[end_content] > 0)
    sums[weight_0] += problem.rigidity * sums[end_energy] * sums[end_energy] / sums[end_content];
  const double life =
      lifetime(decay_rate(sums[weight_0], sums[weight_1], sums[weight_2]), solved.horizon());
  // The slabs before have left between nothing and this many gaps like this one's.
  const double n_gaps = std::max(0.0, life / step - 0.5);
  double piled = n_gaps * (2 * sums[gap_times_end] + n_gaps * sums[end_energy]);
  if (sums[kinetic] > 0 && sums[gap_energy] > 0)
  {
    // A gap in u_t becomes one in u within a period, or within its lifetime.
    const double inertia = sums[gap_content] / (life * life);
    piled += std::max(n_gaps * n_gaps, 1.0) * sums[kinetic] * sums[gap_energy] /
             (std::max(sums[potential], 0.0) + inertia);
  }

  // The seminorm is blind to the mean, which a nonlinear equation feeds back into the gradient.
  const double per_area = std::pow(sums[volume], -2 / (problem.dim + problem.weight_exponent));
  const double mean = solved.discretization.context.is_nonlinear ? 0.1 * per_area : 0;
  return {step * (sums[gap_energy] + std::max(piled, 0.0) +
                  mean * (sums[gap_content] + n_gaps * n_gaps * sums[end_content])),
          std::sqrt(sums[solution_energy] + per_area * sums[solution_content])};
}
} // namespace slabfem
