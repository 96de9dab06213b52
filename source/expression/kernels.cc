#include "kernels.h"

#include "exponential.h"

#include <limits>

namespace slabfem
{
namespace
{
using Batch = xsimd::batch<double>;
static_assert(padding % Batch::size == 0);

Batch load(const Operand &operand, std::size_t i)
{
  return Batch::load_aligned(operand.values + (i & operand.mask));
}

template <typename Formula>
[[gnu::flatten]] void loop(const Instruction &instruction, const Operand *operands, std::size_t n)
{
  const Operand a = operands[instruction.arguments[0]];
  const Operand b = operands[instruction.arguments[1]];
  const Operand c = operands[instruction.arguments[2]];
  double *const result = operands[instruction.results[0]].values;
  for (std::size_t first = 0; first < n; first += padding)
  {
    const double *x = a.values + (first & a.mask);
    const double *y = b.values + (first & b.mask);
    const double *z = c.values + (first & c.mask);
#pragma GCC unroll 2
    for (std::size_t i = 0; i < padding; i += Batch::size)
      if constexpr (std::is_invocable_v<Formula, Batch>)
        Formula()(Batch::load_aligned(x + i)).store_aligned(result + first + i);
      else if constexpr (std::is_invocable_v<Formula, Batch, Batch>)
        Formula()(Batch::load_aligned(x + i), Batch::load_aligned(y + i))
            .store_aligned(result + first + i);
      else
        Formula()(Batch::load_aligned(x + i), Batch::load_aligned(y + i),
                  Batch::load_aligned(z + i))
            .store_aligned(result + first + i);
  }
}

template <typename Formula>
Kernel vectorized(Formula /*formula*/)
{
  return loop<Formula>;
}

/// Serves rare functions, and arguments for which xsimd departs from the C library.
[[gnu::noinline]] Batch by_lanes(Operation operation, Batch a, Batch b = Batch(0.0))
{
  std::array<double, Batch::size> first{};
  std::array<double, Batch::size> second{};
  a.store_unaligned(first.data());
  b.store_unaligned(second.data());
  for (unsigned lane = 0; lane < Batch::size; ++lane)
    first[lane] = compute(operation, first[lane], second[lane]);
  return Batch::load_unaligned(first.data());
}

void lanes_loop(const Instruction &instruction, const Operand *operands, std::size_t n)
{
  const unsigned a = instruction.arguments[0];
  const unsigned b = instruction.arguments[1];
  for (std::size_t i = 0; i < n; i += Batch::size)
    by_lanes(instruction.operation, load(operands[a], i), load(operands[b], i))
        .store_aligned(operands[instruction.results[0]].values + i);
}

bool all_within(Batch a, double low, double high)
{
  return xsimd::all((a >= Batch(low)) & (a <= Batch(high)));
}

/// Also true for NaN, which xsimd's != is not on all processors.
Batch::batch_bool_type nonzero(Batch a)
{
  return ~(a == Batch(0.0));
}

Batch indicator(Batch::batch_bool_type condition)
{
  return xsimd::select(condition, Batch(1.0), Batch(0.0));
}

constexpr double smallest = std::numeric_limits<double>::min();
constexpr double largest = std::numeric_limits<double>::max();
/// Beyond it, reducing an angle by multiples of π/2 is slow in any case.
constexpr double largest_angle = 1e5;

/// For a function that is constant beyond ±limit. Within xsimd, a huge argument would overflow a
/// conversion to integers. NaN stays.
Batch saturate(Batch a, double limit)
{
  return xsimd::select(a > Batch(limit), Batch(limit),
                       xsimd::select(a < Batch(-limit), Batch(-limit), a));
}

/// Subnormal values become 0, which also spares later operations a stall.
Batch exponential(Batch a)
{
  return xsimd::all(a <= Batch(709.0)) ? fast_exp(a) : by_lanes(Operation::exp, a);
}

Batch general_power(Batch a, Batch b)
{
  const auto vanishes = (a == Batch(0.0)) & (b > Batch(0.0));
  const Batch base = xsimd::select(vanishes, Batch(1.0), a);
  if (!all_within(base, smallest, largest) || !all_within(b, -largest, largest))
    return by_lanes(Operation::power, a, b);
  return xsimd::select(vanishes, Batch(0.0), exponential(b * fast_log(base)));
}

Batch angle(Batch y, Batch x)
{
  if (!all_within(xsimd::abs(x), 1e-150, 1e150) || !all_within(xsimd::abs(y), 1e-150, 1e150))
    return by_lanes(Operation::atan2, y, x);
  return xsimd::atan2(y, x);
}

Batch hyperbolic_secant(Batch a)
{
  if (!all_within(a, -largest, largest))
    return by_lanes(Operation::sech, a);
  const Batch decay = fast_exp(-xsimd::abs(a));
  return 2.0 * decay / (1.0 + decay * decay);
}

Batch modulo(Batch a, Batch b)
{
  const Batch quotient = a / b;
  if (!all_within(quotient, -1e15, 1e15) || !all_within(b, smallest, largest))
    return by_lanes(Operation::mod, a, b);
  return xsimd::clip(xsimd::fnma(b, xsimd::floor(quotient), a), Batch(0.0), b);
}

/// The least and the greatest of f(value). NaN is passed over.
template <typename Function>
std::array<double, 2> extremes(const double *values, std::size_t n, Function f)
{
  Batch low(largest);
  Batch high(-largest);
  for (std::size_t i = 0; i < n; i += Batch::size)
  {
    const Batch x = f(Batch::load_aligned(values + i));
    low = xsimd::select(x < low, x, low);
    high = xsimd::select(x > high, x, high);
  }
  std::array<double, Batch::size> lows{};
  std::array<double, Batch::size> highs{};
  low.store_unaligned(lows.data());
  high.store_unaligned(highs.data());
  return {std::ranges::min(lows), std::ranges::max(highs)};
}

void table_loop(const Instruction &instruction, const Operand *operands, std::size_t n)
{
  const DataTable::Grid &grid = *instruction.lookup.grid;
  const unsigned n_axes = grid.axes.size();
  std::array<Operand, max_arguments> a{};
  for (unsigned axis = 0; axis < n_axes; ++axis)
  {
    a[axis] = operands[instruction.arguments[axis]];
    const auto [low, high] =
        extremes(a[axis].values, a[axis].mask == 0 ? padding : n, std::identity());
    grid.note(axis, low, high);
  }
  double *const results = operands[instruction.results[0]].values;
  if (n_axes == 1 && !grid.function)
    return grid.interpolate(a[0].values, n, instruction.lookup.slopes, results);
  ArgumentValues point{};
  for (std::size_t i = 0; i < n; ++i)
  {
    for (unsigned axis = 0; axis < n_axes; ++axis)
      point[axis] = a[axis].values[i & a[axis].mask];
    results[i] = grid.interpolate(point.data(), instruction.lookup.slopes);
  }
}

[[gnu::flatten]] void sine_cosine_loop(const Instruction &instruction, const Operand *operands,
                                       std::size_t n)
{
  const Operand argument = operands[instruction.arguments[0]];
  double *const sines = operands[instruction.results[0]].values;
  double *const cosines = operands[instruction.results[1]].values;
  for (std::size_t i = 0; i < n; i += Batch::size)
  {
    const Batch a = load(argument, i);
    const auto [sine, cosine] =
        all_within(a, -largest_angle, largest_angle)
            ? xsimd::sincos(a)
            : std::pair(by_lanes(Operation::sin, a), by_lanes(Operation::cos, a));
    sine.store_aligned(sines + i);
    cosine.store_aligned(cosines + i);
  }
}
} // namespace

bool are_finite(const double *values, std::size_t n)
{
  auto all = Batch::batch_bool_type(true);
  for (std::size_t i = 0; i < n; i += Batch::size)
    all = all & (xsimd::abs(Batch::load_aligned(values + i)) <= Batch(largest));
  return xsimd::all(all);
}

std::array<double, 2> extreme_magnitudes(const double *values, std::size_t n)
{
  return extremes(values, n, [](Batch a) { return xsimd::abs(a); });
}

#define WITHIN(name, low, high)                                                                    \
  case Operation::name:                                                                            \
    return vectorized(                                                                             \
        [](Batch a)                                                                                \
        { return all_within(a, low, high) ? xsimd::name(a) : by_lanes(Operation::name, a); })

Kernel kernel_of(Operation operation)
{
  switch (operation)
  {
  case Operation::negate:
    return vectorized([](Batch a) { return Batch(-1.0) * a; });
  case Operation::add:
    return vectorized([](Batch a, Batch b) { return a + b; });
  case Operation::subtract:
    return vectorized([](Batch a, Batch b) { return a - b; });
  case Operation::multiply:
    return vectorized([](Batch a, Batch b) { return a * b; });
  case Operation::divide:
    return vectorized([](Batch a, Batch b) { return a / b; });
  case Operation::power:
    return vectorized([](Batch a, Batch b) { return general_power(a, b); });
  case Operation::less:
    return vectorized([](Batch a, Batch b) { return indicator(a < b); });
  case Operation::less_equal:
    return vectorized([](Batch a, Batch b) { return indicator(a <= b); });
  case Operation::equal:
    return vectorized([](Batch a, Batch b) { return indicator(a == b); });
  case Operation::not_equal:
    return vectorized([](Batch a, Batch b) { return indicator(~(a == b)); });
  case Operation::both:
    return vectorized([](Batch a, Batch b) { return indicator(nonzero(a) & nonzero(b)); });
  case Operation::either:
    return vectorized([](Batch a, Batch b) { return indicator(nonzero(a) | nonzero(b)); });
  case Operation::select:
    return vectorized([](Batch a, Batch b, Batch c) { return xsimd::select(nonzero(a), b, c); });
  case Operation::absorbing_product:
    return vectorized([](Batch a, Batch b)
                      { return xsimd::select(nonzero(a) & nonzero(b), a * b, Batch(0.0)); });
  case Operation::min:
    return vectorized([](Batch a, Batch b) { return xsimd::select(b < a, b, a); });
  case Operation::max:
    return vectorized([](Batch a, Batch b) { return xsimd::select(a < b, b, a); });
  case Operation::atan2:
    return vectorized([](Batch a, Batch b) { return angle(a, b); });
  case Operation::table:
    return table_loop;
  case Operation::mod:
    return vectorized([](Batch a, Batch b) { return modulo(a, b); });
  case Operation::sech:
    return vectorized([](Batch a) { return hyperbolic_secant(a); });
  case Operation::exp:
    return vectorized([](Batch a) { return exponential(a); });
  case Operation::log:
    return vectorized(
        [](Batch a)
        { return all_within(a, smallest, largest) ? fast_log(a) : by_lanes(Operation::log, a); });
  case Operation::tanh:
    return vectorized(
        [](Batch a)
        {
          return all_within(a, -largest, largest) ? xsimd::tanh(saturate(a, 30))
                                                  : by_lanes(Operation::tanh, a);
        });
  case Operation::erf:
    return vectorized(
        [](Batch a)
        {
          return all_within(a, -largest, largest) ? xsimd::erf(saturate(a, 10))
                                                  : by_lanes(Operation::erf, a);
        });
  case Operation::sqrt:
    return vectorized([](Batch a) { return xsimd::sqrt(a); });
  case Operation::abs:
    return vectorized([](Batch a) { return xsimd::abs(a); });
    WITHIN(sin, -largest_angle, largest_angle);
    WITHIN(cos, -largest_angle, largest_angle);
    WITHIN(tan, -largest_angle, largest_angle);
    WITHIN(atan, -largest, largest);
    WITHIN(sinh, -700, 700);
    WITHIN(cosh, -700, 700);
    WITHIN(floor, -1e15, 1e15);
  default:
    return lanes_loop;
  }
}
#undef WITHIN

Kernel copy_kernel()
{
  return vectorized([](Batch a) { return a; });
}

Kernel sine_cosine_kernel()
{
  return sine_cosine_loop;
}

Kernel fused_kernel(bool subtracts_product, bool subtracts_other)
{
  if (subtracts_product)
    return vectorized([](Batch a, Batch b, Batch c) { return c - a * b; });
  if (subtracts_other)
    return vectorized([](Batch a, Batch b, Batch c) { return a * b - c; });
  return vectorized([](Batch a, Batch b, Batch c) { return a * b + c; });
}
} // namespace slabfem
