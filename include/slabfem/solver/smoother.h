// Chebyshev-accelerated Jacobi iteration on one level of the multigrid cycle.
#pragma once

#include <slabfem/solver/level_operator.h>

namespace slabfem
{
/// Σ aᵢ bᵢ over all ranks without conjugation, and Σ |aᵢ|². `a` is zero past its owned entries.
std::pair<Complex, double> products(const Space &space, const ComplexVector &a,
                                    const ComplexVector &b);

/// Works on the defect d = A x − b, which a product can be added to without a pass of its own.
class Smoother
{
public:
  /// Damps the eigenvalues of D⁻¹A from the largest one, which it estimates, down to 1/`range` of
  /// it. The operator must outlive the smoother.
  Smoother(const LevelOperator &level, unsigned n_steps, double range, const Sector &sector);

  /// Improves `solution`, which is taken as zero if `is_first`. The defect is overwritten, and is
  /// the new solution's only if `updates_defect`.
  void smooth(ComplexVector &solution, ComplexVector &defect, bool is_first, bool updates_defect);

  /// Scratch between calls of `smooth`.
  ComplexVector step;

private:
  double estimate_largest_eigenvalue(double middle);

  const LevelOperator &level;
  unsigned n_steps;
  double centre = 1, radius = 1;
};
} // namespace slabfem
