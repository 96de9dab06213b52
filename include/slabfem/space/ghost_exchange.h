// Moves entries of local vectors (see Numbering) between their owners and the ranks that copy them.
#pragma once

#include <slabfem/space/constraints.h>

#include <cstddef>
#include <vector>

namespace slabfem
{
/// `Number` is double or std::complex<float>. Each call serves `n_blocks` vectors that lie
/// `stride` apart, in one message a neighbour. The numbering must outlive this object.
class GhostExchange
{
public:
  explicit GhostExchange(const Numbering &numbering);

  /// Fills the ghosts and the constrained entries from the owned ones.
  template <typename Number>
  void expand(Number *vector, unsigned n_blocks = 1, std::size_t stride = 0) const;

  /// The transpose: adds constrained entries to their masters, and ghosts to their owners.
  template <typename Number>
  void condense(Number *vector, unsigned n_blocks = 1, std::size_t stride = 0) const;

private:
  template <bool to_owners, typename Number>
  void communicate(Number *vector, unsigned n_blocks, std::size_t stride) const;

  const Numbering &numbering;
  Constraints constraints;
  std::size_t n_shared = 0;
  mutable std::vector<double> buffer;
  mutable std::vector<MPI_Request> requests;
};
} // namespace slabfem
