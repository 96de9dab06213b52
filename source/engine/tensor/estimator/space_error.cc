#include <slabfem/engine/tensor/estimator/space_error.h>
#include <slabfem/slab/tuning.h>

#include <numeric>

namespace slabfem::tensor
{
namespace
{
constexpr unsigned most_stages = 8;
using Stages = std::array<Batch, most_stages>;

/// e, e' and h.
using State = std::array<Batch, 3>;

/// A bubble's terms in one equation: w₂ e″ + w₁ e′ + w₀ e + memory · h.
struct Weights
{
  std::array<Batch, 3> of_order{};
  Batch memory{};
};

struct ComplexValue
{
  Batch real, imaginary;

  ComplexValue operator*(const ComplexValue &b) const
  {
    return {real * b.real - imaginary * b.imaginary, real * b.imaginary + imaginary * b.real};
  }
  ComplexValue operator-(const ComplexValue &b) const
  {
    return {real - b.real, imaginary - b.imaginary};
  }
  /// 0 for 0.
  ComplexValue inverse() const
  {
    const Batch square = real * real + imaginary * imaginary;
    const Batch factor = square > 0 ? 1.0 / square : Batch{};
    return {real * factor, -imaginary * factor};
  }
};

/// Solves w₂ e'' + w₁ e' + w₀ e + memory · h = r on a slab, in each lane; or two such equations
/// that are coupled.
class BubbleSlab
{
public:
  BubbleSlab(const TimeScheme &scheme, double step, const KernelModel &kernel)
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

  /// Takes each state from the start to the end, and turns the residuals into e at the stages.
  template <std::size_t size>
  void advance(const std::array<std::array<Weights, size>, size> &w, std::array<Stages, size> &r,
               const std::array<State *, size> &states) const
  {
    for (std::size_t i = 0; i < size; ++i)
      for (std::size_t j = 0; j < size; ++j)
        subtract_start(w[i][j], *states[j], r[i]);
    std::array<Stages, size> changes{};
    for (std::size_t m = 0; m < modes.size(); ++m)
    {
      std::array<ComplexValue, size> x{};
      for (std::size_t i = 0; i < size; ++i)
        for (unsigned k = 0; k < n; ++k)
          x[i] = {x[i].real + modes[m].from_stages[k].real() * r[i][k],
                  x[i].imaginary + modes[m].from_stages[k].imag() * r[i][k]};
      const auto a = [&](unsigned i, unsigned j) { return symbol(w[i][j], m); };
      if constexpr (size == 1)
        x[0] = x[0] * a(0, 0).inverse();
      else
      {
        const ComplexValue factor = (a(0, 0) * a(1, 1) - a(0, 1) * a(1, 0)).inverse();
        x = {(a(1, 1) * x[0] - a(0, 1) * x[1]) * factor,
             (a(0, 0) * x[1] - a(1, 0) * x[0]) * factor};
      }
      for (std::size_t i = 0; i < size; ++i)
        for (unsigned k = 0; k < n; ++k)
          changes[i][k] += modes[m].to_stages[k].real() * x[i].real -
                           modes[m].to_stages[k].imag() * x[i].imaginary;
    }
    for (std::size_t i = 0; i < size; ++i)
      finish(changes[i], *states[i], r[i]);
  }

private:
  Batch inflow(const State &state) const
  {
    return kernel.strength * state[Amplitude::value] - kernel.rate * state[Amplitude::memory];
  }

  /// Leaves the equation for the change from the start value.
  void subtract_start(const Weights &w, const State &state, Stages &r) const
  {
    const auto &[value, rate, past] = state;
    for (unsigned i = 0; i < n; ++i)
      r[i] += w.of_order[2] * rate * rate_of_one[i] - w.of_order[0] * value -
              w.memory * (past + inflow(state) * integral_of_one[i]);
  }

  ComplexValue symbol(const Weights &weights, std::size_t mode) const
  {
    const auto &[z, z_squared, transform] = symbols[mode];
    const auto &[w, memory] = weights;
    return {w[0] + w[1] * z.real() + w[2] * z_squared.real() + memory * transform.real(),
            w[1] * z.imag() + w[2] * z_squared.imag() + memory * transform.imag()};
  }

  void finish(const Stages &change, State &state, Stages &stages) const
  {
    const Batch start = state[Amplitude::value];
    const Batch start_inflow = inflow(state);
    auto &[value, rate, past] = state;
    rate = Batch{};
    for (unsigned i = 0; i < n; ++i)
    {
      value += to_end(0, i) * change[i];
      rate += end_rate(0, i) * change[i];
      past += end_integral(0, i) * (start_inflow + kernel.strength * change[i]);
      stages[i] = start + change[i];
    }
  }

