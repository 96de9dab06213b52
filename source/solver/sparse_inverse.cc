#include <slabfem/base/error.h>
#include <slabfem/solver/sparse.h>

#include <Amesos.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_MultiVector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <algorithm>

namespace slabfem
{
namespace
{
/// Copies arrays in and out of Trilinos's vectors, which cannot view the arrays of empty ranks.
class TrilinosInverse : public SparseInverse
{
public:
  explicit TrilinosInverse(const SparseMatrix &matrix) : matrix(matrix.trilinos()) {}

  void solve(const double *b, double *x, unsigned n_vectors) const final
  {
    const auto count = static_cast<int>(n_vectors);
    if (!right || right->NumVectors() != count)
    {
      right = std::make_unique<Epetra_MultiVector>(matrix->RangeMap(), count);
      left = std::make_unique<Epetra_MultiVector>(matrix->DomainMap(), count);
    }
    const std::size_t n = matrix->NumMyRows();
    for (int v = 0; v < count; ++v)
      std::copy_n(b + v * n, n, (*right)[v]);
    invert(*right, *left);
    for (int v = 0; v < count; ++v)
      std::copy_n((*left)[v], n, x + v * n);
  }

protected:
  virtual void invert(Epetra_MultiVector &b, Epetra_MultiVector &x) const = 0;

  std::shared_ptr<Epetra_CrsMatrix> matrix;

private:
  mutable std::unique_ptr<Epetra_MultiVector> right, left;
};

/// KLU works on one rank and has no dense kernels, but it starts and solves much faster than MUMPS
/// while the factors are thin.
constexpr double most_work_for_klu = 1e8;

/// Grows with the operations of a factorisation: entries times the mean width of a row, which stays
/// small in 1D however many rows there are.
double estimate_work(const SparseMatrix &sparse)
{
  const Epetra_CrsMatrix &matrix = *sparse.trilinos();
  double widths = 0;
  for (int row = 0; row < matrix.NumMyRows(); ++row)
  {
    int length = 0;
    int *columns = nullptr;
    matrix.Graph().ExtractMyRowView(row, length, columns);
    int widest = 0;
    for (int k = 0; k < length; ++k)
      widest = std::max(widest, std::abs(matrix.GCID(columns[k]) - matrix.GRID(row)));
    widths += widest;
  }
  const double width = sparse.communicator().sum(widths) / std::max(1, matrix.NumGlobalRows());
  return width < 64 ? 0 : width * static_cast<double>(matrix.NumGlobalNonzeros64());
}

class Factors : public TrilinosInverse
{
public:
  explicit Factors(const SparseMatrix &sparse) : TrilinosInverse(sparse)
  {
    Amesos factory;
    const bool is_large = estimate_work(sparse) > most_work_for_klu;
    problem.SetOperator(matrix.get());
    solver.reset(factory.Create(is_large && factory.Query("Mumps") ? "Mumps" : "Klu", problem));
    Teuchos::ParameterList parameters;
    parameters.set("OutputLevel", 0);
    parameters.set("MaxProcs", -3);
    // MUMPS: no messages, and room for the fill that pivoting adds.
    parameters.sublist("mumps").set("ICNTL(1)", -1).set("ICNTL(14)", 100);
    solver->SetParameters(parameters);
    if (sparse.communicator().any(solver->SymbolicFactorization() != 0) ||
        sparse.communicator().any(solver->NumericFactorization() != 0))
      throw SolverFailure("the direct solver could not factorise the matrix: it is singular, or "
                          "its factors do not fit in memory");
  }

private:
  void invert(Epetra_MultiVector &b, Epetra_MultiVector &x) const override
  {
    problem.SetRHS(&b);
    problem.SetLHS(&x);
    solver->Solve();
  }

  mutable Epetra_LinearProblem problem;
  std::unique_ptr<Amesos_BaseSolver> solver;
};

class Cycle : public TrilinosInverse
{
public:
  Cycle(const SparseMatrix &sparse, Teuchos::ParameterList parameters) : TrilinosInverse(sparse)
  {
    parameters.set("ML output", 0);
    parameters.set("max levels", 12);
    parameters.set("aggregation: type", "Uncoupled");
    parameters.set("coarse: type", "Amesos-KLU");
    // Aggregates do not cross ranks, so the coarsest level has a few rows for each.
    parameters.set("coarse: max size", std::max(200, 4 * sparse.communicator().size()));
    parameters.set("initialize random seed", true);
    cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*matrix, parameters);
  }

private:
  void invert(Epetra_MultiVector &b, Epetra_MultiVector &x) const override
  {
    cycle->ApplyInverse(b, x);
  }

  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};

Teuchos::ParameterList chebyshev_cycle(int sweeps, double threshold)
{
  Teuchos::ParameterList parameters;
  ML_Epetra::SetDefaults("SA", parameters);
  parameters.set("smoother: type", "Chebyshev");
  parameters.set("smoother: sweeps", sweeps);
  parameters.set("smoother: Chebyshev alpha", 10.0);
  parameters.set("aggregation: threshold", threshold);
  return parameters;
}

Teuchos::ParameterList ilu_cycle(bool is_symmetric, double threshold, double fill)
{
  Teuchos::ParameterList parameters;
  ML_Epetra::SetDefaults(is_symmetric ? "SA" : "NSSA", parameters);
  parameters.set("energy minimization: enable", false);
  parameters.set("aggregation: damping factor", is_symmetric ? 4.0 / 3 : 0.0);
  parameters.set("aggregation: threshold", threshold);
  parameters.set("prec type", "MGV");
  parameters.set("smoother: type", "ILU");
  parameters.set("smoother: sweeps", 1);
  parameters.set("smoother: pre or post", "both");
  parameters.set("smoother: ifpack overlap", 1);
  // The unknowns are numbered for SIMD, in an order that spoils incomplete factors. Ifpack
  // reorders on several ranks only.
  parameters.sublist("smoother: ifpack list").set("schwarz: reordering type", "rcm");
  parameters.set("smoother: ifpack level-of-fill", fill);
  return parameters;
}
} // namespace

std::unique_ptr<SparseInverse> factorise(const SparseMatrix &matrix)
{
  return std::make_unique<Factors>(matrix);
}

std::unique_ptr<SparseInverse> algebraic_multigrid(const SparseMatrix &matrix, bool high_degree)
{
  return std::make_unique<Cycle>(matrix,
                                 high_degree ? chebyshev_cycle(3, 0.02) : chebyshev_cycle(2, 0.01));
}

std::unique_ptr<SparseInverse> robust_multigrid(const SparseMatrix &matrix, bool is_symmetric)
{
  return std::make_unique<Cycle>(matrix, ilu_cycle(is_symmetric, is_symmetric ? 0.02 : 0, 1));
}

std::unique_ptr<SparseInverse> coarse_correction(const SparseMatrix &matrix, bool is_stretched,
                                                 bool has_hanging_nodes)
{
  // A high threshold makes aggregates follow the short edges. Hanging nodes tie those lines
  // together in a way that aggregates miss, and that ILU partly makes up for.
  if (is_stretched && has_hanging_nodes)
    return std::make_unique<Cycle>(matrix, ilu_cycle(true, 0.08, 0));
  return std::make_unique<Cycle>(
      matrix,
      chebyshev_cycle(2, is_stretched ? 0.15 : 0.02).set("smoother: type (level 0)", "do-nothing"));
}
} // namespace slabfem
