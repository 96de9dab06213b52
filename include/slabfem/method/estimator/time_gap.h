// What the gap between two schemes' solutions on one slab means for the run. The gap at the slab's
// end adds to those of the other slabs for as long as the equation lets it live.
#pragma once

#include <slabfem/method/estimator/cell_model.h>
#include <slabfem/method/estimator/solved_slab.h>

namespace slabfem
{
/// The inner products of two functions: in L2, in H1, and with the models' weights.
struct Products
{
  double content = 0;
  double energy = 0;
  std::array<double, 3> weights{};

  Products &add(double factor, const Products &other)
  {
    content += factor * other.content;
    energy += factor * other.energy;
    for (unsigned order = 0; order < 3; ++order)
      weights[order] += factor * other.weights[order];
    return *this;
  }
};

/// Roughly those of a half wave across the domain, with norm 1 in L2. Collective.
Products smoothest_shape(const SolvedSlab &solved, const std::vector<CellModel> &models);

/// The rate at which smooth errors grow, or 0. `slowest` is that of SlowestMode. Collective.
double growth_rate(const SolvedSlab &solved, const std::vector<CellModel> &models,
                   const BlockVector *slowest);

/// How long a rate of decay is taken to hold: to the end of the run, but growth for a factor e²
/// only if the rate depends on the solution, else for e¹⁰.
double trusted_time(const SolvedSlab &solved, double rate);

/// The H1 norm of u at the slab's end, with the domain's size as the unit of length. Collective.
double size_of_solution(const SolvedSlab &solved, const std::vector<CellModel> &models);

/// See Estimate.
struct TimeGap
{
  /// In L2(H1).
  double square = 0;
  double damping_step = 0;
};

/// `better` holds the blocks of `stencil`, which is that of the scheme `finer`. Collective.
TimeGap weigh_gap(const SolvedSlab &solved, const std::vector<CellModel> &models,
                  const TimeScheme &finer, const SlabStencil &stencil, const BlockVector &better,
                  const BlockVector *slowest);
} // namespace slabfem
