// A splitting method's flux belongs to a potential φ: A(σ, w) = (φ, ∇·w) for all w. Its slabs keep
// the defect of that relation as it is, so what transfers add to it would pile up and cost up to an
// order. With z from
//
//   ε A₀(z, w) + (∇·z, ∇·w) = A(σ, w) − (φ, ∇·w),        A₀ the linear part of A,
//
// σ − ε z and φ + ∇·z are the nearest pair without a defect. z·n vanishes where the flux is given.
#pragma once

#include <slabfem/method/assembled/slab_system.h>

namespace slabfem::assembled
{
class FluxDefect
{
public:
  /// `form` is A, and `conductivity` a typical value of one over its coefficient.
  FluxDefect(const Space &flux_space, const Integrals &form, double conductivity,
             const std::shared_ptr<const Quadrature> &cells, Timings &timings);

  /// Corrects the flux, and returns ∇·z. That and φ are at the quadrature's points. Collective.
  /// `data` has loads of A that `form` lacks.
  Vector remove(Vector &flux, const Vector &potential, double t, const Integrals &data = {});

private:
  const Space &space;
  Integrals form;
  double epsilon;
  Sampler divergence;
  SlabSystem system;
};
} // namespace slabfem::assembled
