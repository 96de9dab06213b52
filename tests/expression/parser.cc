#include "samples.h"

#include <slabfem/base/error.h>

#include <gtest/gtest.h>

#include <cmath>

namespace slabfem
{
namespace
{
using samples::parse;
using enum Variable;

std::string complaint(std::string_view text,
                      const Vocabulary &vocabulary = {{x, t}, {{"omega", 2}}})
{
  try
  {
    parse_expression(text, vocabulary);
  }
  catch (const InputError &error)
  {
    return error.what();
  }
  return "accepted";
}

std::string repeat(const std::string &text, unsigned n)
{
  std::string result;
  for (unsigned i = 0; i < n; ++i)
    result += text;
  return result;
}

TEST(Parser, ReadsTheExtensions)
{
  EXPECT_EQ(parse("-2**2**3").constant(), -256);
  EXPECT_EQ(parse("erf(0.5)").constant(), std::erf(0.5));
  EXPECT_EQ(parse("\tSIN (Pi/2)\u00A0* omega").constant(), 2.5);
  EXPECT_EQ(parse("max(0,5)").constant(), 5);
  EXPECT_EQ(parse("1 ? 2 : 0/0").constant(), 2);
}

TEST(Parser, NamesTheColumnAndTheCause)
{
  const std::pair<std::string, std::string> cases[] = {
      {"0,5*x", "column 2: '0,5' has a decimal comma; write '0.5'"},
      {"x*(1,25)", "column 5: '1,25' has a decimal comma"},
      {"sin(0,5*x)", "column 6: '0,5' has a decimal comma"},
      {"if(x<0,5,1,2)", "column 1: 'if' takes 3 arguments, not 4; is there a decimal comma?"},
      {"x=0 ? 1 : 2", "column 2: '=' is not an operator; write '=='"},
      {"2x", "column 2: an operator is missing between '2' and 'x'; for a product write '2*x'"},
      {"x(1-x)", "column 2: an operator is missing"},
      {"2e", "column 2: an operator is missing"},
      {"\u00A0sin（x)", "column 5: '（' is a full-width character; type '('"},
      {"1。5", "column 2: '。' is full-width punctuation"},
      {"1−x", "column 2: write '-' for '−'"},
      {"x\xE9", "column 2: this is not a character of UTF-8 text"},
      {"omgea*t",
       "column 1: unknown variable 'omgea' (known: x, t, pi, omega); did you mean 'omega'?"},
      {"X", "did you mean 'x'?"},
      {"e^x", "write exp(1)"},
      {"1+sqr(x)", "column 3: unknown function 'sqr'; did you mean 'sqrt'?"},
      {"arctan(x)", "did you mean 'atan'?"},
      {"sin*x", "'sin' is a function"},
      {"x*u", "column 3: the variable 'u' may not be used here (allowed: x, t, pi, omega)"},
      {"atan2(x)", "'atan2' takes 2 arguments, not 1"},
      {"min()", "at least 1 argument"},
      {"0<x<1", "column 4: comparisons do not chain"},
      {"2*(x+1", "column 7: the expression ends where the ')' for the '(' in column 3 is missing"},
      {"x)", "column 2: expected an operator, but found ')'"},
      {"x*/2", "column 3: expected a value, but found '/'"},
      {"x+", "column 3: the expression ends where a value is missing"},
      {"x ? 1", "':'"},
      {"1.2.3", "column 4: a number cannot have a decimal point here"},
      {"1e999", "out of range"},
      {"1/0", "not a finite number"},
      {" ", "empty"}};
  for (const auto &[text, expected] : cases)
    EXPECT_PRED_FORMAT2(testing::IsSubstring, expected, complaint(text));
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "depends on x", complaint("rand()", {}));
}

TEST(Parser, RefusesTextPastTheLimits)
{
  EXPECT_EQ(complaint(repeat("(", 200) + "x" + repeat(")", 200)), "accepted");
  for (const char *opening : {"(", "-", "x^", "sin(", "x?1:", "x?"})
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "limit of 200",
                        complaint(repeat(opening, 201) + "x"));
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "limit of 20000",
                      complaint(repeat("x+", 10'000) + "x"));
}

TEST(Expression, LongChainsNeedNoStack)
{
  Expression sum = x;
  for (unsigned i = 0; i < 200'000; ++i)
    sum = sum + t;
  EXPECT_EQ(sum.substitute(t, 1).evaluate({{x, 1}}), 200'001);
  EXPECT_EQ(sum.to_string().size(), 800'001);
}

TEST(Expression, TextParsesToTheSameFunction)
{
  samples::Random random;
  for (unsigned i = 0; i < 1500; ++i)
  {
    const Expression original = parse(random.text(samples::all_forms, 3) + "+x*t");
    const Expression expression = i % 2 == 0 ? original : original.derivative(x);
    const samples::Point p = random.point();
    const double expected = expression.evaluate(p);
    if (std::isfinite(expected))
    {
      EXPECT_EQ(parse(expression.to_string()).evaluate(p), expected) << expression.to_string();
    }
  }
}

TEST(Expression, RandomFieldsAreUniformFunctionsOfThePoint)
{
  const Expression field = parse("rand()");
  const Expression difference = parse("rand() - rand()");
  double mean = 0;
  double variance = 0;
  for (unsigned i = 0; i < 1000; ++i)
  {
    mean += field.evaluate({{y, i * 0.01}}) / 1000;
    variance += std::pow(difference.evaluate({{x, i * 0.01}}), 2) / 1000;
  }
  EXPECT_NEAR(mean, 0.5, 0.03);
  EXPECT_NEAR(variance, 1. / 6, 0.02);
  EXPECT_EQ(field.evaluate({{x, 0.1 + 0.2}, {y, -1e-17}}), field.evaluate({{x, 0.3}}));
  EXPECT_EQ(parse("rand_seed(3) - rand_seed(3)").evaluate({{x, 0.3}}), 0);
}
} // namespace
} // namespace slabfem
