// Where a formula may jump, have a kink or be singular in space, by interval arithmetic. Unlike
// sampling, that finds a feature however narrow it is.
#pragma once

#include <slabfem/expression/expression.h>

#include <array>
#include <memory>

namespace slabfem
{
class SmoothnessTest
{
public:
  /// Lower and upper ends.
  struct Region
  {
    std::array<std::array<double, 2>, 3> position{};
    std::array<double, 2> time{};
    double material = 0;
  };

  enum class Kind
  {
    jumps,
    /// Also kinks and singularities.
    all
  };

  /// What depends on u is not looked at, nor a jump or kink on a region's very edge.
  SmoothnessTest(const Expression &expression, Kind kind);

  /// Whether the formula has nothing in it that could fail the test.
  bool always_passes() const;
  /// Whether the places that fail may move in time.
  bool depends_on_time() const;
  /// True means certainly smooth.
  bool is_smooth_in(const Region &region) const;

private:
  struct Implementation;
  std::shared_ptr<Implementation> implementation;
};
} // namespace slabfem
