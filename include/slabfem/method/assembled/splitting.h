// What the splitting mixed methods share. They solve for a Raviart-Thomas flux σ alone, from which
// u follows.
#pragma once

#include <slabfem/method/assembled/assembled_method.h>
#include <slabfem/method/assembled/flux_space.h>
#include <slabfem/method/assembled/requirements.h>
#include <slabfem/method/assembled/slab_system.h>

namespace slabfem::assembled
{
inline constexpr Quantity divergence{Quantity::divergence};
inline constexpr Quantity normal_component{Quantity::normal_component};

/// Refuses any equation but a LinearEquation with a constant density, capacity and decay.
Requirements splitting_requirements(const WeakForm &form, const Settings &settings);

std::vector<std::string> splitting_notes(const Settings &settings);

/// As `assembled_bytes_per_unknown`, for a flux in RT of that degree.
double splitting_bytes_per_unknown(unsigned flux_degree, const Settings &settings);

/// The operator Π for fluxes of another mesh, which keeps the algebraic conditions. `elliptic` and
/// `H1` both mean the projection in H(div). All calls are collective.
class FluxTransfer
{
public:
  /// The arguments must outlive it.
  FluxTransfer(SlabContext &context, const FluxSpace &space, const Cells &source);

  /// If the field is a time derivative, `order` says so.
  Vector apply(const Vector &coefficients, double t, unsigned order = 0);

private:
  const FluxSpace &space;
  Overlay overlay;
  Grid grid;
  /// The inner product is the sum of their L2 products.
  std::vector<Quantity> quantities;
  double value_weight = 1;
  /// None for interpolation.
  std::optional<SlabSystem> system;
};

/// A flux belongs to a potential φ: A(σ, w) = (φ, ∇·w) for all w. The slabs keep the defect of that
/// relation as it is, so what transfers add to it would accumulate and cost up to an order. With z
/// from
///
///   ε A₀(z, w) + (∇·z, ∇·w) = A(σ, w) − (φ, ∇·w),        A₀ the linear part of A,
///
/// σ − ε z and φ + ∇·z are the nearest pair without a defect. z·n vanishes where the flux is given.
class FluxDefect
{
public:
  /// `form` is A, and `conductivity` a typical value of one over its coefficient.
  FluxDefect(SlabContext &context, const FluxSpace &space, const Integrals &form,
             double conductivity, const std::shared_ptr<const Quadrature> &cells);

  /// Corrects the flux, and returns ∇·z. That and φ are at the quadrature's points. Collective.
  /// `data` has loads of A that `form` lacks.
  Vector remove(Vector &flux, const Vector &potential, double t, const Integrals &data = {});

private:
  const FluxSpace &space;
  Integrals form;
  double epsilon;
  Sampler flux_divergence;
  SlabSystem system;
};
} // namespace slabfem::assembled
