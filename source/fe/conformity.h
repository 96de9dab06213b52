// deal.II 9.4 joins some vector elements wrongly at hanging faces and between rotated cells. So an
// application's own element is tried on each mesh.
#pragma once

#include <slabfem/fe/dealii_dofs.h>

namespace slabfem::fe
{
template <int dim>
class CheckedElements : public DealiiElements<dim>
{
public:
  using DealiiElements<dim>::DealiiElements;

  /// Throws a RunError if the normal part of a function in H(div) jumps, or the tangential part of
  /// one in H(curl).
  std::shared_ptr<const Dofs> distribute(const Mesh &mesh) const override;
};
} // namespace slabfem::fe
