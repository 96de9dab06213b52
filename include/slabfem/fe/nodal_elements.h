// deal.II's tensor-product elements together with their node functionals, from which a caller can
// set up sum factorisation, as MatrixFree does.
#pragma once

#include <slabfem/fe/dofs.h>

namespace slabfem::fe
{
struct NodalElement
{
  /// FE_Q and FE_DGQArbitraryNodes, with these nodes on each axis.
  static NodalElement continuous(unsigned dim, const std::vector<double> &axis_nodes);
  static NodalElement discontinuous(unsigned dim, const std::vector<double> &axis_nodes);
  /// FE_RaviartThomasNodal; in 1D, FE_Q of the next degree.
  static NodalElement raviart_thomas(unsigned dim, unsigned degree);
  /// C¹ piecewise polynomials in 1D, of degree 3 or more, which deal.II 9.4 lacks. The nodes are
  /// the value and the reference slope at each end, and Gauss points. Constraints join the slopes.
  static NodalElement hermite(unsigned degree);

  /// The value of one component, or its derivative, at a point of deal.II's reference cell.
  struct Node
  {
    Point point{};
    unsigned component = 0;
    unsigned derivative = 0;
  };

  std::shared_ptr<const Elements> elements;
  /// By degree of freedom.
  std::vector<Node> nodes;
  /// Whether it is a vector field with the Piola map.
  bool is_flux = false;
};

/// Indexed [cell][deal.II's face]: 1 if the face's own normal points along the cell's reference
/// axis, else −1. A flux through the face counts along that normal, which both of its cells share.
std::vector<double> face_signs(const Dofs &dofs);
} // namespace slabfem::fe
