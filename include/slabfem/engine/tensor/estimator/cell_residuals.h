// The residual of a solved slab against each cell's bubbles and the scheme's test functions in
// time: the strong residual inside the cell, and the cell's share of the jumps of the flux on its
// faces.
#pragma once

#include <slabfem/engine/tensor/estimator/bubbles.h>
#include <slabfem/engine/tensor/estimator/cell_model.h>
#include <slabfem/engine/tensor/estimator/interface_error.h>
#include <slabfem/engine/tensor/estimator/source_moments.h>

namespace slabfem::tensor
{
struct CellResiduals
{
  /// Indexed [batch][row][bubble]. The rows are the stages of each field's equation.
  std::vector<Batch> moments;
  /// Each field in its own equation.
  CellModels models;
  /// By field: the one with which it exchanges second derivatives, if any, and that field's terms
  /// in its equation. Other couplings are weak at the bubbles' scale.
  std::vector<std::optional<unsigned>> partners;
  CellModels couplings;
  KernelModel kernel;
  Aliasing aliasing;
  /// By cell: the squared H1 norm, averaged over the slab, of what Q_p misses of Dirichlet data,
  /// and of kinks at jumps of the diffusion.
  std::vector<double> data_errors, interface_errors;
  /// The part of the first that is of degree p + 2.
  std::vector<double> highest_data_errors;
};

class ResidualEvaluator
{
public:
  /// The arguments must outlive it.
  ResidualEvaluator(const SlabContext &context, const Bubbles &bubbles);

  /// Collective.
  CellResiduals evaluate(const TensorSlab &solved, const InteriorFaces &faces);

private:
  class Pass;

  const Bubbles &bubbles;
  /// The linear blocks that do not depend on t, whose test in time is taken first; and their
  /// coefficients, then the memory's.
  std::vector<FormBlock> steady;
  Program coefficients;
  /// All other terms, and those under d/dt.
  std::array<CompiledTerms, 2> pointwise;
  std::vector<std::optional<unsigned>> partners;
  SourceMoments sources;
  InterfaceError interfaces;
  std::optional<KernelModel> kernel;
};
} // namespace slabfem::tensor
