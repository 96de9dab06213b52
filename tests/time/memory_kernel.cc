#include <slabfem/base/error.h>
#include <slabfem/time/memory_kernel.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
Expression parse(const std::string &text)
{
  return parse_expression(text, {{Variable::s, Variable::t}, {}});
}

MemoryKernel make_kernel(const std::string &text, double horizon = 2, double tolerance = 1e-10)
{
  return {parse(text), horizon, 1e-3, tolerance};
}

template <typename F>
Matrix column(const Slab &slab, const std::vector<double> &points, F f)
{
  Matrix values(points.size(), 1);
  std::ranges::transform(points, values.entries.begin(), [&](double p) { return f(slab.time(p)); });
  return values;
}

template <typename F>
double integrate(const Rule &rule, F f)
{
  double sum = 0;
  for (unsigned i = 0; i < rule.points.size(); ++i)
    sum += rule.weights[i] * f(rule.points[i]);
  return sum;
}

/// Stage × 1: f against the test functions, on panels that shrink towards the slab's start.
template <typename F>
Matrix tested(const TimeScheme &scheme, const Slab &slab, F f)
{
  const Rule gauss = gauss_rule(24);
  const Rule stages = gauss_rule(scheme.n_stages());
  Matrix result(scheme.n_stages(), 1);
  for (double width = 0.5; width > 1e-14; width /= 2)
    for (unsigned p = 0; p < gauss.points.size(); ++p)
    {
      const double point = width * (1 + gauss.points[p]);
      const double value = width * gauss.weights[p] * f(slab.time(point));
      const Matrix tests = lagrange_values(stages.points, {&point, 1});
      for (unsigned i = 0; i < result.rows; ++i)
        result(i, 0) += value * tests(0, i) / stages.weights[i];
    }
  return result;
}

void expect_near(const Matrix &found, const Matrix &expected, double tolerance)
{
  ASSERT_EQ(found.entries.size(), expected.entries.size());
  for (unsigned i = 0; i < found.entries.size(); ++i)
    EXPECT_NEAR(found.entries[i], expected.entries[i], tolerance);
}

/// Convolves g(t) = 1 + t over uneven slabs of (0, 2], with histories and with the full past.
void expect_convolution(const std::string &kernel_text, const std::string &result_text)
{
  SCOPED_TRACE(kernel_text);
  const MemoryKernel kernel = make_kernel(kernel_text);
  const Expression result = parse(result_text);
  const auto exact = [&](double t) { return t > 0 ? result.evaluate({{Variable::t, t}}) : 0; };
  const auto g = [](double t) { return 1 + t; };
  const double scale = 1 + std::abs(exact(2));
  const std::vector<double> nodes = {0.1, 0.5, 1};
  const std::vector<double> points = {0, 0.3, 1};
  std::vector<Slab> earlier;
  Matrix history(kernel.n_histories(), 1);
  for (const double step : {0.1, 0.001, 0.399, 0.25, 0.002, 0.748, 0.5})
  {
    const Slab slab{earlier.empty() ? 0 : earlier.back().end(), step};
    const TimeScheme scheme(Scheme::dg, earlier.size(), TimeQuadrature::gauss);
    const Matrix values = column(slab, nodes, g);
    const SlabWeights weights = kernel.weights(scheme, step, nodes);
    const PointWeights at_points = kernel.pointwise(step, nodes, points);
    Matrix full = weights.local * values;
    Matrix full_at_points = at_points.local * values;
    if (kernel.has_fit())
    {
      expect_near(full + weights.from_history * history, tested(scheme, slab, exact), 2e-9 * scale);
      expect_near(full_at_points + at_points.from_history * history, column(slab, points, exact),
                  2e-9 * scale);
      history = weights.decay * history + weights.into_history * values;
    }
    for (const Slab &other : earlier)
    {
      full = full + kernel.past(scheme, slab, other, nodes) * column(other, nodes, g);
      full_at_points = full_at_points +
                       kernel.past_pointwise(slab, other, nodes, points) * column(other, nodes, g);
    }
    expect_near(full, tested(scheme, slab, exact), 1e-11 * scale);
    expect_near(full_at_points, column(slab, points, exact), 1e-11 * scale);
    earlier.push_back(slab);
  }
}

