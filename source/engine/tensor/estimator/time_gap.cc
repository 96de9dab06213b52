#include <slabfem/engine/tensor/estimator/time_gap.h>
#include <slabfem/slab/dephasing.h>
#include <slabfem/slab/tuning.h>

#include <numbers>

namespace slabfem::tensor
{
namespace
{
/// The eigenvalue of a half wave on the unit interval.
constexpr double half_wave = std::numbers::pi * std::numbers::pi;

using Pair = std::pair<unsigned, unsigned>;

double ratio(double a, double b)
{
  return b > 0 ? a / b : 0;
}

/// Of those pairs of blocks, which it expands. The means are left out unless errors count in L2.
std::map<Pair, Products> integrate(const TensorSlab &solved, const std::vector<CellModel> &models,
                                   BlockVector &blocks, const std::vector<Pair> &pairs)
{
  solved.space().expand(blocks);
  CellKernel &kernel = solved.discretization.kernel;
  const unsigned n = kernel.n_points();
  const unsigned width = n * (1 + kernel.dim());
  constexpr unsigned n_sums = 9;
  std::vector<Batch> nodal(kernel.n_nodes());
  std::vector<Batch> values(blocks.n_blocks() * width);
  std::vector<Batch> sums(n_sums * pairs.size() + 1);
  for (unsigned batch = 0; batch < n_batches(solved.cells()); ++batch)
  {
    kernel.select(batch);
    for (unsigned block = 0; block < blocks.n_blocks(); ++block)
    {
      solved.space().gather(blocks[block], batch, nodal.data());
      kernel.evaluate(nodal.data(), &values[block * width], &values[block * width + n]);
    }
    const auto integral = [&](const Batch *a)
    {
      Batch result{};
      for (unsigned q = 0; q < n && solved.is_l2(); ++q)
        result += a != nullptr ? kernel.weights()[q] * a[q] : kernel.weights()[q];
      return result;
    };
    sums.back() += integral(nullptr);
    Batch *sum = sums.data();
    for (const auto &[i, j] : pairs)
    {
      const Batch *a = &values[i * width];
      const Batch *b = &values[j * width];
      Batch l2{};
      Batch h1{};
      for (unsigned q = 0; q < n; ++q)
      {
        Batch of_gradients{};
        for (unsigned k = n + q; k < width; k += n)
          of_gradients += a[k] * b[k];
        l2 += kernel.weights()[q] * a[q] * b[q];
        h1 += kernel.weights()[q] * of_gradients;
      }
      *sum++ += l2;
      *sum++ += h1;
      std::array<Batch, 3> weights = models[batch].weights(l2, h1);
      weights[1] += models[batch].drag * l2;
      for (const Batch &weight : weights)
        *sum++ += weight;
      *sum++ += models[batch].bilaplacian * h1;
      *sum++ += models[batch].dispersion * h1;
      *sum++ += integral(a);
      *sum++ += integral(b);
    }
  }
  std::vector<double> totals(sums.size());
  std::ranges::transform(sums, totals.begin(), sum_of_lanes);
  solved.space().communicator().sum(totals);
  std::map<Pair, Products> products;
  for (const double *total = totals.data(); const Pair &pair : pairs)
  {
    products[pair] = {total[0], total[1], {total[2], total[3], total[4]},
                      total[5], total[6], ratio(total[7] * total[8], totals.back())};
    total += n_sums;
  }
  return products;
}

/// One over the square of the domain's size.
double per_area(const TensorSlab &solved, const std::vector<CellModel> &models)
{
  return smoothest_shape(solved, models).h1 / (half_wave * solved.form().dim);
}

/// The slabs before have left between nothing and this many gaps like this slab's.
double n_gaps_alive(double life, const Slab &slab)
{
  return std::max(0.0, life / slab.length - 0.5);
}

double rate_of(const Products &shape)
{
  return decay_rate(shape.weights[0] + shape.bilaplacian * ratio(shape.h1, shape.l2),
                    shape.weights[1], shape.weights[2]);
}

/// How the gaps of many slabs add up in an equation of first order in time.
struct Accumulation
{
  Accumulation(const TensorSlab &solved, double rate)
      : n_gaps(n_gaps_alive(lifetime(rate, trusted_time(solved, rate)), solved.slab))
  {
    // Gaps that grow like the solution itself all reach the end of the run together.
    if (!solved.context.split.is_nonlinear)
      coherence = std::clamp(-rate * solved.duration() / 2, 1.0, tuning::growth::most_coherence);
  }

