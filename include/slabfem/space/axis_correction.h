// Product integration for a fractional weight x^σ on cells at the axis x = 0, or close to it, where
// Gauss's rule would lose the method's order. The points stay, and the weights get factors that
// make the rule exact for x^σ times a polynomial of degree below the number of points.
#pragma once

#include <slabfem/base/polynomial.h>
#include <slabfem/mesh/overlay.h>

#include <map>

namespace slabfem
{
class AxisCorrection
{
public:
  AxisCorrection(Rule gauss, double weight_exponent);

  /// Factors for the points along one reference axis; none if the box needs no correction.
  struct Factors
  {
    unsigned axis = 0;
    std::vector<double> values;
  };
  Factors on(const Cells &cells, unsigned cell, const ReferenceBox &box = {});

private:
  /// For the weight (ξ + offset)^fraction on [0, 1].
  const std::vector<double> &factors(double offset);

  Rule gauss;
  double fraction;
  std::map<double, std::vector<double>> known;
};
} // namespace slabfem
