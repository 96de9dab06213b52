// Flexible GMRES on block vectors. It keeps its basis between solves, and restarts early while
// convergence is fast, which costs few steps and bounds the memory.
#pragma once

#include <slabfem/base/communicator.h>
#include <slabfem/space/block_vector.h>

#include <deque>
#include <functional>

namespace slabfem
{
/// May change the entries of `source` past the owned ones.
using LinearMap = std::function<void(BlockVector &source, BlockVector &result)>;

class Gmres
{
public:
  struct Outcome
  {
    unsigned iterations = 0;
    /// By the recurrence, which round-off does not limit as it does the true residual.
    double residual = 0;
  };

  explicit Gmres(const Communicator &communicator) : communicator(communicator) {}

  /// Subtracts from `solution` the x with A x = `residual`, until the residual's norm is below
  /// `target`, stalls, or `most_iterations` are done. `residual` becomes what remains of it.
  Outcome correct(const LinearMap &matrix, const LinearMap &preconditioner, BlockVector &residual,
                  BlockVector &solution, double target, unsigned most_iterations);

private:
  /// Makes the last vector orthonormal to those before, and returns the Hessenberg column.
  /// `loss` follows how far the basis is from orthonormal.
  std::vector<double> orthonormalise(const std::vector<BlockVector *> &vectors, double &loss);

  Communicator communicator;
  std::deque<BlockVector> basis, directions;
};
} // namespace slabfem