  /// From the products of the gap at the end with the mean gap inside, and with itself.
  double square(double with_inside, double with_end) const
  {
    return coherence * std::max(0.0, n_gaps * (2 * with_inside + n_gaps * with_end));
  }

  double n_gaps;
  double coherence = 1;
};

/// What accumulates of the gap's part along one shape.
double accumulated_along(const TensorSlab &solved, const std::vector<CellModel> &models,
                         BlockVector gap_at_end, const BlockVector &shape)
{
  gap_at_end.append(shape);
  auto of = integrate(solved, models, gap_at_end, {{0, 1}, {1, 1}});
  const Products &own = of[{1, 1}];
  const double amplitude = ratio(of[{0, 1}].l2, own.l2);
  return Accumulation(solved, rate_of(own)).square(0, amplitude * amplitude * own.in_norm(solved));
}

/// The squared norm of what accumulates in an equation of second order in time. Short waves from
/// transfers soon lose their phase, and then their error grows no more. So only the part of the gap
/// that changes the solution's own phase or amplitude counts: its projection on u and u_t.
double accumulated_waves(const TensorSlab &solved, const std::vector<CellModel> &models,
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
  // The next slab sees u_t only through test functions, which vanish on the Dirichlet boundary.
  BlockVector blocks = gap_in_u.like(dp + 1);
  for (const unsigned derivative : {0, 1})
  {
    BlockVector own = solved.at(end, derivative);
    blocks.assign(u + derivative, own);
    solved.space().zero_dirichlet(own);
    blocks.assign(free_u + derivative, own);
  }
  blocks.assign(du, gap_in_u);
  blocks.assign(dp, gap_in_p);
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
  const double displacement = ratio(both(of[{du, u}].h1, of[{du, p}].h1), shape.h1);
  const double kinetic =
      ratio(both(of[{dp, free_u}].weights[2], of[{dp, free_p}].weights[2]),
            Products(of[{free_u, free_u}]).add(squared_period, of[{free_p, free_p}]).weights[2]);

  const auto [w0, w1, w2] = shape.weights;
  const double restoring = std::max(w0, 0.0) + ratio(w1 * w1, w2) + w2 / (horizon * horizon);
  const double life = lifetime(decay_rate(std::max(w0, 0.0), w1, w2), horizon);
  const double from_kinetic = ratio(shape.h1, restoring);

  // Where the short waves are strong they spoil even that. Projections in L2 hardly see them, but
  // miss part of a pulse.
  const auto in_l2 = [&](unsigned field)
  {
    const Products &own = of[{field, field}];
    return std::pow(ratio(of[{du, field}].l2, own.l2) * own.h1, 2);
  };
  const double smooth =
      ratio(in_l2(u) + squared_period * in_l2(p), shape.h1) +
      from_kinetic * ratio(of[{u, u}].h1, shape.h1) *
          ratio(std::pow(of[{dp, free_u}].weights[2], 2), of[{free_u, free_u}].weights[2]);
  double square =
      std::min(displacement + from_kinetic * kinetic, tuning::time::most_missed_phase * smooth);
  if (solved.is_l2())
    square *= ratio(shape.varying_l2(), shape.h1);
  return std::pow(n_gaps_alive(life, solved.slab), 2) * square;
}

/// One field's gap over the slab, and at its end. An algebraic field is compared at its stages,
/// since between them it has an order less under cG.
struct FieldGap
{
  FieldGap(const TensorSlab &solved, const std::vector<CellModel> &models,
           const SlabMatrices &finer, const BlockVector &better)
  {
    const auto gap = [&](std::span<const double> points, unsigned derivative)
    {
      BlockVector difference = finer.at(solved.field, points, derivative) * better;
      difference.add(-1, solved.at(points, derivative));
      return difference;
    };
    const bool is_stagewise = solved.order() == 0 && solved.scheme.is_continuous();
    const Rule rule =
        gauss_rule(is_stagewise ? solved.scheme.n_stages() : finer.scheme().degree() + 1);
    const std::array end{is_stagewise ? rule.points.back() : 1.0};
    const unsigned n = rule.points.size();
    std::vector<double> points = rule.points;
    points.push_back(end[0]);
    BlockVector blocks = gap(points, 0);
    std::vector<Pair> pairs{{n, n}};
    for (unsigned j = 0; j < n; ++j)
      pairs.insert(pairs.end(), {{j, j}, {j, n}});
    auto of = integrate(solved, models, blocks, pairs);
    for (unsigned j = 0; j < n; ++j)
    {
      inside.add(rule.weights[j], of[{j, j}]);
      along_end.add(rule.weights[j], of[{j, n}]);
    }
    last = of[{n, n}];
    at_end = blocks.slice(n, 1);
    if (solved.order() == 2)
      rate_at_end = gap(end, 1);
  }

