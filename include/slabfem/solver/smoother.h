// Chebyshev-accelerated Jacobi iteration on one level of the multigrid cycle.
#pragma once

#include <slabfem/solver/level_operator.h>

namespace slabfem
{
/// Works on the defect d = A x − b, which a product can be added to without a pass of its own.
class Smoother
{
public:
  /// Damps the eigenvalues of D⁻¹A from the largest one, which it estimates, down to 1/`range` of
  /// it. The operator must outlive the smoother.
  Smoother(const LevelOperator &level, unsigned n_steps, double range, const Sector &sector);

  /// Starts from the solution zero. The defect is overwritten, and is the new solution's only if
  /// `updates_defect`.
  void smooth(ComplexVector &solution, ComplexVector &defect, bool updates_defect);

  /// Adds the correction that is in `step` to the solution, and smooths again. Overwrites the
  /// defect.
  void correct(ComplexVector &solution, ComplexVector &defect);

  /// Scratch between calls of `smooth`.
  ComplexVector step;

private:
  enum class Start
  {
    zero,
    /// The solution plus `step`.
    corrected
  };

  void iterate(ComplexVector &solution, ComplexVector &defect, Start start, bool updates_defect);
  double estimate_largest_eigenvalue(double middle);

  const LevelOperator &level;
  unsigned n_steps;
  double centre = 1, radius = 1;
};
} // namespace slabfem
