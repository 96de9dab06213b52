#include <slabfem/method/estimator/space_error.h>

namespace slabfem
{
namespace
{
constexpr unsigned most_stages = 8;
using Stages = std::array<Batch, most_stages>;

/// Solves w₂ e'' + w₁ e' + w₀ e = r on a slab, in each lane.
class ScalarSlab
{
public:
  ScalarSlab(const TimeScheme &scheme, double step)
      : modes(scheme.modes()), n(scheme.n_stages()), step(step),
        derivative(1 / step * scheme.derivative()),
        to_end(lagrange_values(scheme.stages(), std::array{1.0}))
  {
    end_rate = to_end * derivative;
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n; ++j)
        of_constant[i] += derivative(i, j);
  }

  /// Takes e and e' from the start to the end, and returns e at the stages.
  Stages advance(const std::array<Batch, 3> &w, Stages r, Batch &value, Batch &rate) const
  {
    for (unsigned i = 0; i < n; ++i)
      r[i] += w[2] * rate * of_constant[i] - w[0] * value;
    Stages change = solve(w, r);
    const Batch start = value;
    rate = Batch{};
    for (unsigned i = 0; i < n; ++i)
    {
      value += to_end(0, i) * change[i];
      rate += end_rate(0, i) * change[i];
      change[i] += start;
    }
    return change;
  }

private:
  Stages solve(const std::array<Batch, 3> &w, const Stages &r) const
  {
    Stages result{};
    for (const TimeMode &mode : modes)
    {
      const std::complex<double> z = mode.eigenvalue / step;
      const Batch real = w[0] + w[1] * z.real() + w[2] * (z * z).real();
      const Batch imaginary = w[1] * z.imag() + w[2] * (z * z).imag();
      Batch a{};
      Batch b{};
      for (unsigned i = 0; i < n; ++i)
      {
        a += mode.from_stages[i].real() * r[i];
        b += mode.from_stages[i].imag() * r[i];
      }
      const Batch square = real * real + imaginary * imaginary;
      const Batch inverse = square > 0 ? 1.0 / square : Batch{};
      const Batch x = (a * real + b * imaginary) * inverse;
      const Batch y = (b * real - a * imaginary) * inverse;
      for (unsigned i = 0; i < n; ++i)
        result[i] += mode.to_stages[i].real() * x - mode.to_stages[i].imag() * y;
    }
    return result;
  }

  const std::vector<TimeMode> &modes;
  unsigned n;
  double step;
  Matrix derivative, to_end, end_rate;
  std::array<double, most_stages> of_constant{};
};

struct BubbleEquation
{
  BubbleEquation(const CellModel &model, const Bubbles::Mode &mode, double rigidity)
  {
    const Batch content = model.volume * mode.mass;
    Batch transport{};
    for (unsigned axis = 0; axis < 3; ++axis)
    {
      energy += model.volume * model.metric[axis] * mode.stiffness[axis];
      transport += model.volume * model.flow[axis] * mode.transport[axis];
    }
    // Eliminating the error of w brings in the residual of its equation.
    from_w = rigidity * energy / content;
    weights = model.weights(content, energy);
    // A cell that is too large for a growing mode must be refined, not resonate.
    weights[0] += positive_part(-model.mass[0]) * content + from_w * energy;
    free_weights = weights;
    if (sum_of_lanes(transport) > 0)
      weights[0] = root(weights[0] * weights[0] + transport * transport);
  }

  Batch energy{};
  Batch from_w{};
  std::array<Batch, 3> weights{};
  /// Without the flow, which takes an error out of the cell but does not destroy it.
  std::array<Batch, 3> free_weights{};
};
} // namespace

SpaceError march_bubbles(const SolvedSlab &solved, const Bubbles &bubbles, const TimeScheme &scheme,
                         const CellResiduals &residuals, std::vector<double> &amplitudes)
{
  const Cells &cells = solved.cells();
  const unsigned n = scheme.n_stages();
  const unsigned n_fields = solved.problem().order();
  const unsigned size = bubbles.size();
  const double step = solved.slab.length;
  const double rigidity = solved.problem().rigidity;
  const ScalarSlab slab(scheme, step);
  const std::vector<double> stage_weights = gauss_rule(n).weights;

  SpaceError result{std::vector<double>(cells.size())};
  std::vector<Batch> state(2 * size);
  for (unsigned batch = 0; batch < n_batches(cells); ++batch)
  {
    const unsigned n_cells = std::min(n_lanes, cells.size() - batch * n_lanes);
    double *stored = &amplitudes[std::size_t{batch} * n_lanes * n_fields * size];
    for (unsigned lane = 0; lane < n_cells; ++lane)
      for (unsigned k = 0; k < n_fields * size; ++k)
        state[k][lane] = stored[lane * n_fields * size + k];

    const Batch *moments =
        &residuals.moments[std::size_t{batch} * solved.stencil.n_unknowns * size];
    Batch square{};
    std::array<Batch, 3> mean_weights{};
    for (unsigned k = 0; k < size; ++k)
    {
      const BubbleEquation equation(residuals.models[batch], bubbles.modes[k], rigidity);
      Stages r{};
      for (unsigned i = 0; i < n; ++i)
        r[i] = moments[i * size + k] +
               (rigidity > 0 ? equation.from_w * moments[(n + i) * size + k] : Batch{});
      const Stages e = slab.advance(equation.weights, r, state[k], state[size + k]);
      Batch mean{};
      for (unsigned i = 0; i < n; ++i)
        mean += stage_weights[i] * e[i] * e[i];
      square += mean * equation.energy;
      for (unsigned order = 0; order < 3; ++order)
        mean_weights[order] += mean * equation.free_weights[order];
    }

    for (unsigned lane = 0; lane < n_cells; ++lane)
    {
      const unsigned cell = batch * n_lanes + lane;
      for (unsigned k = 0; k < n_fields * size; ++k)
        stored[lane * n_fields * size + k] = state[k][lane];
      result.squares[cell] = step * (square[lane] + residuals.boundary_errors[cell]);
      const double rate =
          decay_rate(mean_weights[0][lane], mean_weights[1][lane], mean_weights[2][lane]);
      result.lasting += step * square[lane] / (2 * std::max(rate, 0.0) + 1 / solved.horizon());
    }
  }
  return result;
}
} // namespace slabfem
