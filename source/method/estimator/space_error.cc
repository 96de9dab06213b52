#include <slabfem/method/estimator/space_error.h>

namespace slabfem
{
namespace
{
constexpr unsigned most_stages = 8;
using Stages = std::array<Batch, most_stages>;

/// e, e' and h.
using State = std::array<Batch, 3>;

/// Solves w₂ e'' + w₁ e' + w₀ e + memory · h = r on a slab, in each lane.
class ScalarSlab
{
public:
  ScalarSlab(const TimeScheme &scheme, double step, const KernelModel &kernel)
      : modes(scheme.modes()), n(scheme.n_stages()), kernel(kernel),
        to_end(lagrange_values(scheme.stages(), std::array{1.0}))
  {
    const Matrix derivative = 1 / step * scheme.derivative();
    const Matrix integral = inverse(derivative + kernel.rate * Matrix::identity(n));
    for (const TimeMode &mode : modes)
    {
      const std::complex<double> z = mode.eigenvalue / step;
      symbols.push_back({z, z * z, kernel.strength / (z + kernel.rate)});
    }
    end_rate = to_end * derivative;
    end_integral = to_end * integral;
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n; ++j)
      {
        rate_of_one[i] += derivative(i, j);
        integral_of_one[i] += integral(i, j);
      }
  }

  /// Takes the state from the start to the end, and returns e at the stages.
  Stages advance(const std::array<Batch, 3> &w, Batch memory, Stages r, State &state) const
  {
    auto &[value, rate, past] = state;
    const Batch start = value;
    const Batch inflow = kernel.strength * value - kernel.rate * past;
    for (unsigned i = 0; i < n; ++i)
      r[i] += w[2] * rate * rate_of_one[i] - w[0] * value -
              memory * (past + inflow * integral_of_one[i]);
    Stages change = solve(w, memory, r);
    rate = Batch{};
    for (unsigned i = 0; i < n; ++i)
    {
      value += to_end(0, i) * change[i];
      rate += end_rate(0, i) * change[i];
      past += end_integral(0, i) * (inflow + kernel.strength * change[i]);
      change[i] += start;
    }
    return change;
  }

private:
  Stages solve(const std::array<Batch, 3> &w, Batch memory, const Stages &r) const
  {
    Stages result{};
    for (std::size_t m = 0; m < modes.size(); ++m)
    {
      const TimeMode &mode = modes[m];
      const auto &[z, z_squared, transform] = symbols[m];
      const Batch real =
          w[0] + w[1] * z.real() + w[2] * z_squared.real() + memory * transform.real();
      const Batch imaginary = w[1] * z.imag() + w[2] * z_squared.imag() + memory * transform.imag();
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
  /// For each mode: the factors of w₁, of w₂ and of the memory.
  std::vector<std::array<std::complex<double>, 3>> symbols;
  unsigned n;
  KernelModel kernel;
  Matrix to_end, end_rate, end_integral;
  std::array<double, most_stages> rate_of_one{}, integral_of_one{};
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
  const unsigned n_fields = solved.n_fields();
  const unsigned size = bubbles.size();
  const double step = solved.slab.length;
  const double rigidity = solved.problem().rigidity;
  const ScalarSlab slab(scheme, step, residuals.kernel);
  // By field, its place in the state.
  const std::array<unsigned, 3> places{0, solved.problem().order() == 2 ? 1U : 2U, 2};
  const std::vector<double> stage_weights = gauss_rule(n).weights;

  SpaceError result{std::vector<double>(cells.size())};
  std::vector<State> states(size);
  for (unsigned batch = 0; batch < n_batches(cells); ++batch)
  {
    const unsigned n_cells = std::min(n_lanes, cells.size() - batch * n_lanes);
    double *stored = &amplitudes[std::size_t{batch} * n_lanes * n_fields * size];
    for (unsigned lane = 0; lane < n_cells; ++lane)
      for (unsigned field = 0; field < n_fields; ++field)
        for (unsigned k = 0; k < size; ++k)
          states[k][places[field]][lane] = stored[(lane * n_fields + field) * size + k];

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
      const Stages e = slab.advance(equation.weights,
                                    residuals.models[batch].memory * equation.energy, r, states[k]);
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
      for (unsigned field = 0; field < n_fields; ++field)
        for (unsigned k = 0; k < size; ++k)
          stored[(lane * n_fields + field) * size + k] = states[k][places[field]][lane];
      result.squares[cell] = step * (square[lane] + residuals.data_errors[cell]);
      const double rate =
          decay_rate(mean_weights[0][lane], mean_weights[1][lane], mean_weights[2][lane]);
      result.lasting += step * square[lane] / (2 * std::max(rate, 0.0) + 1 / solved.horizon());
    }
  }
  return result;
}
} // namespace slabfem
