// In space, a residual counts as the error that it drives in a cell's first polynomial beyond the
// element's; for diffusion alone these are the indicators of Babuška and Rheinboldt (1978). In
// time, the slab is solved once more with the next degree.
#include <slabfem/engine/dealii/estimators.h>

#include <slabfem/base/error.h>
#include <slabfem/engine/dealii/strong_residual.h>
#include <slabfem/slab/dephasing.h>
#include <slabfem/slab/memory_term.h>
#include <slabfem/slab/newton.h>
#include <slabfem/slab/tuning.h>
#include <slabfem/space/interpolation.h>

#include <cmath>
#include <numbers>
#include <numeric>

namespace slabfem::general
{
namespace
{
using tuning::space::safety;

/// Initial data are compared as polynomials of so many degrees more than the element has.
constexpr unsigned extra_degree_of_data = 3;

/// The sizes of the coefficients of one field in its own equation, as means over a cell.
struct CellScales
{
  /// By order in time, of the terms without derivatives in space; then of the diffusion; then the
  /// speed of the flow; last the reaction's slope with its sign.
  static constexpr unsigned n_values = 8;
  std::array<double, n_values> values{};
  double volume = 0;
  /// The square of the longest edge.
  double size_squared = 0;

  /// What the terms of one order make of a function with ‖∇e‖² = λ‖e‖².
  double of_order(unsigned order, double lambda) const
  {
    return values.at(order) + lambda * values.at(3 + order) +
           (order == 0 ? std::sqrt(lambda) * values[6] : 0);
  }
  /// And all terms, if it lasts for that time.
  double stiffness(double lambda, double time) const
  {
    return of_order(0, lambda) + of_order(1, lambda) / time + of_order(2, lambda) / (time * time);
  }
  /// How long it lasts without a source, up to the horizon.
  double lifetime(double lambda, double horizon) const
  {
    const bool is_wave = of_order(2, lambda) > 0;
    const double inertia = of_order(is_wave ? 2 : 1, lambda);
    const double loss = is_wave ? of_order(1, lambda) / 2 : values[0] + lambda * values[3];
    return inertia > 0 ? inertia / (loss + inertia / horizon) : 0;
  }
  /// Of its free oscillation; 0 but for second order in time.
  double frequency(double lambda) const
  {
    return of_order(2, lambda) > 0 ? std::sqrt(of_order(0, lambda) / of_order(2, lambda)) : 0;
  }
  /// The rate at which a reaction makes it grow, or 0.
  double growth(double lambda) const
  {
    const double drive = -values[7] - lambda * values[3];
    const double w1 = of_order(1, lambda);
    const double inertia = w1 + std::sqrt(w1 * w1 + 4 * std::max(drive, 0.0) * of_order(2, lambda));
    return drive > 0 && inertia > 0 ? 2 * drive / inertia : 0;
  }
};

std::vector<Expression> scale_formulas(const WeakForm &form, unsigned field, bool has_equation)
{
  std::vector<Expression> outputs(CellScales::n_values);
  const FieldEquation &equation = form.fields[field];
  if (!has_equation)
  {
    outputs[3] = 1.;
    return outputs;
  }
  for (unsigned order = 0; order < 3; ++order)
  {
    outputs[order] = equation.integrand.value.derivative(FieldSymbol{field, order}.variable());
    for (unsigned axis = 0; axis < form.dim; ++axis)
      outputs[3 + order] =
          outputs[3 + order] + equation.integrand.flux.at(axis).derivative(
                                   FieldSymbol{field, order, 1 + axis}.variable()) /
                                   form.dim;
  }
  outputs[1] = outputs[1] + equation.conserved.derivative(FieldSymbol{field}.variable());
  for (unsigned axis = 0; axis < form.dim; ++axis)
    outputs[6] =
        outputs[6] +
        pow(equation.integrand.value.derivative(FieldSymbol{field, 0, 1 + axis}.variable()), 2.);
  outputs[6] = sqrt(outputs[6]);
  // The equation may be written with either sign.
  outputs[7] = outputs[0] * (outputs[1] + outputs[2]) / abs(outputs[1] + outputs[2]);
  return outputs;
}

/// ‖v‖² and ‖∇v‖² on each cell, for v = own − other.
using Squares = std::array<std::vector<double>, 2>;

/// Their sums over the domain.
using Pair = std::array<double, 2>;

double total(const Communicator &communicator, const std::vector<double> &values)
{
  return communicator.sum(std::accumulate(values.begin(), values.end(), 0.0));
}

class ResidualEstimator : public Estimator
{
public:
  ResidualEstimator(SlabContext &context, CompiledForm &compiled, const fe::Elements &elements,
                    const TimeScheme &scheme)
      : context(context), residual(context, compiled, elements),
        finer(scheme.is_continuous() ? Scheme::cg : Scheme::dg, scheme.degree() + 1,
              TimeQuadrature::gauss)
  {
    const bool has_tolerance = context.settings.adaptivity.mode == AdaptivityMode::estimator;
    for (unsigned field = 0; const FieldEquation &equation : context.form.fields)
    {
      scales.emplace_back(scale_formulas(context.form, field, residual.has_equation[field]));
      if (has_tolerance && context.form.dim > 1 && !equation.point_sources.empty() &&
          context.settings.adaptivity.norm != AdaptivitySettings::Norm::l2_l2)
        throw InputError("no tolerance can be met around a point source in 2D and 3D, where the H1 "
                         "norm is infinite; Adaptivity/Mode = fixed-fraction serves");
      ++field;
    }
    if (has_tolerance && !compiled.knows_equations)
      throw InputError("an estimate of the error needs scalar elements and the application's "
                       "equations; Adaptivity/Mode = fixed-fraction serves");
  }

