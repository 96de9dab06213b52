#include <slabfem/expression/external_function.h>

#include "node.h"

#include <fmt/format.h>

#include <cmath>
#include <limits>

namespace slabfem
{
namespace
{
using Evaluation = std::function<double(const double *)>;

std::shared_ptr<const DataTable::Grid> grid_of(std::string name, Evaluation function,
                                               std::size_t n_arguments)
{
  auto grid = std::make_shared<DataTable::Grid>(
      std::move(name), std::vector(n_arguments, std::vector{0.0}), std::vector{0.0});
  grid->function = std::move(function);
  return grid;
}

/// A function's derivative along some axes, one after the other.
struct Derivative
{
  Evaluation function;
  std::size_t n_arguments = 0;
  std::vector<unsigned> axes{};

  double operator()(const double *arguments) const
  {
    ArgumentValues point{};
    std::copy_n(arguments, n_arguments, point.begin());
    return sample(point, axes.size()).value;
  }

private:
  struct Sample
  {
    double value = 0;
    double round_off = 0;
  };

  /// The function's scale is unknown, so the step shrinks until the third and fourth differences
  /// are small beside the first and second, or are round-off.
  Sample sample(ArgumentValues point, std::size_t order) const
  {
    if (order == 0)
    {
      const double value = function(point.data());
      return {value, std::numeric_limits<double>::epsilon() * std::abs(value)};
    }
    // The ratio is about (step / scale)², and the error its square.
    constexpr double wanted_ratio = 1e-4;
    // At a jump or in noise no step gets this far, and the first is the most harmless.
    constexpr double useful_ratio = 1e-2;
    // The differences' weights add up to 19, and a function takes some operations.
    constexpr double growth_of_round_off = 100;
    constexpr int n_steps = 10;
    const unsigned axis = axes[order - 1];
    const double x = point[axis];
    double best_ratio = useful_ratio;
    Sample best{NAN, 0};
    for (int k = 0; k < n_steps && best_ratio > wanted_ratio; ++k)
    {
      const double step = std::ldexp(1, std::ilogb(std::max(std::abs(x), 1.0)) - 10 - 4 * k);
      std::array<double, 5> f{};
      double round_off = 0;
      for (int i = 0; i < 5; ++i)
      {
        point[axis] = x + (i - 2) * step;
        const Sample inner = sample(point, order - 1);
        f[i] = inner.value;
        round_off = std::max(round_off, inner.round_off);
      }
      const double first = (f[3] - f[1]) / 2;
      const double second = f[3] - 2 * f[2] + f[1];
      const double third = (f[4] - f[0]) / 2 - 2 * first;
      const double fourth = f[4] - 2 * f[2] + f[0] - 4 * second;
      const double rest = std::abs(third) + std::abs(fourth);
      const double ratio =
          rest <= growth_of_round_off * round_off ? 0 : rest / (std::abs(first) + std::abs(second));
      if (ratio < best_ratio || !std::isfinite(best.value))
        best = {(first - third / 6) / step, round_off / step};
      best_ratio = std::fmin(ratio, best_ratio);
    }
    return best;
  }
};
} // namespace

std::shared_ptr<const DataTable::Grid> DataTable::Grid::derivative(unsigned axis) const
{
  if (!derivatives[axis])
  {
    const auto *lower = function.target<Derivative>();
    Derivative higher = lower != nullptr ? *lower : Derivative{function, axes.size()};
    higher.axes.push_back(axis);
    derivatives[axis] = grid_of(fmt::format("{}'{}", name, axis + 1), higher, axes.size());
  }
  return derivatives[axis];
}

Expression external_function(const std::string &name, Evaluation function,
                             const std::vector<Expression> &arguments)
{
  if (arguments.empty() || arguments.size() > max_arguments)
    throw std::invalid_argument(
        fmt::format("the function '{}' must have 1 to {} arguments", name, max_arguments));
  return make(Operation::table, arguments, {grid_of(name, std::move(function), arguments.size())});
}
} // namespace slabfem
