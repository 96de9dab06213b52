// deal.II's FunctionParser defines the syntax.
#include "samples.h"

#include <deal.II/base/function_parser.h>

#include <gtest/gtest.h>

#include <numbers>

namespace slabfem
{
namespace
{
/// Returns the number of points at which both gave a number that could be compared.
unsigned compare(const std::string &text, samples::Random &random)
{
  dealii::FunctionParser<2> oracle;
  oracle.initialize("x,y,t", text, {{"pi", std::numbers::pi}}, true);
  const Expression expression = samples::parse(text + "+0*x+(t>9)");
  unsigned n_compared = 0;
  for (unsigned i = 0; i < 10; ++i)
  {
    const samples::Point p = random.point();
    oracle.set_time(p.at(Variable::t));
    const double expected = oracle.value({p.at(Variable::x), p.at(Variable::y)});
    if (std::abs(expected) < 1e6)
    {
      EXPECT_NEAR(expression.evaluate(p), expected, 1e-9 * (1 + std::abs(expected))) << text;
      ++n_compared;
    }
  }
  return n_compared;
}

TEST(FunctionParser, AgreesOnPrecedenceAndConditions)
{
  samples::Random random;
  for (const char *text : {"-x^2",
                           "2^-x*3",
                           "2^3^x",
                           "x-y-t",
                           "x/y/t",
                           "2*-x",
                           "x- -y",
                           "+x",
                           ".5*x+5.*y+1E-1",
                           "_e^x",
                           "(1+x<y*2)",
                           "if(0.4,1,2)",
                           "if(-0.5,1,2)",
                           "(0.4 ? 1 : 2)",
                           "(x/9 && 1)",
                           "(0.4 & 1)",
                           "(x>0 || y>0 && t>0)",
                           "int(-2.5)",
                           "rint(-2.5)",
                           "log(2+x)",
                           "if(x>0,sqrt(x),log(-x))"})
    EXPECT_EQ(compare(text, random), 10) << text;
}

TEST(FunctionParser, AgreesOnRandomTexts)
{
  samples::Random random;
  unsigned n_compared = 0;
  for (unsigned i = 0; i < 1500; ++i)
    n_compared += compare(random.text(samples::all_forms, 1 + i % 3), random);
  EXPECT_GT(n_compared, 13'000);
}
} // namespace
} // namespace slabfem