  Estimate estimate(const SolvedSlab &solved, const Mesh &mesh) override
  {
    own = &dynamic_cast<GeneralDiscretization &>(solved.discretization);
    const Slab &slab = solved.matrices.slab;
    horizon = context.settings.time.end - slab.start;
    const auto residuals = residual.evaluate(solved, *mesh.interior_faces());
    const SlabMatrices matrices(finer, context, slab);
    const BlockVector better = context.is_steady() ? BlockVector() : solve_finer(solved, matrices);

    Estimate result;
    result.indicators.resize(own->space.cells()->size());
    result.losses = result.indicators;
    for (unsigned field = 0; field < context.form.n_fields(); ++field)
    {
      const double weight = safety * std::pow(context.form.fields[field].error_weight, 2);
      if (weight == 0 || !own->space.element(field).is_scalar)
        continue;
      const std::vector<CellScales> cells = measure(solved, field);
      const CellScales mean = mean_of(cells);
      const Pair solution = add_sizes(solved, field, weight / safety, mean.volume, result);
      const std::vector<double> squares =
          add_space(field, weight * slab.length, cells, residuals[field], mean, solution, result);
      for (unsigned order = 0; order < context.layout.order(field); ++order)
        add_losses(solved, field, order, weight, cells, squares, result);
      if (context.is_steady())
        continue;
      result.time += weight * slab.length * time_gap(solved, matrices, better, field, mean);
      result.growth = std::max(result.growth, mean.growth(least_lambda(field, mean.volume)));
    }
    const Communicator &communicator = own->space.communicator();
    const double square = total(communicator, result.indicators);
    result.lifetime = square > 0 ? communicator.sum(result.lifetime) / square : 0;
    result.space = std::sqrt(square);
    result.transfer = std::sqrt(total(communicator, result.losses));
    result.time = std::sqrt(result.time);
    result.size = std::sqrt(result.size);
    result.solution_norm = std::sqrt(result.solution_norm.value_or(0));
    return result;
  }

  void accept() override {}
  void forget_mesh() override { newton.reset(); }
  void save(MethodState &) const override {}
  void load(MethodState &) override {}

private:
  /// The place of the estimate's norm in a pair of L2 and H1.
  unsigned norm() const
  {
    return context.settings.adaptivity.norm == AdaptivitySettings::Norm::l2_l2 ? 0 : 1;
  }

  /// Adds their squares, and returns the field's means over the slab.
  Pair add_sizes(const SolvedSlab &solved, unsigned field, double weight, double volume,
                 Estimate &result) const
  {
    const auto at = [&](double point)
    { return norms(field, solved.matrices.at(field, std::array{point}) * solved.blocks); };
    const auto [l2, h1] = at(1);
    result.size +=
        weight * (norm() == 0 ? l2 : h1 + l2 * std::pow(volume, -2.0 / context.form.dim));
    const Rule rule = gauss_rule(solved.matrices.n_stages);
    Pair mean{};
    for (std::size_t j = 0; j < rule.points.size(); ++j)
      add_scaled(mean.data(), rule.weights[j], at(rule.points[j]).data(), mean.size());
    result.solution_norm =
        result.solution_norm.value_or(0) + weight * solved.matrices.step * mean.at(norm());
    return mean;
  }

