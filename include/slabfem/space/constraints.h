// The constrained entries of local vectors (see Numbering), as combinations of their masters.
#pragma once

#include <slabfem/mesh/numbering.h>

#include <cstddef>
#include <vector>

namespace slabfem
{
/// `Number` is double or std::complex<float>. The numbering must outlive this object.
class Constraints
{
public:
  explicit Constraints(const Numbering &numbering);

  /// Sets the constrained entries.
  template <typename Number>
  void distribute(Number *vector) const;

  /// The transpose: adds them to their masters.
  template <typename Number>
  void condense(Number *vector) const;

private:
  class FaceInterpolation;

  const Numbering &numbering;
  std::shared_ptr<FaceInterpolation> faces;
  /// Those that the numbering's hanging faces do not cover.
  std::vector<unsigned> rows;
};
} // namespace slabfem
