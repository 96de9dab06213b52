// The shapes on a cell that Q_p lacks first: along one axis L_m − L_(m−2), with Legendre
// polynomials L and m = p + 1 or p + 2; along the others, the eigenfunctions of −d²/dx² in P_p.
// On a box their stiffness matrix is diagonal, so each one's share of the error has its own
// equation.
//
// A cell's bubbles are ordered by that one axis, then as a tensor with the first axis fastest.
#pragma once

#include <slabfem/space/tensor_product.h>

namespace slabfem::tensor
{
/// Point × degree: the orthonormal Legendre polynomials on [0, 1] below degree n.
Matrix legendre_values(unsigned n, std::span<const double> points);
/// Their products ∫ P_i' P_j'.
Matrix legendre_stiffness(unsigned n);

/// A pair of 1D matrices: for the axis of the high degree, and for the others.
struct BubbleFactors
{
  AxisMatrix along, across;

  std::array<const AxisMatrix *, 3> on(unsigned axis) const
  {
    std::array matrices{&across, &across, &across};
    matrices[axis] = &along;
    return matrices;
  }
};

class Bubbles
{
public:
  /// On the reference cell.
  struct Mode
  {
    /// Of what remains of the bubble after its L2 projection on continuous Q_p is taken away.
    double mass = 0;
    /// Of the whole bubble, which is what an elliptic projection leaves.
    double full_mass = 0;
    /// Whether its degree is p + 2.
    bool is_highest = false;
    /// By axis, the integral of the squared derivative.
    std::array<double, 3> stiffness{};
    /// By axis, how strongly a unit velocity holds it down.
    std::array<double, 3> transport{};
  };

  Bubbles(unsigned dim, unsigned degree);

  unsigned size() const { return modes.size(); }
  unsigned per_axis() const { return modes.size() / dim; }

  /// Bubble × point.
  BubbleFactors values(std::span<const double> points) const;

  /// Adds the sums of weighted values at a tensor of points times each bubble.
  void add_moments(const BubbleFactors &tests, const Batch *weighted, Batch *moments) const;

  const unsigned dim, degree;
  std::vector<Mode> modes;
  /// Legendre coefficient × bubble, with p + 3 rows.
  Matrix along, across;
  /// Of the functions `across`, on the unit interval.
  std::vector<double> eigenvalues;

private:
  mutable std::vector<Batch> part, scratch;
};
} // namespace slabfem::tensor