  /// Roughly the Laplacian's least eigenvalue: a half wave if all parts of the boundary are fixed,
  /// and a quarter wave if half of them are.
  double least_lambda(unsigned field, double volume) const
  {
    const FieldEquation &equation = context.form.fields[field];
    const auto n_fixed = static_cast<double>(equation.dirichlet_parts().size());
    const double fixed = n_fixed > 0 ? n_fixed / static_cast<double>(equation.boundary.size()) : 0;
    return context.form.dim * std::pow(std::numbers::pi * fixed, 2) *
           std::pow(volume, -2.0 / context.form.dim);
  }

  /// ‖∇e‖²/‖e‖² for the polynomial of the next degree, as its residual sees it.
  double lambda_of(unsigned field, const CellScales &cell) const
  {
    const double p = own->space.element(field).node_degree;
    return 2 * p * (p + 1) * (2 * p + 1) / cell.size_squared;
  }

  std::vector<CellScales> measure(const SolvedSlab &solved, unsigned field)
  {
    const FieldsInTime &rule = solved.matrices.terms;
    const unsigned middle = rule.test.times.size() / 2;
    const unsigned dim = context.form.dim;
    Formulas &formulas = scales[field];
    const LocalState state = own->space.state(
        rule, middle, formulas.fields.usage(context.form.n_fields()), solved.blocks);
    PointBatches &points = own->rules.points(own->rules.of_terms());
    std::vector<CellScales> result(own->space.cells()->size());
    for (const CellBatch &batch : points.batches)
    {
      formulas.evaluate(points, batch, rule.test.times[middle], state);
      for (unsigned lane = 0; lane < batch.n_cells; ++lane)
      {
        CellScales &cell = result[batch.cells.at(lane)];
        for (unsigned q = 0; q < points.n_points; ++q)
        {
          cell.volume += batch.weights[q][lane];
          for (unsigned k = 0; k < cell.values.size(); ++k)
            if (const double value = formulas.output(k)[q][lane]; std::isfinite(value))
              cell.values.at(k) += batch.weights[q][lane] * (k == 7 ? value : std::abs(value));
        }
        for (double &value : cell.values)
          value /= cell.volume;
        for (unsigned a = 0; a < dim; ++a)
        {
          double square = 0;
          for (unsigned b = 0; b < dim; ++b)
            square += std::pow(batch.inverse_jacobians[a * dim + b][lane], 2);
          cell.size_squared = std::max(cell.size_squared, 1 / square);
        }
      }
    }
    return result;
  }

  /// Over the domain.
  CellScales mean_of(const std::vector<CellScales> &cells) const
  {
    CellScales mean;
    for (const CellScales &cell : cells)
    {
      mean.volume += cell.volume;
      add_scaled(mean.values.data(), cell.volume, cell.values.data(), cell.values.size());
    }
    mean.volume = own->space.communicator().sum(mean.volume);
    own->space.communicator().sum(mean.values);
    for (double &value : mean.values)
      value /= mean.volume;
    return mean;
  }

  /// Adds to the indicators, and to `lifetime` their sum with their lifetimes. Returns each cell's
  /// mean squared error over the slab, without weights or pollution by a wave's phase.
  std::vector<double> add_space(unsigned field, double weight, const std::vector<CellScales> &cells,
                                const std::vector<CellResidual> &residuals, const CellScales &mean,
                                const Pair &solution, Estimate &result) const
  {
    const TimeSettings &time = context.settings.time;
    const double p = own->space.element(field).node_degree;
    std::vector<double> energies(cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      const double lambda = lambda_of(field, cells[k]);
      const double stiffness = cells[k].stiffness(lambda, time.end - time.start);
      const double driving =
          lambda * (residuals[k].inside + lambda * residuals[k].of_fluxes / (4 * (2 * p + 1)));
      energies[k] =
          (stiffness > 0 ? driving / (stiffness * stiffness) : 0) + residuals[k].of_values;
    }
    // The relative error in energy is that of an eigenvalue, and shifts a wave's phase.
    double of_phase = 0;
    if (const auto [l2, h1] = solution;
        norm() == 0 && l2 > 0 && h1 > 0 && mean.frequency(h1 / l2) > 0)
      of_phase = l2 * total(own->space.communicator(), energies) *
                 std::pow(tuning::space::phase_factor * mean.frequency(h1 / l2) *
                              mean.lifetime(h1 / l2, horizon) / h1,
                          2);

    std::vector<double> local(cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k)
    {
      // That polynomial's L2 norm, and the pollution that comes with it.
      const double to_norm = norm() == 1
                                 ? 1
                                 : std::pow(tuning::space::most_pollution, 2) *
                                       cells[k].size_squared / (2 * (2 * p + 3) * (2 * p - 1));
      local[k] = to_norm * energies[k];
      const double square = weight * (local[k] + of_phase * energies[k]);
      result.indicators[k] += square;
      result.lifetime += square * cells[k].lifetime(lambda_of(field, cells[k]), horizon);
    }
    return local;
  }

