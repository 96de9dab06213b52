// A parameter of the section `Equation`, declared as a member of the equation that uses it.
#pragma once

#include <slabfem/expression/expression.h>

#include <string>
#include <vector>

namespace slabfem
{
class Equation;

/// The variables that a coefficient may use.
enum class Dependence
{
  constant,
  /// s alone.
  lag,
  /// x, y, z, t and `material`.
  space_time,
  /// Those and u.
  solution
};

/// Checked on reading if the value is a constant.
enum class Sign
{
  any,
  non_negative,
  positive
};

struct CoefficientRules
{
  Dependence dependence = Dependence::space_time;
  Sign sign = Sign::any;
  /// One component an axis, joined by `;`.
  bool vector = false;
};

class Coefficient
{
public:
  Coefficient(Equation &owner, std::string name, std::string default_value,
              std::string documentation, CoefficientRules rules = {});
  // The owner keeps its address.
  Coefficient(const Coefficient &) = delete;
  Coefficient &operator=(const Coefficient &) = delete;

  operator Expression() const { return components.front(); }

  const std::string name;
  const std::string default_value;
  const std::string documentation;
  const CoefficientRules rules;
  /// Zero until the input is read.
  std::vector<Expression> components{Expression()};
};

// Coefficients that many equations share.

struct Diffusion : Coefficient
{
  explicit Diffusion(Equation &owner, std::string default_value = "1");
};

struct Stiffness : Coefficient
{
  explicit Stiffness(Equation &owner);
};

struct Damping : Coefficient
{
  explicit Damping(Equation &owner);
};

struct Viscosity : Coefficient
{
  explicit Viscosity(Equation &owner);
};

struct Reaction : Coefficient
{
  explicit Reaction(Equation &owner);
};
} // namespace slabfem
