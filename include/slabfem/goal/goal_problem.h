// What a goal is estimated for.
#pragma once

#include <slabfem/form/quantity.h>
#include <slabfem/form/weak_form.h>

namespace slabfem
{
class OwnIntegrals;

/// A form with its goal, for some values of the constants.
struct GoalProblem
{
  WeakForm form;
  Quantity goal;
  /// Those that the run takes in place of the form's terms, if any.
  const OwnIntegrals *own = nullptr;
};

/// The problem with one constant lowered, and raised.
struct Variation
{
  std::string constant;
  std::array<GoalProblem, 2> problems;
  /// Between the two values.
  double distance = 0;
};
} // namespace slabfem