  const std::vector<TimeMode> &modes;
  /// For each mode: the factors of w₁, of w₂ and of the memory.
  std::vector<std::array<std::complex<double>, 3>> symbols;
  unsigned n;
  KernelModel kernel;
  Matrix to_end, end_rate, end_integral;
  std::array<double, most_stages> rate_of_one{}, integral_of_one{};
};

struct BubbleTerms
{
  BubbleTerms(const CellModel &model, const Bubbles::Mode &mode, bool is_own)
  {
    l2 = model.volume * mode.mass;
    Batch anisotropic{};
    for (unsigned axis = 0; axis < 3; ++axis)
    {
      const Batch along = model.volume * model.metric[axis] * mode.stiffness[axis];
      h1 += along;
      anisotropic += model.anisotropy[axis] * along;
      transport += model.volume * model.flow[axis] * mode.transport[axis];
    }
    weights = {model.weights(l2, h1), model.memory * h1};
    Batch &stiffness = weights.of_order[0];
    stiffness += anisotropic;
    if (!is_own)
      return;
    // A cell that is too large for a growing mode must be refined, not resonate.
    stiffness += positive_part(-model.mass[0]) * l2;
    decaying = weights.of_order;
    decaying[0] += model.bilaplacian * h1 * h1 / l2;
    if (sum_of_lanes(transport) > 0)
      stiffness = root(stiffness * stiffness + transport * transport);
  }

  /// From 1 where the bubble's error is that of an elliptic projection, to 0 for one in L2.
  Batch diffusive_share(const CellModel &model, double duration) const
  {
    Batch diffusive = model.bilaplacian * h1 * h1 / l2;
    Batch rest = transport;
    double rate = 1;
    for (unsigned order = 0; order < 3; ++order, rate /= duration)
    {
      diffusive += rate * positive_part(model.diffusion[order]) * h1;
      rest += rate * positive_part(model.mass[order]) * l2;
    }
    return diffusive > 0 ? diffusive / (diffusive + rest) : Batch{};
  }

  Batch l2{}, h1{}, transport{};
  Weights weights;
  /// Without the flow, which takes an error out of the cell but does not destroy it.
  std::array<Batch, 3> decaying{};
};

/// One batch after another.
class March
{
public:
  March(const TensorSlab &solved, const Bubbles &bubbles, const TimeScheme &scheme,
        const CellResiduals &residuals)
      : solved(solved), bubbles(bubbles), residuals(residuals),
        slab(scheme, solved.slab.length, residuals.kernel), n(scheme.n_stages()),
        kinds(amplitudes_of(solved.context)), stage_weights(gauss_rule(n).weights),
        states(solved.form().n_fields() * bubbles.size())
  {
    result.squares.resize(solved.cells().size());
    result.highest.resize(solved.cells().size());
    for (unsigned field = 0; field < solved.form().n_fields(); ++field)
      error_weights.push_back(solved.of(field).weight());
  }

  void advance(unsigned batch, double *amplitudes)
  {
    const unsigned n_cells = std::min(n_lanes, solved.cells().size() - batch * n_lanes);
    std::ranges::fill(states, State{});
    visit(n_cells, amplitudes, [](double &stored, double &own) { own = stored; });
    for (unsigned field = 0; field < error_weights.size(); ++field)
    {
      sums = {};
      const std::optional<unsigned> &partner = residuals.partners[field];
      for (unsigned k = 0; k < bubbles.size(); ++k)
        if (!partner)
          advance_bubble<1>(batch, k, {field});
        else if (field < *partner)
          advance_bubble<2>(batch, k, {field, *partner});
      for (unsigned lane = 0; lane < n_cells; ++lane)
        add_cell(batch * n_lanes + lane, residuals.models[field][batch]);
    }
    visit(n_cells, amplitudes, [](double &stored, double &own) { stored = own; });
  }

  SpaceError result;

private:
  template <typename Visitor>
  void visit(unsigned n_cells, double *stored, const Visitor &visitor)
  {
    for (unsigned lane = 0; lane < n_cells; ++lane)
      for (const Amplitude &amplitude : kinds)
        for (unsigned k = 0; k < bubbles.size(); ++k)
          visitor(*stored++,
                  lanes(&states[amplitude.field * bubbles.size() + k][amplitude.kind])[lane]);
  }

