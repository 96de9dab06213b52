#include "samples.h"

#include <gtest/gtest.h>

#include <cmath>

namespace slabfem
{
namespace
{
using samples::parse;
using enum Variable;

Expression derivative(Expression f, Variable variable, unsigned order)
{
  for (unsigned i = 0; i < order; ++i)
    f = f.derivative(variable);
  return f;
}

TEST(Expression, KnowsInWhichVariablesItMayJump)
{
  for (const char *text : {"if(x < 1, t, 2)", "t*floor(x)", "sin(t + sign(x))", "x ? t : 1"})
  {
    EXPECT_TRUE(parse(text).may_jump_in(x)) << text;
    EXPECT_FALSE(parse(text).may_jump_in(t)) << text;
  }
  EXPECT_FALSE(parse("abs(x) + min(x, 1)").may_jump_in(x));
}

TEST(Derivative, AgreesWithDifferencesUpToOrderFour)
{
  samples::Random random;
  for (unsigned i = 0; i < 400; ++i)
  {
    const std::string text = random.text(samples::smooth_forms, 2);
    const Expression f = derivative(parse(text), x, i % 4);
    const Variable variable = i % 3 == 0 ? t : x;
    const samples::Point p = random.point();
    const auto shifted = [&](double by)
    {
      samples::Point q = p;
      q[variable] += by;
      return f.evaluate(q);
    };
    const double h = 1e-4;
    const double expected =
        (8 * (shifted(h) - shifted(-h)) - shifted(2 * h) + shifted(-2 * h)) / (12 * h);
    EXPECT_NEAR(f.derivative(variable).evaluate(p), expected, 1e-7 * (1 + std::abs(expected)))
        << text;
  }
}

TEST(Derivative, IsRightAtZerosAndBesideBranchesNotTaken)
{
  const auto at = [](const char *text, unsigned order, double point) {
    return derivative(parse(text), x, order).evaluate({{x, point}, {t, 2}});
  };
  EXPECT_EQ(at("x^2", 1, 0), 0);
  EXPECT_EQ(at("x^2", 2, 0), 2);
  EXPECT_EQ(at("x^2", 4, 0), 0);
  EXPECT_EQ(at("x^3", 1, -2), 12);
  EXPECT_EQ(at("x^t", 3, 0), 0);
  EXPECT_EQ(at("abs(x)^2", 2, 0), 2);
  EXPECT_EQ(at("if(x>0, sqrt(x), x^2)", 2, -1), 2);
  EXPECT_EQ(at("sqrt(x>0 ? x : 0)", 3, -1), 0);
  EXPECT_EQ(at("max(0, 1-x^2)^1.5", 4, 2), 0);
  EXPECT_DOUBLE_EQ(at("max(0, 1-x^2)^1.5", 2, 0), -3);
  EXPECT_EQ(parse("x^t").derivative(t).evaluate({{t, 2}}), 0);
}

TEST(Derivative, WorksOnTheGraphNotOnTheTree)
{
  // As a tree, this has 2^60 leaves. It is x, whose first derivative is 1 and fourth is 0.
  Expression f = x;
  for (unsigned i = 0; i < 60; ++i)
    f = (f + sqrt(f * f)) / 2;
  EXPECT_NEAR(f.derivative(x).substitute(x, t).evaluate({{t, 1}}), 1, 1e-12);
  EXPECT_NEAR(derivative(f, x, 4).evaluate({{x, 1}}), 0, 1e-9);
  EXPECT_TRUE(f.to_string().ends_with("..."));
}

void expect_same_function(const Expression &f, const std::vector<Product> &products,
                          const samples::Point &p)
{
  double sum = 0;
  for (const auto &[g, h] : products)
  {
    EXPECT_FALSE(g.depends_on_position() || g.depends_on(material) || h.depends_on(t));
    sum += g.evaluate(p) * h.evaluate(p);
  }
  const double expected = f.evaluate(p);
  if (std::abs(expected) < 1e6)
  {
    EXPECT_NEAR(sum, expected, 1e-9 * (1 + std::abs(expected))) << f.to_string();
  }
}

/// −1 if it does not separate.
int n_products(const Expression &f, const std::optional<std::vector<Product>> &products)
{
  if (products)
    expect_same_function(f, *products, samples::Random().point());
  return products ? static_cast<int>(products->size()) : -1;
}

TEST(SeparateTime, FindsTheFewestProducts)
{
  const std::pair<const char *, int> cases[] = {
      {"0", 0},
      {"3", 1},
      {"sin(t)+t", 1},
      {"x+y", 1},
      {"x+t", 2},
      {"material*t", 1},
      {"x*t*y + 2*y*x*t^2", 1},
      {"x*t - t*x", 0},
      {"(x+t)*(y+t)", 3},
      {"(x*t)^3/(y*(1+t))", 1},
      {"sin(pi*(x-2*t))", 2},
      {"cos(x-t)*sin(y+t)", 4},
      {"exp(-x^2-t^2)", 1},
      {"exp(sin(t)+x)", 1},
      {"if(x<0, x*t, y*t)", 1},
      {"t<0 ? x : y*t", 2},
      {"sin(x*t)", -1},
      {"1/(x+t)", -1},
      {"x<t", -1},
      {"u", -1},
      {"s*t", -1},
      {"x+y*t+x^2*t^2+y^2*t^3+x*y*t^4", -1},
      // These would overflow, cancel, or evaluate a branch that is not taken.
      {"exp(x-t)", -1},
      {"(x-t)^8", -1},
      {"(x-t)*(x-t)", -1},
      {"if(t>9, log(x), 0)", -1}};
  for (const auto &[text, expected] : cases)
    EXPECT_EQ(n_products(parse(text), separate_time(parse(text), 4)), expected) << text;
}

TEST(SeparateTime, SplitsExponentialsThatTheTimesKeepInRange)
{
  const Expression f = parse("exp(x-t)");
  EXPECT_EQ(n_products(f, separate_time(f, 4, 0, 10)), 1);
  EXPECT_EQ(n_products(f, separate_time(f, 4, 0, 1000)), -1);
}

TEST(SeparateTime, DerivedSourcesHaveOneOrTwoProducts)
{
  const std::pair<const char *, int> cases[] = {
      {"exp(-t)*sin(pi*x)*sin(pi*y)", 1},
      {"sin(2*pi*x)*sin(2*pi*y)*(1+sin(pi*t))*exp(-t/2)", 1},
      {"x*(1-x)*cos(3*t)*y*(1-y)", 2},
      {"t^2*exp(-x^2-y^2)/(1+t)", 2}};
  for (const auto &[text, expected] : cases)
  {
    const Expression exact = parse(text);
    const Expression f = derivative(exact, t, 2) + exact.derivative(t) - derivative(exact, x, 2) -
                         derivative(exact, y, 2) + 2 * exact;
    EXPECT_EQ(n_products(f, separate_time(f, 4)), expected) << text;
  }
}

TEST(SeparateTime, KeepsRandomFunctions)
{
  const std::vector<std::string> forms = {
      "(#+#)", "(#-#)",  "#*#",    "#*#",      "#/(2+x)",   "#/(x*t)",    "(-#)",
      "(#)^2", "sin(#)", "cos(#)", "exp(#/4)", "(t>0?#:#)", "if(x<y,#,#)"};
  samples::Random random;
  unsigned n_mixed = 0;
  for (unsigned i = 0; i < 2000; ++i)
  {
    const Expression f = parse(random.text(forms, 2 + i % 3) + "+x");
    if (const auto products = separate_time(f, 8, -2, 2))
    {
      expect_same_function(f, *products, random.point());
      n_mixed += f.depends_on(t) ? 1 : 0;
    }
  }
  EXPECT_GT(n_mixed, 700);
}
} // namespace
} // namespace slabfem