  Squares squares(const Pieces &pieces, unsigned field, const double *block,
                  std::span<const CellField> other, const Rule &rule) const
  {
    const LocalVector local = own->space.local(field, block);
    const std::array comparisons{Comparison{field, 1, 0, &local, other},
                                 Comparison{field, 0, 1, &local, other}};
    std::vector<Moments> moments = pieces.moments(comparisons, rule, own->rules.weight_exponent);
    return {std::move(moments[0].squares), std::move(moments[1].squares)};
  }

  /// The squares of the L2 norm and the H1 seminorm of the first block.
  Pair norms(unsigned field, const BlockVector &vector) const
  {
    const LocalVector local = own->space.local(field, vector[0]);
    PointBatches &points = own->rules.points(own->rules.of_terms());
    std::vector<Batch> values(points.width());
    std::array<Batch, 2> sums{};
    for (const CellBatch &batch : points.batches)
    {
      points.evaluate(batch, field, local, true, true, values.data());
      for (unsigned k = 0, n = points.n_points; k < values.size(); ++k)
        sums.at(k < n ? 0 : 1) += batch.weights[k % n] * values[k] * values[k];
    }
    std::array result{sum_of_lanes(sums[0]), sum_of_lanes(sums[1])};
    own->space.communicator().sum(result);
    return result;
  }

  /// What the start value, or the rate for order 1, misses of the initial data or of the old
  /// mesh's.
  std::optional<Squares> missed(const SolvedSlab &solved, unsigned field, unsigned order) const
  {
    const unsigned entry = context.layout.index(field, order);
    const double *start = solved.blocks[solved.matrices.n_unknowns() + entry];
    if (is_first(solved))
    {
      const FieldEquation &equation = context.form.fields[field];
      const Cells &cells = *own->space.cells();
      CellField data =
          interpolate(cells, own->space.element(field).degree + extra_degree_of_data,
                      {order == 0 ? equation.initial_value : equation.initial_velocity}, 0);
      std::ranges::replace_if(
          data.values, [](double value) { return !std::isfinite(value); }, 0.0);
      const Pieces pieces(cells, own->space);
      data = pieces.fetch(std::move(data));
      return squares(pieces, field, start, {&data, 1}, own->rules.finer(extra_degree_of_data));
    }
    if (solved.state_spaces.cells() == own->space.cells())
      return std::nullopt;
    const Pieces pieces(*solved.state_spaces.cells(), own->space);
    const CellField old = pieces.fetch(solved.state_spaces.to_cells(field, solved.state, entry));
    return squares(pieces, field, start, {&old, 1}, own->rules.of_terms());
  }

  bool is_first(const SolvedSlab &solved) const
  {
    return solved.matrices.slab.start == context.settings.time.start;
  }

  /// That counts for as long as it lasts. Of initial data, the residual already shows the part that
  /// diffusion holds in place, which is at most the cell's `shown`.
  void add_losses(const SolvedSlab &solved, unsigned field, unsigned order, double weight,
                  const std::vector<CellScales> &cells, const std::vector<double> &shown,
                  Estimate &result) const
  {
    const std::optional<Squares> found = missed(solved, field, order);
    for (std::size_t k = 0; k < cells.size() && found; ++k)
    {
      const auto &[l2, h1] = *found;
      if (!(l2[k] > 0))
        continue;
      const double lambda = h1[k] / l2[k];
      double square = found->at(norm())[k];
      // A velocity moves u until the stiffness, the damping or the end of the run stops it.
      if (order == 1 && cells[k].of_order(2, lambda) > 0)
        square *= cells[k].of_order(2, lambda) / cells[k].stiffness(lambda, horizon);
      if (is_first(solved))
        square = std::max(0.0, square - safety * shown[k]);
      result.losses[k] += weight * square * cells[k].lifetime(lambda, 2 * horizon) / 2;
    }
  }

