#include <slabfem/method/estimator/time_gap.h>

#include <numbers>

namespace slabfem
{
namespace
{
/// The eigenvalue of a half wave on the unit interval.
constexpr double half_wave = std::numbers::pi * std::numbers::pi;

using Pair = std::pair<unsigned, unsigned>;

/// Of those pairs of blocks, which it expands.
std::map<Pair, Products> integrate(const SolvedSlab &solved, const std::vector<CellModel> &models,
                                   BlockVector &blocks, const std::vector<Pair> &pairs)
{
  solved.space().expand(blocks);
  CellKernel &kernel = solved.discretization.kernel;
  const unsigned n = kernel.n_points();
  const unsigned width = n * (1 + kernel.dim());
  std::vector<Batch> nodal(kernel.n_nodes());
  std::vector<Batch> values(blocks.n_blocks() * width);
  std::vector<Batch> sums(5 * pairs.size());
  for (unsigned batch = 0; batch < n_batches(solved.cells()); ++batch)
  {
    kernel.select(batch);
    for (unsigned block = 0; block < blocks.n_blocks(); ++block)
    {
      solved.space().gather(blocks[block], batch, nodal.data());
      kernel.evaluate(nodal.data(), &values[block * width], &values[block * width + n]);
    }
    Batch *sum = sums.data();
    for (const auto &[i, j] : pairs)
    {
      const Batch *a = &values[i * width];
      const Batch *b = &values[j * width];
      Batch content{};
      Batch energy{};
      for (unsigned q = 0; q < n; ++q)
      {
        Batch of_gradients{};
        for (unsigned k = n + q; k < width; k += n)
          of_gradients += a[k] * b[k];
        content += kernel.weights()[q] * a[q] * b[q];
        energy += kernel.weights()[q] * of_gradients;
      }
      *sum++ += content;
      *sum++ += energy;
      for (const Batch &weight : models[batch].weights(content, energy))
        *sum++ += weight;
    }
  }
  std::vector<double> totals(sums.size());
  std::ranges::transform(sums, totals.begin(), sum_of_lanes);
  solved.space().communicator().sum(totals);
  std::map<Pair, Products> products;
  for (const double *total = totals.data(); const Pair &pair : pairs)
  {
    products[pair] = {total[0], total[1], {total[2], total[3], total[4]}};
    total += 5;
  }
  return products;
}

double ratio(double a, double b)
{
  return b > 0 ? a / b : 0;
}

/// One over the square of the domain's size.
double per_area(const SolvedSlab &solved, const std::vector<CellModel> &models)
{
  return smoothest_shape(solved, models).energy / (half_wave * solved.problem().dim);
}

/// The slabs before have left between nothing and this many gaps like this slab's.
double n_gaps_alive(double life, const Slab &slab)
{
  return std::max(0.0, life / slab.length - 0.5);
}

double rate_of(const SolvedSlab &solved, const Products &shape)
{
  return decay_rate(shape.weights[0] + solved.problem().rigidity * shape.energy *
                                           ratio(shape.energy, shape.content),
                    shape.weights[1], shape.weights[2]);
}

/// How the gaps of many slabs add up in an equation of first order in time.
struct Pile
{
  Pile(const SolvedSlab &solved, double rate)
      : n_gaps(n_gaps_alive(lifetime(rate, trusted_time(solved, rate)), solved.slab))
  {
    // Gaps that grow like the solution itself all reach the end of the run together.
    const RunContext &context = solved.discretization.context;
    if (!context.is_nonlinear)
      coherence = std::clamp(-rate * (context.settings.time.end - context.settings.time.start) / 2,
                             1.0, 5.0);
  }

  /// From the H1 products of the gap at the end with the mean gap inside, and with itself.
  double square(double with_inside, double with_end) const
  {
    return coherence * std::max(0.0, n_gaps * (2 * with_inside + n_gaps * with_end));
  }