  /// The mean products of the gap inside with itself and with that at the end; then that one's.
  Products inside, along_end, last;
  BlockVector at_end, rate_at_end;
};

/// The same for a Schrödinger equation, from what would accumulate if no wave lost its phase. Short
/// waves soon do, but they may hide the gap's smooth part, which shows along the solution and its
/// change.
double accumulated_dispersive(const TensorSlab &solved, const std::vector<CellModel> &models,
                              const std::map<unsigned, FieldGap> &gaps, Accumulation accumulation)
{
  const FieldGap &gap = gaps.at(solved.field);
  Products of_gaps;
  BlockVector blocks = gap.at_end;
  for (const auto &[field, other] : gaps)
    if (other.last.dispersion > 0)
    {
      of_gaps.add(1, other.last);
      BlockVector both = solved.of(field).at(std::array{1.0, 0.0});
      add_scaled(both[1], -1, both[0], both.n_owned());
      blocks.append(both);
    }
  std::vector<Pair> pairs;
  for (unsigned k = 1; k < blocks.n_blocks(); ++k)
    pairs.insert(pairs.end(), {{0, k}, {k, k}});
  const auto of = integrate(solved, models, blocks, pairs);
  double along = 0;
  for (const unsigned first : {1, 2})
  {
    Products shape;
    double squares = 0;
    for (unsigned k = first; k < blocks.n_blocks(); k += 2)
    {
      shape.add(1, of.at({k, k}));
      squares += std::pow(of.at({0, k}).l2, 2);
    }
    along += ratio(squares, shape.l2) * ratio(shape.in_norm(solved), shape.l2);
  }
  const double whole = gap.last.in_norm(solved);
  const double smooth =
      accumulation.square(0, std::min(whole, tuning::time::most_missed_phase * along));
  const double life =
      dephasing_time(solved.scheme, solved.slab.length, ratio(of_gaps.dispersion, of_gaps.l2));
  accumulation.n_gaps = std::min(accumulation.n_gaps, n_gaps_alive(life, solved.slab));
  return std::max(smooth, accumulation.square(gap.along_end.in_norm(solved), whole));
}

} // namespace

double Products::varying_l2() const
{
  return std::clamp(tuning::space::norm_over_variance * (l2 - means), 0.0, std::max(l2, 0.0));
}

double trusted_time(const TensorSlab &solved, double rate)
{
  const double exponent = solved.context.split.is_nonlinear ? tuning::growth::followed_nonlinear
                                                            : tuning::growth::followed_linear;
  return -rate * solved.horizon() > exponent ? -exponent / rate : solved.horizon();
}

Products smoothest_shape(const TensorSlab &solved, const std::vector<CellModel> &models)
{
  std::array<double, 8> sums{};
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
    sums[7] += volume * model.bilaplacian[cell % n_lanes];
  }
  solved.space().communicator().sum(sums);
  const WeakForm &form = solved.form();
  Products shape{1,
                 half_wave * form.dim * std::pow(sums[6], -2 / (form.dim + form.weight_exponent))};
  for (unsigned order = 0; order < 3; ++order)
    shape.weights[order] = (sums[order] + shape.h1 * sums[3 + order]) / sums[6];
  shape.weights[0] += sums[7] / sums[6] * shape.h1 * shape.h1;
  return shape;
}

double growth_rate(const TensorSlab &solved, const std::vector<CellModel> &models,
                   const BlockVector *slowest)
{
  const auto [w0, w1, w2] = smoothest_shape(solved, models).weights;
  const double rate = std::max(0.0, -decay_rate(w0, w1, w2));
  if (slowest == nullptr)
    return rate;
  BlockVector shape = *slowest;
  return std::max(rate, -rate_of(integrate(solved, models, shape, {{0, 0}}).at({0, 0})));
}

