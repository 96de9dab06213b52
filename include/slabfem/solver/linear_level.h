// The Q1 level of the multigrid cycle, solved roughly by conjugate gradients for complex
// symmetric matrices. Jacobi preconditions them while the mass term keeps the steps few; else ML.
#pragma once

#include <slabfem/solver/level_operator.h>
#include <slabfem/solver/sparse.h>

namespace slabfem
{
class LinearLevelSolver
{
public:
  /// `stiffness_ratio` is the largest β/(α h²). `assemble` gives the real matrix with the moduli of
  /// α and β, and is called only if needed. The operator must outlive the solver.
  LinearLevelSolver(const LevelOperator &level, double stiffness_ratio,
                    std::function<SparseMatrix()> assemble);

  /// From the defect −b, which is overwritten.
  void solve(ComplexVector &solution, ComplexVector &defect);

private:
  void precondition(const ComplexVector &defect);

  const LevelOperator &level;
  std::function<SparseMatrix()> assemble;
  bool needs_ml;
  std::unique_ptr<SparseInverse> ml;
  ComplexVector preconditioned, direction, product;
  std::vector<double> right, left;
};
} // namespace slabfem
