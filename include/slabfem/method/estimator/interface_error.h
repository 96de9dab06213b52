// A diffusion coefficient a that jumps inside a cell gives the solution a kink, which no bubble
// follows. The flux F across the jump is continuous, so the gradient is F/a there, and a polynomial
// misses about F² ∫ (1/a − mean of 1/a)².
#pragma once

#include <slabfem/expression/smoothness.h>
#include <slabfem/method/estimator/solved_slab.h>

namespace slabfem
{
class InterfaceError
{
public:
  explicit InterfaceError(const Problem &problem);

  /// By cell: adds the squared H1 norm, averaged over the slab.
  void add(const SolvedSlab &solved, std::vector<double> &squares);

private:
  /// The error in one cell is the product of `weights` and its nodal values.
  struct Functional
  {
    unsigned cell = 0;
    std::vector<double> weights;
  };

  struct Jumping
  {
    Expression coefficient;
    SmoothnessTest test;
    std::vector<Functional> functionals;
  };

  static std::vector<Functional> find_functionals(const SolvedSlab &solved, const Jumping &term);

  std::vector<Jumping> terms;
  /// For which the functionals were found.
  std::shared_ptr<const Cells> cells;
};
} // namespace slabfem
