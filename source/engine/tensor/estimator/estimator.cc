#include <slabfem/engine/tensor/estimator/aliasing_error.h>
#include <slabfem/engine/tensor/estimator/estimator.h>
#include <slabfem/engine/tensor/estimator/pollution.h>
#include <slabfem/engine/tensor/estimator/transfer_error.h>

#include <slabfem/base/error.h>
#include <slabfem/engine/tensor/estimator/slowest_mode.h>
#include <slabfem/engine/tensor/estimator/time_error.h>
#include <slabfem/slab/tuning.h>

#include <numeric>

namespace slabfem::tensor
{
namespace
{
using tuning::space::safety;

double sum_of(const std::vector<double> &values)
{
  return std::accumulate(values.begin(), values.end(), 0.0);
}

/// The cells in which no flow outweighs the diffusion by far.
double count_diffusive_cells(const Cells &cells, const std::vector<CellModel> &models)
{
  double count = 0;
  for (unsigned cell = 0; cell < cells.size(); ++cell)
  {
    const CellModel &model = models[cell / n_lanes];
    Batch excess{};
    for (unsigned axis = 0; axis < cells.dim; ++axis)
      excess += model.flow[axis] -
                tuning::space::convective_peclet * model.metric[axis] *
                    (positive_part(model.diffusion[0]) + model.bilaplacian * model.metric[axis]);
    count += excess[cell % n_lanes] > 0 ? 0 : 1;
  }
  return count;
}

/// That of the fronts of a diffusion a(u), where the errors are. Collective.
double front_speed(const TensorSlab &solved, const CellModels &models,
                   const std::vector<double> &squares)
{
  if (!solved.context.split.is_nonlinear || models.size() > 1)
    return 0;
  std::array sums{0.0, sum_of(squares)};
  for (unsigned cell = 0; cell < squares.size(); ++cell)
  {
    const CellModel &model = models[0][cell / n_lanes];
    if (const double capacity = model.mass[1][cell % n_lanes]; capacity > 0)
      sums[0] += squares[cell] * model.front_flow[cell % n_lanes] / capacity;
  }
  solved.space().communicator().sum(sums);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

class BubbleEstimator : public Estimator
{
public:
  BubbleEstimator(const SlabContext &context, const TimeScheme &scheme)
      : bubbles(context.form.dim, context.degree(0)),
        bubble_scheme(Scheme::dg, scheme.n_stages() - 1, TimeQuadrature::gauss),
        evaluator(context, bubbles), time_error(context.settings.time, scheme),
        slowest_modes(context.form.n_fields()),
        adapts_degrees(context.settings.adaptivity.adapt_degrees),
        trial_width(amplitudes_of(context).size() * bubbles.size()), width(trial_width)
  {
    for (const FieldEquation &field : context.form.fields)
      if (!field.point_sources.empty() && context.form.dim > 1 &&
          context.settings.adaptivity.mode == AdaptivityMode::estimator &&
          context.settings.adaptivity.norm == AdaptivitySettings::Norm::l2_h1)
        throw InputError("around a point source the solution has no finite H1 norm in 2D and 3D, "
                         "so no tolerance can be met; Adaptivity/Norm = L2L2 serves");
  }

  Estimate estimate(const SolvedSlab &slab, const Mesh &mesh) override
  {
    const TensorSlab solved(slab);
    const CellResiduals residuals = evaluator.evaluate(solved, *mesh.interior_faces());
    const SolutionNorms solution = measure_solution(solved, residuals.models);
    Estimate result = in_space(solved, residuals, solution.mean);
    if (!solved.context.is_steady())
      add_time(solved, residuals, solution.jump, result);
    result.size = solution.size;
    result.solution_norm = std::sqrt(solved.slab.length * solution.mean.in_norm(solved));
    return result;
  }

  void accept() override
  {
    amplitudes = std::exchange(trial_amplitudes, std::nullopt);
    width = trial_width;
  }

  void forget_mesh() override { time_error.forget_mesh(); }

  void save(MethodState &state) const override
  {
    if (!amplitudes)
      return;
    time_error.save(state.record);
    if (adapts_degrees)
      state.record["bubbles"] = {static_cast<double>(width)};
    std::vector<double> both;
    both.reserve(state.cell_data.size() + amplitudes->size());
    for (std::size_t cell = 0; cell < state.cell_data.size() / state.width; ++cell)
    {
      std::copy_n(&state.cell_data[cell * state.width], state.width, std::back_inserter(both));
      std::copy_n(amplitudes->data() + cell * width, width, std::back_inserter(both));
    }
    state.cell_data = std::move(both);
    state.width += width;
  }

  void load(MethodState &state) override
  {
    time_error.load(state.record);
    if (adapts_degrees)
      width = static_cast<unsigned>(state.record.at("bubbles").at(0));
    const unsigned own_width = state.width - width;
    std::vector<double> rest;
    amplitudes.emplace();
    for (auto cell = state.cell_data.begin(); cell != state.cell_data.end(); cell += state.width)
    {
      rest.insert(rest.end(), cell, cell + own_width);
      amplitudes->insert(amplitudes->end(), cell + own_width, cell + state.width);
    }
    state.cell_data = std::move(rest);
    state.width = own_width;
  }

private:
  Estimate in_space(const TensorSlab &solved, const CellResiduals &residuals,
                    const Products &solution)
  {
    TransferError start;
    if (!amplitudes)
      start = initial_error(solved, bubbles, residuals);
    else if (solved.state_spaces.cells().get() != &solved.cells() ||
             solved.state_spaces.coefficients_per_cell(0) != solved.space().nodes_per_cell())
      start = transfer_error(solved, bubbles, residuals, *amplitudes);
    else
      start.amplitudes = *amplitudes;
    SpaceError space = march_bubbles(solved, bubbles, bubble_scheme, residuals, start.amplitudes);
    trial_amplitudes = std::move(start.amplitudes);

    const double marched = sum_of(space.squares);
    add_singular_tails(solved.space().communicator(), space);
    if (solved.is_l2())
      add_pollution(solved, residuals, solution, space);
    add_aliasing(solved, bubbles, residuals, space);
    Estimate result;
    result.indicators = std::move(space.squares);
    result.losses.resize(result.indicators.size());
    double inherited = 0;
    const double speed = front_speed(solved, residuals.models, result.indicators);
    for (const TransferError::Rest &rest : start.rests)
      (rest.is_loss ? result.losses[rest.cell] : inherited) +=
          cost_of(solved, residuals, rest, speed);
    for (std::vector<double> *squares : {&result.indicators, &result.losses})
      for (double &square : *squares)
        square *= safety;
    std::array sums{sum_of(result.indicators),
                    sum_of(result.losses) + safety * inherited,
                    marched,
                    space.lasting,
                    stored_error(solved, bubbles, residuals, *trial_amplitudes, Amplitude::memory),
                    count_diffusive_cells(solved.cells(), residuals.models[0]),
                    stored_error(solved, bubbles, residuals, *trial_amplitudes, Amplitude::rate)};
    solved.space().communicator().sum(sums);
    result.space = std::sqrt(sums[0]);
    result.transfer = std::sqrt(sums[1]);
    result.lifetime = sums[2] > 0 ? sums[3] / sums[2] : 0;
    result.stored = sums[4];
    result.is_convective = sums[5] == 0;
    result.drift = safety * sums[6];
    return result;
  }

  void add_time(const TensorSlab &solved, const CellResiduals &residuals, double jump,
                Estimate &result)
  {
    std::vector<const BlockVector *> slowest;
    for (unsigned field = 0; field < solved.form().n_fields(); ++field)
    {
      const TensorSlab own = solved.of(field);
      slowest.push_back(slowest_modes[field].find(own, residuals.models[field]));
      if (own.order() > 0)
        result.growth =
            std::max(result.growth, growth_rate(own, residuals.models[field], slowest.back()));
    }
    const TimeGap time = time_error.measure(solved, residuals.models, slowest, jump);
    result.time = std::sqrt(safety * time.square);
    result.damping_step = time.damping_step;
    if (!solved.context.split.is_nonlinear)
      result.amplification = std::exp(result.growth * trusted_time(solved, -result.growth));
  }

  Bubbles bubbles;
  TimeScheme bubble_scheme;
  ResidualEvaluator evaluator;
  TimeError time_error;
  std::vector<SlowestMode> slowest_modes;
  bool adapts_degrees;
  /// The number of amplitudes a cell. The accepted ones may be of another degree.
  unsigned trial_width, width;
  /// None before the first slab.
  std::optional<std::vector<double>> amplitudes, trial_amplitudes;
};
} // namespace

std::vector<Amplitude> amplitudes_of(const SlabContext &context)
{
  std::vector<Amplitude> result;
  for (const StateLayout::Entry &entry : context.layout.entries())
    if (context.layout.order(entry.field) > 0)
      result.push_back({entry.field, static_cast<Amplitude::Kind>(entry.order)});
  if (context.form.memory)
    result.push_back({0, Amplitude::memory});
  return result;
}

std::unique_ptr<Estimator> create_bubble_estimator(const SlabContext &context,
                                                   const TimeScheme &scheme)
{
  return std::make_unique<BubbleEstimator>(context, scheme);
}
} // namespace slabfem::tensor
