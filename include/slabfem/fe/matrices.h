// Sparse matrices over the degrees of freedom, and their inverses. Each rank keeps the sum of its
// own cells' matrices, which the multifrontal method takes as it is, and deal.II's TrilinosWrappers
// summed over the ranks. Vectors are arrays of the owned entries. All but `add` is collective.
#pragma once

#include <slabfem/fe/dofs.h>

#include <complex>

namespace slabfem::fe
{
/// The sparsity pattern and the constraints that matrices share.
class MatrixPattern
{
public:
  /// The rows and columns that are fixed, by local index, are eliminated. `dofs` must outlive it.
  MatrixPattern(const Dofs &dofs, const std::vector<bool> &is_fixed);

  const Dofs &dofs;
  struct Data;
  std::shared_ptr<const Data> data;
};

class AssembledMatrix
{
public:
  /// The pattern must outlive it. If it `is_transposed`, so is each matrix that is added.
  explicit AssembledMatrix(const MatrixPattern &pattern, bool is_transposed = false);

  /// Adds a matrix on local degrees of freedom of one cell, or of one of `Dofs::face_dofs`.
  void add(std::span<const unsigned> dofs, const Matrix &given);
  /// After the last `add`.
  void compress();

  std::vector<double> diagonal() const;

  const MatrixPattern &pattern;
  struct Data;
  std::shared_ptr<Data> data;
};

/// Σ weight · matrix, for matrices of one pattern. If it is complex, it acts on vectors in which
/// real and imaginary parts alternate.
class CombinedMatrix
{
public:
  struct Term
  {
    std::complex<double> weight;
    const AssembledMatrix *matrix = nullptr;
  };

  /// Each owned row is scaled by its factor; where that is 0, it becomes the identity's.
  CombinedMatrix(const std::vector<Term> &terms, const std::vector<double> &row_factors);

  void apply(const double *x, double *y) const;

  bool is_complex;
  struct Data;
  std::shared_ptr<Data> data;
};

/// Exact or approximate. It keeps its matrix alive.
class MatrixInverse
{
public:
  virtual ~MatrixInverse() = default;
  virtual void apply(const double *b, double *x) = 0;
};

/// Throws a SolverFailure if the matrix is singular. Unless it is to be exact, it may have as few
/// as three digits.
std::unique_ptr<MatrixInverse> direct_inverse(const CombinedMatrix &matrix, bool is_exact = true);

/// One V-cycle of algebraic multigrid. Unless the matrix is elliptic, ILU is the smoother.
std::unique_ptr<MatrixInverse> multigrid_inverse(const CombinedMatrix &matrix, bool is_elliptic,
                                                 bool has_high_degree);

/// ILU on each rank, which nearly inverts a mass matrix.
std::unique_ptr<MatrixInverse> incomplete_inverse(const CombinedMatrix &matrix);
} // namespace slabfem::fe
