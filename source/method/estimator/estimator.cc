#include <slabfem/method/estimator/estimator.h>
#include <slabfem/method/estimator/space_error.h>
#include <slabfem/method/estimator/transfer_error.h>

#include <numeric>

namespace slabfem
{
namespace
{
/// Each part tends to the true error as the mesh and the step shrink, but on coarse ones it misses
/// what lies beyond the next degrees. This factor on the squares covers that.
constexpr double safety = 1.2 * 1.2;

double sum_of(const std::vector<double> &values)
{
  return std::accumulate(values.begin(), values.end(), 0.0);
}

/// The cells whose Péclet number is below 100.
double count_diffusive_cells(const Cells &cells, const std::vector<CellModel> &models)
{
  double count = 0;
  for (unsigned cell = 0; cell < cells.size(); ++cell)
  {
    const CellModel &model = models[cell / n_lanes];
    Batch excess{};
    for (unsigned axis = 0; axis < cells.dim; ++axis)
      excess += model.flow[axis] - 100 * model.diffusion[0] * model.metric[axis];
    count += excess[cell % n_lanes] > 0 ? 0 : 1;
  }
  return count;
}
} // namespace

Estimator::Estimator(const RunContext &context, const TimeScheme &scheme)
    : bubbles(context.problem.dim, context.settings.space.degree),
      bubble_scheme(Scheme::dg, scheme.n_stages() - 1, TimeQuadrature::gauss),
      evaluator(context.problem, bubbles), time_error(context.settings.time),
      width((context.problem.order() + (context.problem.memory ? 1 : 0)) * bubbles.size())
{
}

Estimate Estimator::estimate(const SolvedSlab &solved, const Mesh &mesh, const Space &state_space,
                             const BlockVector &state)
{
  const CellResiduals residuals = evaluator.evaluate(solved, *mesh.interior_faces());
  TransferError start;
  if (!amplitudes)
    start = initial_error(solved, bubbles, residuals);
  else if (&state_space != &solved.space())
    start = transfer_error(solved, bubbles, residuals, state_space, state, *amplitudes);
  else
    start.amplitudes = *amplitudes;
  SpaceError space = march_bubbles(solved, bubbles, bubble_scheme, residuals, start.amplitudes);
  trial_amplitudes = std::move(start.amplitudes);
  const double marched = sum_of(space.squares);

  Estimate result;
  result.indicators = std::move(space.squares);
  result.losses = std::move(start.losses);
  for (std::vector<double> *squares : {&result.indicators, &result.losses})
    for (double &square : *squares)
      square *= safety;

  std::array sums{sum_of(result.indicators),
                  sum_of(result.losses) + safety * start.inherited,
                  marched,
                  space.lasting,
                  stored_error(solved, bubbles, residuals, *trial_amplitudes),
                  count_diffusive_cells(solved.cells(), residuals.models)};
  solved.space().communicator().sum(sums);
  const BlockVector *slowest = slowest_mode.find(solved, residuals.models);
  const TimeGap time = time_error.measure(solved, residuals.models, slowest);
  result.space = std::sqrt(sums[0]);
  result.transfer = std::sqrt(sums[1]);
  result.time = std::sqrt(safety * time.square);
  result.stored = sums[4];
  result.is_convective = sums[5] == 0;
  result.lifetime = sums[2] > 0 ? sums[3] / sums[2] : 0;
  result.growth = growth_rate(solved, residuals.models, slowest);
  if (!solved.discretization.context.is_nonlinear)
    result.amplification = std::exp(result.growth * trusted_time(solved, -result.growth));
  result.size = size_of_solution(solved, residuals.models);
  result.damping_step = time.damping_step;
  return result;
}

void Estimator::accept()
{
  amplitudes = std::exchange(trial_amplitudes, std::nullopt);
}

void Estimator::save(MethodState &state) const
{
  if (!amplitudes)
    return;
  time_error.save(state.record);
  std::vector<double> both;
  both.reserve(state.cell_data.size() + amplitudes->size());
  for (std::size_t cell = 0; cell < amplitudes->size() / width; ++cell)
  {
    std::copy_n(&state.cell_data[cell * state.width], state.width, std::back_inserter(both));
    std::copy_n(&(*amplitudes)[cell * width], width, std::back_inserter(both));
  }
  state.cell_data = std::move(both);
  state.width += width;
}

void Estimator::load(MethodState &state)
{
  time_error.load(state.record);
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
} // namespace slabfem
