// Flexible GMRES on block vectors. It keeps its basis between solves, and restarts early while
// convergence is fast, which costs few steps and bounds the memory.
#pragma once

#include <slabfem/base/communicator.h>
#include <slabfem/space/block_vector.h>

#include <cmath>
#include <deque>
#include <functional>

namespace slabfem
{
/// May change the entries of `source` past the owned ones.
using LinearMap = std::function<void(BlockVector &source, BlockVector &result)>;

class Gmres
{
public:
  /// A small residual can hide a large error: where some rows are much larger than others, or where
  /// the stiffness dwarfs the mass. So the preconditioned residual may be bounded too.
  struct Goal
  {
    double residual = 0;
    /// For the preconditioned residual, relative to `size` or to the solution, whichever is larger.
    double error = HUGE_VAL;
    double size = 0;
  };

  struct Outcome
  {
    unsigned iterations = 0;
    /// By the recurrence, which round-off does not limit as it does the true residual.
    double residual = 0;
    bool meets_error = false;
    /// Whether the goal for the residual would have left too large an error, or long steps
    /// have cancelled, so that the true residual may be far from the recurrence's.
    bool was_misleading = false;
  };

  explicit Gmres(const Communicator &communicator) : communicator(communicator) {}

  /// Subtracts from `solution` the x with A x = `residual`, until the goal is met, the
  /// residual stalls, or `most_iterations` are done. `residual` becomes what remains of it.
  Outcome correct(const LinearMap &matrix, const LinearMap &preconditioner, BlockVector &residual,
                  BlockVector &solution, const Goal &goal, unsigned most_iterations);

private:
  double norm(const BlockVector &vector) const;
  /// Makes the last vector orthonormal to those before, and returns the Hessenberg column.
  /// `loss` follows how far the basis is from orthonormal.
  std::vector<double> orthonormalise(const std::vector<BlockVector *> &vectors, double &loss);

  Communicator communicator;
  std::deque<BlockVector> basis, directions;
};
} // namespace slabfem
