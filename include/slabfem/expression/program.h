// Expressions compiled for evaluation over arrays of points, in SIMD batches. Subexpressions
// are shared between all outputs, and each is computed no more often than its variables change.
#pragma once

#include <slabfem/expression/expression.h>

#include <cstddef>
#include <memory>
#include <vector>

namespace slabfem
{
/// Usage: `set_points`, `set` the arrays, then for each time `set_time` and `run`.
/// What depends on t alone is computed as a scalar. What depends on neither t, s nor u is
/// computed in the first `run` after `set_points` only. A program owns scratch memory, and is
/// fastest for 64 to 1,000 points at a time.
class Program
{
public:
  explicit Program(const std::vector<Expression> &outputs);
  Program(Program &&) noexcept;
  Program &operator=(Program &&) noexcept;
  ~Program();

  /// Starts a new set of `n` points; any n, 0 included.
  void set_points(std::size_t n);
  /// The n values of a variable other than t, in memory that lasts until `run`, with any
  /// alignment. A variable that was never set is 0.
  void set(Variable variable, const double *values);
  void set_time(double t);
  void run();

  /// The n values of an output, aligned for SIMD, valid until the next call of a setter or `run`.
  const double *output(unsigned index) const;

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation;
};
} // namespace slabfem