TEST(MemoryKernel, ConvolutionsMatchClosedForms)
{
  expect_convolution("0", "0");
  expect_convolution("1", "t + t^2/2");
  expect_convolution("-exp(-3*s)", "-t/3 - 2/9*(1 - exp(-3*t))");
  expect_convolution("cos(7*s)", "sin(7*t)/7 + (1 - cos(7*t))/49");
  expect_convolution("s*exp(-s)", "t - 1 + exp(-t)");
  expect_convolution("s^2", "t^3/3 + t^4/12");
  expect_convolution("s^(-0.5)", "2*t^0.5 + 4/3*t^1.5");
  expect_convolution("s^(-0.9)", "10*t^0.1 + t^1.1/0.11");
  expect_convolution("exp(-s)/sqrt(s)", "sqrt(pi)*erf(sqrt(t))*(t + 1/2) + sqrt(t)*exp(-t)");
  expect_convolution("1/(1+s)", "(2 + t)*log(1 + t) - t");
  expect_convolution("log(s)", "t*log(t) - t + t^2/2*log(t) - 3/4*t^2");
  expect_convolution("s < 0.75", "t < 0.75 ? t + t^2/2 : 0.75*(1 + t) - 0.75^2/2");
}

TEST(MemoryKernel, NeedsFewHistories)
{
  const std::pair<const char *, unsigned> cases[] = {{"2", 1},
                                                     {"exp(-3*s)", 1},
                                                     {"exp(s)", 1},
                                                     {"1 + exp(-s) + exp(-100*s)", 3},
                                                     {"exp(-s)*cos(40*s)", 2},
                                                     {"s*exp(-s)", 2},
                                                     {"s^3*exp(-s)", 16},
                                                     {"1 + s^2", 12},
                                                     {"s^5", 24},
                                                     {"1/(1+s)", 14},
                                                     {"exp(-s^2)", 14},
                                                     {"sin(s)/s", 14},
                                                     {"exp(-sqrt(s))", 30},
                                                     {"log(s)", 35},
                                                     {"s^(-0.1)", 32},
                                                     {"s^(-0.5)", 45},
                                                     {"s^(-0.9)", 65},
                                                     {"s^(-0.99)", 65},
                                                     {"cos(3*s)/sqrt(s)", 75},
                                                     {"s^(-0.5) + cos(5*s)", 50},
                                                     {"1/sqrt(exp(s) - 1)", 50}};
  for (const auto &[text, most] : cases)
    for (const double horizon : {1., 20.})
    {
      const MemoryKernel kernel = make_kernel(text, horizon);
      EXPECT_TRUE(kernel.has_fit()) << text << " up to " << horizon;
      EXPECT_LE(kernel.n_histories(), most) << text << " up to " << horizon;
    }
}

TEST(MemoryKernel, KeepsItsHistoriesOnALongerHorizon)
{
  const TimeScheme scheme(Scheme::dg, 1, TimeQuadrature::gauss);
  const std::vector<double> nodes = {0, 0.3, 0.7, 1};
  Matrix g(4, 1);
  g.entries = {1, -2, 3, 1};
  const std::vector<std::pair<std::string, double>> cases = {
      {"0", 50},        {"1", 50},       {"exp(-s)", 50}, {"cos(30*s)", 10},
      {"1/(1 + s)", 4}, {"s^(-0.5)", 4}, {"-log(s)", 2},  {"exp(-s^2)", 3}};
  for (const auto &[text, horizon] : cases)
  {
    SCOPED_TRACE(text);
    const MemoryKernel shorter(parse(text), 1, 1e-3, 1e-9, 4);
    const MemoryKernel longer = shorter.extended(horizon).value();
    const Matrix past = shorter.weights(scheme, 1, nodes).into_history * g;
    for (const double step : {0.01, horizon - 1})
      expect_near(longer.weights(scheme, step, nodes).from_history * past,
                  longer.past(scheme, {1, step}, {0, 1}, nodes) * g, 1e-8);
  }
}

