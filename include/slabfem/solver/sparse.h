// Distributed sparse matrices on Trilinos, with direct and algebraic multigrid inverses.
// Rank r owns the rows that follow rank r − 1's. Vectors are arrays of the owned entries.
#pragma once

#include <slabfem/base/communicator.h>

#include <cstdint>
#include <memory>
#include <vector>

class Epetra_CrsMatrix;

namespace slabfem
{
struct MatrixEntry
{
  std::uint64_t row = 0;
  std::uint64_t column = 0;
  double value = 0;
};

/// One rank's contribution to a matrix, in compressed rows over a local numbering.
struct LocalMatrix
{
  /// The global number of each local row and column; the owned ones come first, in order.
  std::vector<std::uint64_t> global;
  std::vector<std::size_t> starts{0};
  std::vector<unsigned> columns;
  std::vector<double> values;
};

/// Square. Constructors are collective, sum repeated entries, and accept other ranks' rows.
class SparseMatrix
{
public:
  SparseMatrix(const Communicator &communicator, unsigned n_owned, const LocalMatrix &local);
  SparseMatrix(const Communicator &communicator, unsigned n_owned,
               const std::vector<MatrixEntry> &entries);

  void apply(const double *x, double *y) const;

  const Communicator &communicator() const { return comm; }
  const std::shared_ptr<Epetra_CrsMatrix> &trilinos() const { return matrix; }

private:
  Communicator comm;
  std::shared_ptr<Epetra_CrsMatrix> matrix;
};

/// An exact or approximate inverse. It keeps its matrix alive.
class SparseInverse
{
public:
  virtual ~SparseInverse() = default;
  /// For `n_vectors` vectors that follow each other in memory. Collective.
  virtual void solve(const double *b, double *x, unsigned n_vectors = 1) const = 0;
};

/// LU factors from Amesos. Throws a SolverFailure if the matrix is singular.
std::unique_ptr<SparseInverse> factorise(const SparseMatrix &matrix);

/// One V-cycle of ML's smoothed aggregation, for a symmetric positive definite matrix.
std::unique_ptr<SparseInverse> algebraic_multigrid(const SparseMatrix &matrix, bool high_degree);

/// One V-cycle of ML with incomplete LU factors as the smoother. It costs more, and also serves
/// convection and jumps within cells.
std::unique_ptr<SparseInverse> robust_multigrid(const SparseMatrix &matrix, bool is_symmetric);

/// One V-cycle of ML for the matrix of low_order.h, for a caller that smooths on the first level
/// itself.
std::unique_ptr<SparseInverse> coarse_correction(const SparseMatrix &matrix, bool is_stretched,
                                                 bool has_hanging_nodes);
} // namespace slabfem
