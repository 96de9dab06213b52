// Approximates a kernel by K(s) ≈ Re Σ wⱼ exp(−λⱼ s).
//
// The rates come from the Hankel operator with the kernel K(s + σ). For a sum of r exponentials it
// has rank r, and on its range the operator with the kernel K′(s + σ) has the eigenvalues −λⱼ. For
// other kernels its leading eigenvectors give nearly the best rates (balanced truncation). The
// weights are a least-squares fit, and the error is measured on a separate grid.
#pragma once

#include "kernel_measure.h"

#include <complex>
#include <optional>

namespace slabfem
{
struct Exponential
{
  std::complex<double> weight;
  /// One with an imaginary part stands for a conjugate pair.
  std::complex<double> rate;

  bool is_real() const { return rate.imag() == 0; }
};

struct ExponentialSum
{
  std::vector<Exponential> terms;
  /// ∫ |K − sum| min(1, s/step) ds over ∫ |K|. Of the pairs of times in two neighbouring slabs, the
  /// share with a lag near s is proportional to s, so that is the error that a slab feels.
  double error = 0;
};

/// The error, as above, of a sum that may have been fitted on another horizon.
double misfit(const ExponentialSum &sum, const KernelMeasure &kernel, double step);

/// Empty if no sum of moderate length and weights reaches the tolerance.
std::optional<ExponentialSum> fit_exponentials(const KernelMeasure &kernel, double step,
                                               double tolerance);
} // namespace slabfem
