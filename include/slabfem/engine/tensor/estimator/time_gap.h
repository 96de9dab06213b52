// What the gap between two schemes' solutions on one slab means for the run. The gap at the slab's
// end is the local error, and adds to those of the other slabs for as long as the equation lets it
// live.
#pragma once

#include <slabfem/engine/tensor/estimator/cell_model.h>
#include <slabfem/engine/tensor/estimator/tensor_slab.h>

namespace slabfem::tensor
{
/// The inner products of two functions: in L2, in H1, and with the models' weights.
struct Products
{
  double l2 = 0;
  double h1 = 0;
  std::array<double, 3> weights{};
  /// The H1 product, weighted with the factor of Δ², and with the dispersion.
  double bilaplacian = 0;
  double dispersion = 0;
  /// The L2 product of their means over the domain.
  double means = 0;

  /// That in which errors are measured.
  double in_norm(const TensorSlab &solved) const { return solved.is_l2() ? l2 : h1; }
  /// Of a function with itself: the square in L2, without a large constant that is added to it.
  double varying_l2() const;

  Products &add(double factor, const Products &other)
  {
    l2 += factor * other.l2;
    h1 += factor * other.h1;
    means += factor * other.means;
    bilaplacian += factor * other.bilaplacian;
    dispersion += factor * other.dispersion;
    for (unsigned order = 0; order < 3; ++order)
      weights[order] += factor * other.weights[order];
    return *this;
  }
};

/// Roughly those of a half wave across the domain, with norm 1 in L2. Collective.
Products smoothest_shape(const TensorSlab &solved, const std::vector<CellModel> &models);

/// The rate at which smooth errors grow, or 0. `slowest` is that of SlowestMode. Collective.
double growth_rate(const TensorSlab &solved, const std::vector<CellModel> &models,
                   const BlockVector *slowest);

/// How long a rate of decay is taken to hold: to the end of the run, but growth only up to a
/// factor.
double trusted_time(const TensorSlab &solved, double rate);

/// The fields' products with themselves, weighted as their errors are, and summed.
struct SolutionNorms
{
  /// The mean over the slab.
  Products mean;
  /// See Estimate. In H1, the domain's size is the unit of length.
  double size = 0;
  /// The norm of dG's jump at the slab's start, which goes as the error in time; 0 if a field has
  /// none that counts.
  double jump = 0;
};

/// Collective.
SolutionNorms measure_solution(const TensorSlab &solved, const CellModels &models);

/// See Estimate.
struct TimeGap
{
  double square = 0;
  double damping_step = 0;
};

/// Of all fields. `better` holds the blocks of `finer`, and `slowest` each field's SlowestMode.
/// Collective.
TimeGap weigh_gap(const TensorSlab &solved, const CellModels &models, const SlabMatrices &finer,
                  const BlockVector &better, const std::vector<const BlockVector *> &slowest);
} // namespace slabfem::tensor
