#include "samples.h"

#include <slabfem/expression/program.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace slabfem
{
namespace
{
using samples::parse;
using enum Variable;

/// Runs at two times and compares with the scalar evaluation, relative to `floor` plus the value.
void compare(const std::vector<Expression> &outputs, const std::vector<double> &xs,
             const std::vector<double> &ys, double tolerance, double floor)
{
  Program program(outputs);
  program.set_points(xs.size());
  program.set(x, xs.data());
  program.set(y, ys.data());
  for (const double time : {0.3, -1.1})
  {
    program.set_time(time);
    program.run();
    for (unsigned k = 0; k < outputs.size(); ++k)
      for (unsigned i = 0; i < xs.size(); ++i)
      {
        const double expected = outputs[k].evaluate({{x, xs[i]}, {y, ys[i]}, {t, time}});
        const double found = program.output(k)[i];
        ASSERT_TRUE(std::isfinite(expected)
                        ? std::abs(found - expected) <= tolerance * (floor + std::abs(expected))
                        : found == expected || (std::isnan(found) && std::isnan(expected)))
            << outputs[k].to_string() << " at " << xs[i] << ", " << ys[i] << " is " << found
            << ", not " << expected;
      }
  }
}

TEST(Program, AgreesWithScalarEvaluationOnRandomTexts)
{
  samples::Random random;
  for (unsigned i = 0; i < 600; ++i)
  {
    std::vector<double> xs(i % 100 == 0 ? 1100 : i % 19);
    std::vector<double> ys(xs.size());
    std::ranges::generate(xs, [&] { return random.point().at(x); });
    std::ranges::generate(ys, [&] { return random.point().at(y); });
    const Expression f = parse(random.text(samples::smooth_forms, 3));
    const Expression g = parse(random.text(samples::all_forms, 2) + "+x");
    compare({f, f.derivative(x), g, f.derivative(t), f}, xs, ys, 1e-9, 1);
  }
}

TEST(Program, ExpAndLogAreExactToTheLastPlaces)
{
  std::vector<double> exponents;
  std::vector<double> positives;
  for (int i = -7000; i <= 7000; ++i)
  {
    exponents.push_back(708 * std::pow(i / 7000.0, 3));
    positives.push_back(std::exp(exponents.back()));
  }
  compare({parse("exp(x)"), parse("log(y)")}, exponents, positives, 4.5e-16, 0);
}

TEST(Program, FunctionsAreAccurateOverAllMagnitudesAndSpecialValues)
{
  const double infinity = std::numeric_limits<double>::infinity();
  std::vector<double> values = {0, std::nan("")};
  for (const double size : {1e-300, 1e-9, 0.1, 0.5, 0.7, 1., 2., 3., 7.3, 40., 99.9, 700., 709.5,
                            800., 9e4, 1e9, 1e19, 1e300, infinity})
    values.insert(values.end(), {size, -size});
  for (const char *text :
       {"sin(x)",  "cos(x)",     "sin(x)/cos(x)", "tan(x)",     "atan(x)",
        "sinh(x)", "cosh(x)",    "tanh(x)",       "exp(x)",     "exp(-1e290*abs(x))",
        "log(x)",  "sqrt(x)",    "erf(x)",        "erfc(x)",    "floor(x)",
        "ceil(x)", "x^2",        "x^-3",          "abs(x)^2.5", "abs(x)^-1.5",
        "x^y",     "atan2(x,y)", "min(x,y)",      "max(x,y)",   "x<y",
        "x<=y",    "x==y",       "x!=y",          "x&&y",       "x||y",
        "x?y:1",   "1/-x"})
  {
    const Expression f = parse(text);
    // Alone, a value takes the vector path even if another needs the scalar one.
    for (const double a : values)
      for (const double b : f.depends_on(y) ? values : std::vector{0.})
        compare({f}, {a}, {b}, f.depends_on(y) ? 2e-13 : 4e-15, 1e-290);
    compare({f}, values, {values.rbegin(), values.rend()}, 2e-13, 1e-290);
  }
}

TEST(Program, StepsAndRootsRoundAsWritten)
{
  compare({parse("floor(x/49)"), parse("sqrt(x/49-1)"), parse("y*10-1>0")}, {49}, {0.1}, 0, 0);
}

TEST(Program, FollowsItsInputs)
{
  Program program({parse("sin(x)*u + s + y"), parse("t"), 2, u});
  const std::vector<double> values = {0, 1, 2, 3};
  for (const unsigned n : {3, 0, 1})
  {
    program.set_points(n);
    program.set(x, &values[1]);
    for (const unsigned first : {0, 1})
    {
      program.set(u, &values[first]);
      program.set_time(first);
      program.run();
      for (unsigned i = 0; i < n; ++i)
      {
        EXPECT_NEAR(program.output(0)[i], std::sin(i + 1) * (first + i), 1e-15);
        EXPECT_EQ(program.output(1)[i], first);
        EXPECT_EQ(program.output(2)[i], 2);
        EXPECT_EQ(program.output(3)[i], first + i);
      }
    }
  }
  program.set(x, &values[3]);
  program.run();
  EXPECT_NEAR(program.output(0)[0], std::sin(3), 1e-15);
}
} // namespace
} // namespace slabfem