  BlockVector solve_finer(const SolvedSlab &solved, const SlabMatrices &matrices)
  {
    BlockVector blocks = solved.blocks.like(0);
    for (unsigned field = 0; field < matrices.n_fields(); ++field)
      blocks.append(solved.matrices.at(field, finer.stages()) * solved.blocks);
    const BlockVector prediction = blocks;
    const BlockVector start =
        solved.blocks.slice(solved.matrices.n_unknowns(), context.layout.size());
    // The tolerance is relative to the residual of the guess that nothing changes.
    for (unsigned block = 0; block < blocks.n_blocks(); ++block)
      blocks.assign(block, start.slice(block / matrices.n_stages, 1));
    blocks.append(start);
    ExtraTerms extra{{}, nullptr, solved.transfer_defect};
    if (solved.memory != nullptr)
      solved.memory->add_to(extra, matrices, solved.history);
    if (!newton)
      newton.emplace(context, *own);
    SolveReport ignored;
    newton->solve(*own->equations(matrices, blocks, std::move(extra)), blocks, prediction, ignored);
    return blocks;
  }

  /// The mean over the slab of the squared error. Gaps like that at the slab's end add up for as
  /// long as they last. Under cG an algebraic field has its order at the stages only.
  double time_gap(const SolvedSlab &solved, const SlabMatrices &matrices, const BlockVector &better,
                  unsigned field, const CellScales &mean) const
  {
    const auto gap_at = [&](double point)
    {
      BlockVector gap = matrices.at(field, std::array{point}) * better;
      gap.add(-1, solved.matrices.at(field, std::array{point}) * solved.blocks);
      return gap;
    };
    const bool is_algebraic = context.layout.order(field) == 0;
    const Rule rule = gauss_rule(is_algebraic && finer.is_continuous() ? solved.matrices.n_stages
                                                                       : finer.degree() + 1);
    double inside = 0;
    for (std::size_t j = 0; j < rule.points.size(); ++j)
      inside += rule.weights[j] * norms(field, gap_at(rule.points[j])).at(norm());
    if (is_algebraic)
      return inside;
    const BlockVector gap = gap_at(1);
    const Pair last = norms(field, gap);
    const auto accumulated = [&](double square, double life)
    { return square * std::pow(std::max(0.0, life / matrices.step - 0.5), 2); };
    const double lambda = last[0] > 0 ? last[1] / last[0] : 0;
    const double life = mean.lifetime(lambda, horizon);
    const double dephasing =
        dephasing_time(solved.matrices.scheme(), matrices.step, mean.frequency(lambda));
    double sum = accumulated(last.at(norm()), std::min(life, dephasing));
    if (dephasing < life)
      sum = std::max(sum, accumulated(std::min(last.at(norm()),
                                               tuning::time::most_missed_phase *
                                                   along_solution(solved, field, gap, last[0])),
                                      life));
    // All of the gap may lie along a mode that grows.
    const double least = least_lambda(field, mean.volume);
    if (const double rate = mean.growth(least); rate > 0)
      sum = std::max(sum, accumulated(last[0] * (norm() == 0 ? 1 : least),
                                      std::expm1(std::min(rate * horizon,
                                                          tuning::growth::followed_nonlinear)) /
                                          rate));
    return inside + sum;
  }

  /// The squared norm of the projections of a gap with that square in L2 on the solution and on its
  /// change. Short waves, which soon lose their phase, have next to no part in them.
  double along_solution(const SolvedSlab &solved, unsigned field, const BlockVector &gap,
                        double of_gap) const
  {
    BlockVector both = solved.matrices.at(field, std::array{1.0, 0.0}) * solved.blocks;
    add_scaled(both[1], -1, both[0], both.n_owned());
    double sum = 0;
    for (const unsigned k : {0, 1})
    {
      BlockVector shape = both.slice(k, 1);
      const Pair squares = norms(field, shape);
      if (!(squares[0] > 0))
        continue;
      // For two functions of one norm, ‖a + b‖² is 2 + 2 cos of their angle, times its square.
      shape.scale(std::sqrt(of_gap / squares[0]));
      shape.add(1, gap);
      sum += of_gap * std::pow(norms(field, shape)[0] / (2 * of_gap) - 1, 2) * squares.at(norm()) /
             squares[0];
    }
    return sum;
  }

  SlabContext &context;
  StrongResidual residual;
  TimeScheme finer;
  std::vector<Formulas> scales;
  std::optional<Newton> newton;
  /// These two are those of the slab in hand.
  GeneralDiscretization *own = nullptr;
  double horizon = 0;
};
} // namespace

std::unique_ptr<Estimator> create_residual_estimator(SlabContext &context, CompiledForm &compiled,
                                                     const fe::Elements &elements,
                                                     const TimeScheme &scheme)
{
  return std::make_unique<ResidualEstimator>(context, compiled, elements, scheme);
}
} // namespace slabfem::general
