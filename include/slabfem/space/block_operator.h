// A matrix-free operator between block vectors: a sum of Kronecker products T ⊗ S, where T is a
// small matrix in time and S a spatial form. A coefficient that varies in time has one channel
// for each time quadrature point:  Σ_c (test[:, c] · trial[c, :]) ⊗ S(coefficient_c).
#pragma once

#include <slabfem/space/boundary_quadrature.h>
#include <slabfem/space/box_terms.h>
#include <slabfem/space/cell_kernel.h>
#include <slabfem/space/coefficient.h>

#include <optional>

namespace slabfem
{
enum class Pairing
{
  /// (c u, v)
  mass,
  /// (c ∇u, ∇v)
  diffusion,
  /// (b·∇u, v)
  convection,
  /// (b u, ∇v)
  drift,
  /// (c, v), whatever the input
  load
};

/// The small matrices of a term: channel × input block, and output block × channel.
struct Channels
{
  Matrix trial;
  Matrix test;

  /// For one coefficient that serves all channels.
  static Channels kronecker(const Matrix &time) { return {time, Matrix::identity(time.rows)}; }
};

class BlockOperator
{
public:
  /// The space and the kernel must outlive the operator.
  BlockOperator(const Space &space, CellKernel &kernel, unsigned n_inputs, unsigned n_outputs);

  /// With one coefficient, or one for each channel.
  void add(Pairing pairing, const Channels &channels, std::vector<SampledCoefficient> coefficients);
  /// ⟨c u, v⟩ on the faces of a quadrature, which must outlive the operator. Only one such term.
  void add_boundary_mass(const BoundaryQuadrature &quadrature, const Channels &channels,
                         std::vector<std::vector<double>> coefficients);
  /// Tests the cell terms with v + s·∇v. Call it before `add`.
  void set_streamline(const std::optional<SampledCoefficient> &s) { streamline = s; }

  /// Expands `source`, of which the leading blocks are used. Dirichlet rows of `result` are zero.
  void apply(BlockVector &source, BlockVector &result) const;

  /// The cell terms on one batch, between arrays indexed [block][node]. Overwrites `in`.
  void apply_on_batch(unsigned batch, Batch *in, Batch *out) const;
  /// Adds the boundary term of one cell to its matrix, indexed [block][node][block][node].
  void add_boundary_matrix(unsigned cell, double *matrix) const;

  const Space &space;
  const unsigned n_inputs;
  const unsigned n_outputs;

private:
  struct CellTerm
  {
    Pairing pairing;
    AxisMatrix trial, test;
    std::vector<SampledCoefficient> coefficients;
  };

  void apply_at_points(unsigned batch, const Batch *in, Batch *out) const;
  void apply_term(const CellTerm &term, unsigned batch) const;
  void apply_on_boundary(const BlockVector &source, BlockVector &result) const;

  CellKernel &kernel;
  std::optional<BoxTerms> box_terms;
  std::vector<CellTerm> cell_terms;
  std::optional<SampledCoefficient> streamline;
  bool reads_gradients = false;
  bool has_fluxes = false;

  const BoundaryQuadrature *boundary = nullptr;
  Channels boundary_channels;
  std::vector<std::vector<double>> boundary_coefficients;

  mutable std::vector<Batch> nodal_in, nodal_out, values, gradients, tested, fluxes, mixed,
      weighted;
};
} // namespace slabfem
