// How long the local errors of a wave add up. Once the scheme has lost the wave's phase or damped
// it away, the error is at most twice the amplitude, and grows no more.
#pragma once

#include <slabfem/time/time_scheme.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
/// A step multiplies the wave by a Padé approximant of exp(i · frequency · step), whose error is
/// known (Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.3).
inline double dephasing_time(const TimeScheme &scheme, double step, double frequency)
{
  const double a = scheme.degree();
  const double b = scheme.n_stages();
  const double error = std::tgamma(a + 1) * std::tgamma(b + 1) /
                       (std::tgamma(a + b + 1) * std::tgamma(a + b + 2)) *
                       std::pow(frequency * step, a + b + 1);
  return error > 0 ? step * std::max(1.0, 2 / error) : HUGE_VAL;
}
} // namespace slabfem