SolutionNorms measure_solution(const TensorSlab &slab, const CellModels &models)
{
  // The end comes last, and has no weight.
  Rule rule = slab.context.is_steady() ? Rule{{1.0}, {1.0}} : gauss_rule(slab.scheme.degree() + 1);
  if (!slab.context.is_steady())
    rule.points.push_back(1);
  const unsigned last = rule.points.size() - 1;
  bool has_jump = !slab.scheme.is_continuous() && !slab.context.is_steady();
  for (unsigned field = 0; field < models.size(); ++field)
    has_jump = has_jump && slab.of(field).order() > 0 && slab.of(field).weight() > 0;
  if (has_jump)
    rule.points.push_back(0);
  std::vector<Pair> pairs;
  for (unsigned j = 0; j < rule.points.size(); ++j)
    pairs.emplace_back(j, j);
  SolutionNorms result;
  for (unsigned field = 0; field < models.size(); ++field)
    if (const TensorSlab solved = slab.of(field); solved.weight() > 0)
    {
      Matrix at_points = solved.matrices.at(field, rule.points);
      if (has_jump)
        at_points(last + 1, solved.matrices.n_unknowns() + solved.context.layout.index(field, 0)) -=
            1;
      BlockVector u = at_points * solved.blocks;
      const auto of = integrate(solved, models[field], u, pairs);
      for (unsigned j = 0; j < rule.weights.size(); ++j)
        result.mean.add(solved.weight() * rule.weights[j], of.at({j, j}));
      if (has_jump)
        result.jump += solved.weight() * of.at(pairs.back()).in_norm(solved);
      const Products &end = of.at({last, last});
      result.size += solved.weight() *
                     (solved.is_l2() ? end.l2 : end.h1 + per_area(solved, models[field]) * end.l2);
    }
  result.size = std::sqrt(result.size);
  result.jump = std::sqrt(result.jump);
  return result;
}

TimeGap weigh_gap(const TensorSlab &slab, const CellModels &models, const SlabMatrices &finer,
                  const BlockVector &better, const std::vector<const BlockVector *> &slowest)
{
  // Errors pass from field to field, so they live as long as in the one that keeps them longest.
  std::map<unsigned, FieldGap> gaps;
  std::optional<double> least_rate;
  for (unsigned field = 0; field < models.size(); ++field)
    if (const TensorSlab solved = slab.of(field); solved.weight() > 0 || solved.order() > 0)
    {
      const FieldGap &gap =
          gaps.try_emplace(field, solved, models[field], finer, better).first->second;
      if (solved.order() > 0 && gap.last.l2 > 0)
        least_rate = std::min(least_rate.value_or(HUGE_VAL), rate_of(gap.last));
    }

  TimeGap result;
  const Accumulation accumulation(slab, least_rate.value_or(0));
  for (const auto &[field, gap] : gaps)
  {
    const TensorSlab solved = slab.of(field);
    const double n_gaps = solved.order() < 2 ? accumulation.n_gaps : 0;
    double accumulated = 0;
    if (solved.order() == 2)
      accumulated = accumulated_waves(solved, models[field], gap.at_end, gap.rate_at_end);
    else if (gap.last.dispersion > 0)
      accumulated = accumulated_dispersive(solved, models[field], gaps, accumulation);
    else
      accumulated = accumulation.square(gap.along_end.in_norm(solved), gap.last.in_norm(solved));
    if (slowest[field] != nullptr)
      accumulated = std::max(accumulated,
                             accumulated_along(solved, models[field], gap.at_end, *slowest[field]));

    const double mean = solved.context.split.is_nonlinear && !solved.is_l2()
                            ? tuning::time::feedback_of_mean * per_area(solved, models[field]) *
                                  (gap.inside.l2 + n_gaps * n_gaps * gap.last.l2)
                            : 0;
    result.square +=
        solved.weight() * solved.slab.length * (gap.inside.in_norm(solved) + accumulated + mean);

    // cG(q) damps most at rate · step ≈ 2q, and hardly at all far above that.
    const double best = 2.0 * solved.scheme.degree();
    const double rate = rate_of(gap.last);
    if (solved.scheme.is_continuous() && solved.order() > 0 &&
        rate * solved.slab.length > tuning::step::undamped_stiffness * best &&
        gap.last.in_norm(solved) > gap.inside.in_norm(solved))
      result.damping_step = best / rate;
  }
  return result;
}
} // namespace slabfem::tensor