TEST(MemoryKernel, IsNotExtendedBeyondItsFit)
{
  EXPECT_FALSE(MemoryKernel(parse("1/(1 + s)"), 1, 1e-3, 1e-9, 4).extended(40));
  EXPECT_FALSE(MemoryKernel(parse("s < 1.5"), 1, 1e-3, 1e-9, 4).extended(2));
  EXPECT_TRUE(MemoryKernel(parse("sqrt(2 - s)"), 1, 1e-3, 1e-9, 4).has_fit());
  const MemoryKernel unfitted = make_kernel("s < 0.5", 1).extended(9).value();
  EXPECT_FALSE(unfitted.has_fit());
  EXPECT_NEAR(integrate(unfitted.convolution_rule(9), [](double) { return 1; }), 0.5, 1e-11);
}

TEST(MemoryKernel, SaysWhenNoSumFits)
{
  for (const char *text : {"s < 1.9", "max(0, 1 - s)"})
  {
    const MemoryKernel kernel = make_kernel(text);
    EXPECT_FALSE(kernel.has_fit());
    EXPECT_EQ(kernel.n_histories(), 0);
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "full history", kernel.description());
  }
}

TEST(MemoryKernel, RefusesKernelsWithoutAnIntegral)
{
  for (const char *text :
       {"1/s", "s^(-1.5)", "s^(-30)", "1e-9/s + 1", "sqrt(1 - s)", "1/(s - 0.7)"})
    EXPECT_THROW(make_kernel(text), InputError) << text;
}

TEST(MemoryKernel, ConvolutionRulesIntegrateSmoothFunctions)
{
  const MemoryKernel singular = make_kernel("s^(-0.5)");
  for (const double length : {1e-7, 0.3, 2.})
    EXPECT_NEAR(
        integrate(singular.convolution_rule(length), [](double s) { return std::exp(-9 * s); }),
        std::sqrt(M_PI) * std::erf(3 * std::sqrt(length)) / 3, 1e-12);
  EXPECT_TRUE(singular.convolution_rule(0).points.empty());
  EXPECT_NEAR(integrate(make_kernel("-log(s)*s^(-0.9)", 1, 1e-3).convolution_rule(1),
                        [](double) { return 1; }),
              100, 1e-9);

  const auto wave = [](double s) { return std::cos(19 * s); };
  EXPECT_NEAR(integrate(make_kernel("1").convolution_rule(2), wave), std::sin(38) / 19, 1e-11);
  EXPECT_NEAR(integrate(make_kernel("cos(5*s)").convolution_rule(2), wave),
              std::sin(28) / 28 + std::sin(48) / 48, 1e-11);
}

TEST(MemoryKernel, ConvolutionRulesAdaptToASample)
{
  const MemoryKernel kernel = make_kernel("s");
  const auto expect = [&](auto g, double integral, unsigned most_points)
  {
    const Rule rule = kernel.convolution_rule(2, g);
    EXPECT_NEAR(integrate(rule, g), integral, 1e-11);
    EXPECT_LE(rule.points.size(), most_points);
  };
  expect([](double s) { return s * s; }, 4, 2);
  expect([](double s) { return std::exp(-s); }, 1 - 3 * std::exp(-2), 8);
  expect([](double s) { return std::cos(200 * s); },
         std::sin(400) / 100 + (std::cos(400) - 1) / 4e4, 400);
  expect([](double s) { return std::sqrt(2 - s); }, 16 * std::sqrt(2) / 15, 250);
}
} // namespace
} // namespace slabfem
