// The last level of the multigrid cycle, solved roughly by conjugate gradients for complex
// symmetric matrices. On Q1, Jacobi preconditions them while that keeps the steps few. Else a cycle
// does, which smooths on this level and leaves the ones below to ML.
#pragma once

#include <slabfem/solver/smoother.h>
#include <slabfem/solver/sparse.h>

namespace slabfem
{
class BottomSolver
{
public:
  using Factory = std::function<std::unique_ptr<SparseInverse>()>;

  /// `stiffness_ratio` is the largest β/(α h²). `create_ml` is called only if needed. The operator
  /// must outlive the solver.
  BottomSolver(const LevelOperator &level, double stiffness_ratio, const Sector &sector,
               Factory create_ml);

  /// From the defect −b, which is overwritten.
  void solve(ComplexVector &solution, ComplexVector &defect);

private:
  /// Over all ranks, without conjugation: d·z and z·Az for the preconditioned defect z; and |d|².
  struct Products
  {
    Complex rho, energy;
    double square;
  };

  Products products(const ComplexVector &defect) const;
  /// Also zeroes `image`.
  void precondition(const ComplexVector &defect);
  void apply_ml(const ComplexVector &defect, ComplexVector &correction);

  const LevelOperator &level;
  Sector sector;
  Factory create_ml;
  bool needs_ml;
  unsigned extra_steps = 0;
  std::unique_ptr<SparseInverse> ml;
  std::optional<Smoother> smoother;
  /// `image` is A times `preconditioned`, and `product` is A times `direction`.
  ComplexVector preconditioned, image, direction, product;
  std::vector<double> right, left;
};
} // namespace slabfem