  template <std::size_t size>
  void advance_bubble(unsigned batch, unsigned k, const std::array<unsigned, size> &fields)
  {
    std::array<std::array<Weights, size>, size> weights;
    std::array<Stages, size> stages;
    std::array<State *, size> own_states{};
    std::array<std::array<Batch, 3>, size> decaying;
    std::array<Batch, size> norms{}, energies{};
    const Bubbles::Mode &mode = bubbles.modes[k];
    for (std::size_t i = 0; i < size; ++i)
    {
      const CellModel &model = residuals.models[fields[i]][batch];
      const BubbleTerms own(model, mode, true);
      weights[i][i] = own.weights;
      if constexpr (size == 2)
        weights[i][1 - i] = BubbleTerms(residuals.couplings[fields[i]][batch], mode, false).weights;
      decaying[i] = own.decaying;
      norms[i] = own.h1;
      if (solved.is_l2())
      {
        const Batch share =
            size == 2 ? broadcast(1) : own.diffusive_share(model, solved.duration());
        norms[i] = own.l2 + share * (model.volume * mode.full_mass - own.l2);
        energies[i] = share * own.h1;
      }
      own_states[i] = &states[fields[i] * bubbles.size() + k];
      const std::size_t row = (batch * error_weights.size() + fields[i]) * n;
      for (unsigned j = 0; j < n; ++j)
        stages[i][j] = residuals.moments[(row + j) * bubbles.size() + k];
    }
    slab.advance(weights, stages, own_states);
    for (std::size_t i = 0; i < size; ++i)
    {
      Batch mean{};
      for (unsigned j = 0; j < n; ++j)
        mean += error_weights[fields[i]] * stage_weights[j] * stages[i][j] * stages[i][j];
      sums.square += mean * norms[i];
      sums.energy += mean * energies[i];
      if (mode.is_highest)
        sums.highest += mean * norms[i];
      for (unsigned order = 0; order < 3; ++order)
        sums.weights[order] += mean * decaying[i][order];
    }
  }

  void add_cell(unsigned cell, const CellModel &model)
  {
    const unsigned lane = cell % n_lanes;
    const double square = solved.slab.length * sums.square[lane];
    double rate = decay_rate(sums.weights[0][lane], sums.weights[1][lane], sums.weights[2][lane]);
    // Where a diffusion a(u) vanishes in a part of the cell, an error stays until the front comes.
    if (const double flow = model.front_flow[lane]; flow > 0 && model.mass[1][lane] > 0)
      if (const double per_length = std::sqrt(model.metric[0][lane]);
          flow > model.diffusion[0][lane] * per_length)
        rate = std::min(rate, flow * per_length / (2 * model.mass[1][lane]));
    result.squares[cell] += square;
    result.highest[cell] += solved.slab.length * sums.highest[lane];
    result.energy += solved.slab.length * sums.energy[lane];
    if (sums.weights[1][lane] != 0 || sums.weights[2][lane] != 0)
      result.lasting += square / (2 * std::max(rate, 0.0) + 1 / solved.horizon());
  }

  const TensorSlab &solved;
  const Bubbles &bubbles;
  const CellResiduals &residuals;
  BubbleSlab slab;
  unsigned n;
  std::vector<Amplitude> kinds;
  std::vector<double> stage_weights, error_weights;
  /// Indexed [field][bubble].
  std::vector<State> states;
  /// Over the bubbles of one field or pair: the mean squares as in SpaceError, and with the models'
  /// weights.
  struct
  {
    Batch square{}, highest{}, energy{};
    std::array<Batch, 3> weights{};
  } sums;
};

/// What Q_p misses of the data is known in H1, and has about the shape of the cell's first bubble.
void add_data_errors(const TensorSlab &solved, const Bubbles &bubbles,
                     const CellResiduals &residuals, SpaceError &error)
{
  const Bubbles::Mode &mode = bubbles.modes[0];
  for (unsigned cell = 0; cell < error.squares.size(); ++cell)
  {
    const double square = residuals.data_errors[cell] + residuals.interface_errors[cell];
    error.energy += solved.slab.length * square;
    double factor = solved.slab.length;
    if (solved.is_l2() && square > 0)
    {
      double least_metric = HUGE_VAL;
      for (unsigned axis = 0; axis < bubbles.dim; ++axis)
        least_metric = std::min(least_metric,
                                residuals.models[0][cell / n_lanes].metric[axis][cell % n_lanes]);
      factor *= mode.full_mass / (mode.stiffness[0] * least_metric);
    }
    error.squares[cell] += factor * square;
    error.highest[cell] += factor * residuals.highest_data_errors[cell];
  }
}
} // namespace

SpaceError march_bubbles(const TensorSlab &solved, const Bubbles &bubbles, const TimeScheme &scheme,
                         const CellResiduals &residuals, std::vector<double> &amplitudes)
{
  const Cells &cells = solved.cells();
  const std::size_t width = amplitudes_of(solved.context).size() * bubbles.size();
  March march(solved, bubbles, scheme, residuals);
  for (unsigned batch = 0; batch < n_batches(cells); ++batch)
    march.advance(batch, amplitudes.data() + batch * width * n_lanes);
  add_data_errors(solved, bubbles, residuals, march.result);
  return std::move(march.result);
}

void add_singular_tails(const Communicator &communicator, SpaceError &error)
{
  using namespace tuning::space;
  const double total = communicator.sum(std::reduce(error.squares.begin(), error.squares.end()));
  for (std::size_t cell = 0; cell < error.squares.size(); ++cell)
    if (const double highest = error.highest[cell]; highest > 0)
    {
      double &square = error.squares[cell];
      const double slowness =
          highest / std::max(highest, std::lerp(singular_decay, dominant_decay, square / total) *
                                          (square - highest));
      square *= 1 + singular_tail * slowness * slowness *
                        std::min(1.0, square / (singular_share * total));
    }
}
} // namespace slabfem::tensor
