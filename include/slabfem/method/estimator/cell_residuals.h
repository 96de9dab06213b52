// The residual of a solved slab against each cell's bubbles and the scheme's test functions in
// time: the strong residual inside the cell, and the cell's share of the jumps of the flux on its
// faces.
#pragma once

#include <slabfem/method/estimator/bubbles.h>
#include <slabfem/method/estimator/cell_model.h>
#include <slabfem/method/estimator/interface_error.h>
#include <slabfem/method/estimator/source_moments.h>

namespace slabfem
{
struct CellResiduals
{
  /// Indexed [batch][row][bubble]. The rows are the stages of u's equation, then of −Δu = w.
  std::vector<Batch> moments;
  /// By batch.
  std::vector<CellModel> models;
  KernelModel kernel;
  /// By cell: the squared H1 norm, averaged over the slab, of what Q_p misses of Dirichlet data and
  /// of kinks at jumps of the diffusion.
  std::vector<double> data_errors;
};

class ResidualEvaluator
{
public:
  /// The arguments must outlive it.
  ResidualEvaluator(const Problem &problem, const Bubbles &bubbles);

  /// Collective.
  CellResiduals evaluate(const SolvedSlab &solved, const InteriorFaces &faces);

private:
  class Pass;

  const Bubbles &bubbles;
  /// The terms' coefficients or velocities in order, then r, ∂r/∂u and m.
  Program coefficients;
  SourceMoments sources;
  InterfaceError interfaces;
  std::optional<KernelModel> kernel;
};
} // namespace slabfem
