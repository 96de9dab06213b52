// Texts and points that the tests of expressions share.
#pragma once

#include <slabfem/expression/expression.h>

#include <random>
#include <string>
#include <vector>

namespace slabfem::samples
{
using Point = std::map<Variable, double>;

inline Expression parse(std::string_view text)
{
  using enum Variable;
  return parse_expression(text, {{x, y, z, t, u, s, material}, {{"omega", 2.5}}});
}

/// Seeded random texts and points in x, y and t.
class Random
{
public:
  Point point()
  {
    std::uniform_real_distribution<double> value(-1.5, 1.5);
    return {
        {Variable::x, value(engine)}, {Variable::y, value(engine)}, {Variable::t, value(engine)}};
  }

  /// Nests the given forms, in which each # stands for an operand.
  std::string text(const std::vector<std::string> &forms, unsigned depth)
  {
    if (depth == 0 || engine() % 8 == 0)
      return pick({"x", "y", "t", "x", "t", "2", "0.7", "1.3e0", "pi"});
    std::string result;
    for (const char c : pick(forms))
      result += c == '#' ? text(forms, depth - 1) : std::string(1, c);
    return result;
  }

private:
  std::string pick(const std::vector<std::string> &list) { return list[engine() % list.size()]; }

  std::mt19937 engine{7};
};

/// Each function and operator, and sequences that rely on precedence.
inline const std::vector<std::string> all_forms = {"#+#",
                                                   "#-#",
                                                   "#*#",
                                                   "#/#",
                                                   "(#+#)",
                                                   "(#-#)*#",
                                                   "(-#)",
                                                   "(-(#)^2)",
                                                   "(#)^3",
                                                   "(#)^-2",
                                                   "abs(#)^1.5",
                                                   "abs(#)^-2.5",
                                                   "abs(#)^cos(#)",
                                                   "2^sin(#)^2",
                                                   "(#<#)",
                                                   "(#>=#)",
                                                   "(#>#)",
                                                   "(#<=#)",
                                                   "(int(#)==1)",
                                                   "(int(#)!=1)",
                                                   "(#<1 && #>0 || #>1)",
                                                   "((#) | (#) & (#))",
                                                   "(#>0 ? # : #)",
                                                   "(#>1 ? # : #<0 ? # : #)",
                                                   "if(#,#,#)",
                                                   "if(#<#,#,#)",
                                                   "sin(#)",
                                                   "cos(#)",
                                                   "tan(#)",
                                                   "asin(#/9)",
                                                   "acos(#/9)",
                                                   "atan(#)",
                                                   "sinh(#)",
                                                   "cosh(#)",
                                                   "tanh(#)",
                                                   "asinh(#)",
                                                   "acosh(2+abs(#))",
                                                   "atanh(#/9)",
                                                   "exp(#)",
                                                   "log(abs(#))",
                                                   "ln(2+#)",
                                                   "log2(2+#)",
                                                   "log10(2+#)",
                                                   "sqrt(abs(#))",
                                                   "sign(#)",
                                                   "rint(#)",
                                                   "int(#)",
                                                   "ceil(#)",
                                                   "floor(#)",
                                                   "cot(#)",
                                                   "csc(#)",
                                                   "sec(#)",
                                                   "erfc(#)",
                                                   "pow(1.5,#)",
                                                   "min(#,#)",
                                                   "max(#,#,#)",
                                                   "sum(#,#)",
                                                   "avg(#,#,#)",
                                                   "atan2(#,#)"};

/// Each function with a derivative, where it is smooth.
inline const std::vector<std::string> smooth_forms = {"(#+#)",
                                                      "(#-#)",
                                                      "#*#",
                                                      "#/(2+(#)^2)",
                                                      "(-#)",
                                                      "(#)^2",
                                                      "(#)^3",
                                                      "(2+sin(#))^cos(#)",
                                                      "2^sin(#)",
                                                      "(1+(#)^2)^-1.5",
                                                      "sin(#)",
                                                      "cos(#)",
                                                      "tan(sin(#))",
                                                      "asin(sin(#)/2)",
                                                      "acos(sin(#)/2)",
                                                      "atan(#)",
                                                      "sinh(sin(#))",
                                                      "cosh(sin(#))",
                                                      "tanh(#)",
                                                      "asinh(#)",
                                                      "acosh(2+(#)^2)",
                                                      "atanh(sin(#)/2)",
                                                      "exp(sin(#))",
                                                      "log(1+(#)^2)",
                                                      "log2(2+cos(#))",
                                                      "log10(2+cos(#))",
                                                      "sqrt(1+(#)^2)",
                                                      "erf(#)",
                                                      "erfc(#)",
                                                      "atan2(#,2+sin(#))",
                                                      "abs(sin(#)-2)",
                                                      "min(sin(#),2+cos(#))",
                                                      "max(sin(#),2+cos(#))",
                                                      "if(x>-9,#,sqrt(x))"};
} // namespace slabfem::samples