  double n_gaps;
  double coherence = 1;
};

/// What piles up of the gap's part along one shape.
double piled_along(const SolvedSlab &solved, const std::vector<CellModel> &models,
                   BlockVector gap_at_end, const BlockVector &shape)
{
  gap_at_end.append(shape);
  auto of = integrate(solved, models, gap_at_end, {{0, 1}, {1, 1}});
  const Products &own = of[{1, 1}];
  const double amplitude = ratio(of[{0, 1}].content, own.content);
  return Pile(solved, rate_of(solved, own)).square(0, amplitude * amplitude * own.energy);
}

/// The squared H1 norm of what piles up in an equation of second order in time. Short waves from
/// transfers soon lose their phase, and then their error grows no more. So only the part of the gap
/// that changes the solution's own phase or amplitude counts: its projection on u and u_t.
double piled_waves(const SolvedSlab &solved, const std::vector<CellModel> &models,
                   const BlockVector &gap_in_u, const BlockVector &gap_in_p)
{
  enum : unsigned
  {
    u,
    p,
    free_u,
    free_p,
    du,
    dp
  };
  const std::array end{1.0};
  BlockVector blocks = solved.stencil.at(solved.scheme, end, 0) * solved.blocks;
  blocks.append(solved.stencil.at(solved.scheme, end, 1) * solved.blocks);
  // The next slab sees u_t only through test functions, which vanish on the Dirichlet boundary.
  BlockVector tests = blocks;
  solved.space().zero_dirichlet(tests);
  blocks.append(tests);
  blocks.append(gap_in_u);
  blocks.append(gap_in_p);
  auto of = integrate(solved, models, blocks,
                      {{u, u},
                       {p, p},
                       {du, u},
                       {du, p},
                       {free_u, free_u},
                       {free_p, free_p},
                       {dp, free_u},
                       {dp, free_p}});

  const double horizon = solved.horizon();
  const auto &of_p = of[{p, p}].weights;
  const double squared_period = ratio(of_p[2], std::abs(of_p[0]) + of_p[2] / (horizon * horizon));
  const auto both = [&](double a, double b) { return a * a + squared_period * b * b; };
  const Products shape = Products(of[{u, u}]).add(squared_period, of[{p, p}]);
  const double displacement = ratio(both(of[{du, u}].energy, of[{du, p}].energy), shape.energy);
  const double kinetic =
      ratio(both(of[{dp, free_u}].weights[2], of[{dp, free_p}].weights[2]),
            Products(of[{free_u, free_u}]).add(squared_period, of[{free_p, free_p}]).weights[2]);

  const auto [w0, w1, w2] = shape.weights;
  const double restoring = std::max(w0, 0.0) + ratio(w1 * w1, w2) + w2 / (horizon * horizon);
  const double life = lifetime(decay_rate(std::max(w0, 0.0), w1, w2), horizon);
  const double from_kinetic = ratio(shape.energy, restoring);

  // Where the short waves are strong they spoil even that. Projections in L2 hardly see them, but
  // miss up to this factor of the square for a pulse.
  constexpr double most_missed = 30;
  const auto in_l2 = [&](unsigned field)
  {
    const Products &own = of[{field, field}];
    return std::pow(ratio(of[{du, field}].content, own.content) * own.energy, 2);
  };
  const double smooth =
      ratio(in_l2(u) + squared_period * in_l2(p), shape.energy) +
      from_kinetic * ratio(of[{u, u}].energy, shape.energy) *
          ratio(std::pow(of[{dp, free_u}].weights[2], 2), of[{free_u, free_u}].weights[2]);
  return std::pow(n_gaps_alive(life, solved.slab), 2) *
         std::min(displacement + from_kinetic * kinetic, most_missed * smooth);
}
} // namespace

double trusted_time(const SolvedSlab &solved, double rate)
{
  const double exponent = solved.discretization.context.is_nonlinear ? 2 : 10;
  return -rate * solved.horizon() > exponent ? -exponent / rate : solved.horizon();
}

Products smoothest_shape(const SolvedSlab &solved, const std::vector<CellModel> &models)
{
  std::array<double, 7> sums{};
  for (unsigned cell = 0; cell < solved.cells().size(); ++cell)
  {
    const CellModel &model = models[cell / n_lanes];
    const double volume = model.volume[cell % n_lanes];
    for (unsigned order = 0; order < 3; ++order)
    {
      sums[order] += volume * model.mass[order][cell % n_lanes];
      sums[3 + order] += volume * model.diffusion[order][cell % n_lanes];
    }
    sums[6] += volume;
  }
  solved.space().communicator().sum(sums);
  const Problem &problem = solved.problem();
  Products shape{1, half_wave * problem.dim *
                        std::pow(sums[6], -2 / (problem.dim + problem.weight_exponent))};
  for (unsigned order = 0; order < 3; ++order)
    shape.weights[order] = (sums[order] + shape.energy * sums[3 + order]) / sums[6];
  shape.weights[0] += problem.rigidity * shape.energy * shape.energy;
  return shape;
}

double growth_rate(const SolvedSlab &solved, const std::vector<CellModel> &models,
                   const BlockVector *slowest)
{
  const auto [w0, w1, w2] = smoothest_shape(solved, models).weights;
  const double rate = std::max(0.0, -decay_rate(w0, w1, w2));
  if (slowest == nullptr)
    return rate;
  BlockVector shape = *slowest;
  return std::max(rate, -rate_of(solved, integrate(solved, models, shape, {{0, 0}}).at({0, 0})));
}

double size_of_solution(const SolvedSlab &solved, const std::vector<CellModel> &models)
{
  BlockVector u = solved.stencil.at(solved.scheme, std::array{1.0}, 0) * solved.blocks;
  const Products norms = integrate(solved, models, u, {{0, 0}}).at({0, 0});
  return std::sqrt(norms.energy + per_area(solved, models) * norms.content);
}

TimeGap weigh_gap(const SolvedSlab &solved, const std::vector<CellModel> &models,
                  const TimeScheme &finer, const SlabStencil &stencil, const BlockVector &better,
                  const BlockVector *slowest)
{
  const Problem &problem = solved.problem();
  const auto gap = [&](std::span<const double> points, unsigned derivative)
  {
    BlockVector difference = stencil.at(finer, points, derivative) * better;
    difference.add(-1, solved.stencil.at(solved.scheme, points, derivative) * solved.blocks);
    return difference;
  };
  const Rule rule = gauss_rule(finer.degree() + 1);
  const std::array at_end{1.0};
  const unsigned end = rule.points.size();
  BlockVector blocks = gap(rule.points, 0);
  blocks.append(gap(at_end, 0));
  std::vector<Pair> pairs{{end, end}};
  for (unsigned j = 0; j < end; ++j)
    pairs.insert(pairs.end(), {{j, j}, {j, end}});
  auto of = integrate(solved, models, blocks, pairs);
  Products inside, along_end;
  for (unsigned j = 0; j < end; ++j)
  {
    inside.add(rule.weights[j], of[{j, j}]);
    along_end.add(rule.weights[j], of[{j, end}]);
  }

  const Products &last = of[{end, end}];
  const double rate = rate_of(solved, last);
  const Pile pile(solved, rate);
  const double n_gaps = problem.order() == 1 ? pile.n_gaps : 0;
  double piled = problem.order() == 1
                     ? pile.square(along_end.energy, last.energy)
                     : piled_waves(solved, models, blocks.slice(end, 1), gap(at_end, 1));
  if (slowest != nullptr)
    piled = std::max(piled, piled_along(solved, models, blocks.slice(end, 1), *slowest));

  // The seminorm is blind to the mean, which a nonlinear equation feeds back into the gradient.
  const double mean =
      solved.discretization.context.is_nonlinear
          ? 0.1 * per_area(solved, models) * (inside.content + n_gaps * n_gaps * last.content)
          : 0;

  TimeGap result;
  result.square = solved.slab.length * (inside.energy + piled + mean);
  // cG(q) damps most at rate · step ≈ 2q, and hardly at all far above that.
  const double best = 2.0 * solved.scheme.degree();
  if (solved.scheme.is_continuous() && rate * solved.slab.length > 4 * best &&
      last.energy > inside.energy)
    result.damping_step = best / rate;
  return result;
}
} // namespace slabfem
