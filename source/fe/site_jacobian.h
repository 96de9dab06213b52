// The Jacobian of an application's integrals on one site, by forward differentiation.
//
// Most integrals are sums over the points q of terms in the fields' values and gradients z(q)
// alone. Their Jacobian is Σ_q ∂R/∂z(q) · ∂z(q)/∂y, whose second factors are the shape functions.
// So the directions can be the few numbers in z, the same at all points, in place of the many
// coefficients y: what the residual gains while the integrals read one point belongs to that point.
//
// One more direction carries a fixed change of y through the integrals, and must agree with the
// Jacobian's product. Integrals that fail this check are differentiated by their coefficients.
#pragma once

#include "site_matrices.h"
#include "site_solution.h"

#include <slabfem/fe/dual.h>

namespace slabfem::fe
{
enum class SiteKind
{
  cell,
  boundary,
  face
};

class SiteJacobian
{
public:
  struct Visit
  {
    SiteKind kind = SiteKind::cell;
    /// Of one side, or of two.
    std::span<const unsigned> dofs;
    /// Reads `solution` and adds to the residuals.
    const std::function<void()> &integrate;
    std::array<std::vector<Dual> *, 2> residuals;
  };

  /// The elements and the shapes of both sides must outlive it.
  SiteJacobian(const WeakForm &form, const Elements &elements,
               const std::array<SiteShapes, 2> &shapes);
  ~SiteJacobian();

  SiteSolution<Dual> &solution(unsigned side);

  /// Where a derivative does not exist, as that of √u at 0, Newton's method does without it.
  SiteMatrices::Entry differentiate(const Visit &visit, const LocalState &state);

private:
  class Work;
  std::unique_ptr<Work> work;
};
} // namespace slabfem::fe
