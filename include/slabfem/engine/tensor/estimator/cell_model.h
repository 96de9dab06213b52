// The equation as an error sees it on one cell: a box with constant coefficients. An error of
// fixed shape and amplitude e(t) then obeys  w₂ e'' + w₁ e' + w₀ e = residual. A memory
// term adds m h times the shape's squared H1 norm, where h' + rate · h = strength · e.
#pragma once

#include <slabfem/space/batch.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace slabfem::tensor
{
/// The memory kernel as an error feels it: strength · exp(−rate · s) + instant · δ(s).
struct KernelModel
{
  double strength = 0;
  double rate = 0;
  double instant = 0;
};

/// For a batch of cells, averaged over them and over the slab.
struct CellModel
{
  Batch volume{};
  /// By reference axis: 1/h², and |b|/h.
  std::array<Batch, 3> metric{}, flow{};
  /// By order of the time derivative. `mass[0]` includes ∂r/∂u.
  std::array<Batch, 3> mass{}, diffusion{};

  /// m, of the memory term.
  Batch memory{};
  /// By reference axis, what a tensor adds to `diffusion[0]`, which is the mean of its diagonal.
  std::array<Batch, 3> anisotropy{};
  /// The factor of Δ² that remains when an algebraic partner is eliminated.
  Batch bilaplacian{};
  /// d, where the field and its partner make a Schrödinger equation: a wave has the frequency d λ.
  Batch dispersion{};
  /// |a′(u) ∇u|, for a diffusion a(u). Over the capacity, it is the speed of a front into a = 0.
  Batch front_flow{};
  /// The capacity that remains when a diffusing field is eliminated which this one's rate drives,
  /// as Darcy's drag on a porous solid. It slows only some shapes, so it counts for lifetimes
  /// alone.
  Batch drag{};

  /// w, for a shape with these squared norms in L2 and H1.
  std::array<Batch, 3> weights(Batch l2, Batch h1) const
  {
    return {mass[0] * l2 + diffusion[0] * h1, mass[1] * l2 + diffusion[1] * h1,
            mass[2] * l2 + diffusion[2] * h1};
  }
};

/// By field and batch.
using CellModels = std::vector<std::vector<CellModel>>;

inline Batch positive_part(Batch a)
{
  return a > 0 ? a : Batch{};
}

inline Batch root(Batch a)
{
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    a[lane] = std::sqrt(a[lane]);
  return a;
}

/// The rate at which the slowest free solution decays; negative if it grows.
inline double decay_rate(double w0, double w1, double w2)
{
  const double discriminant = w1 * w1 - 4 * w0 * w2;
  if (discriminant < 0)
    return w1 / (2 * w2);
  const double denominator = w1 + std::sqrt(discriminant);
  return denominator > 0 ? 2 * w0 / denominator : 0;
}

/// ∫ exp(−rate · t) from 0 to the horizon.
inline double lifetime(double rate, double horizon)
{
  const double exponent = rate * horizon;
  return std::abs(exponent) < 1e-8 ? horizon : -horizon * std::expm1(-exponent) / exponent;
}
} // namespace slabfem::tensor
