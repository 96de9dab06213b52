// The inverses that Trilinos gives, through deal.II's TrilinosWrappers.
#include "matrix_data.h"

#include <slabfem/base/error.h>

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace slabfem::fe
{
namespace
{
namespace trilinos = dealii::TrilinosWrappers;
using GlobalIndex = dealii::types::global_dof_index;

/// KLU works on one rank and has no dense kernels, but while the factors are thin it is faster than
/// MUMPS. The work is estimated as the entries times the size of a separator.
constexpr double most_work_for_klu = 1e8;

/// Of the first `n` degrees of freedom, with `width` rows each.
dealii::IndexSet rows_of(const Dofs &dofs, std::size_t n, unsigned width)
{
  dealii::IndexSet rows(width * dofs.n_global);
  if (dofs.n_owned > 0)
    rows.add_range(width * dofs.global_indices[0], width * (dofs.global_indices[0] + dofs.n_owned));
  for (std::size_t ghost = dofs.n_owned; ghost < n; ++ghost)
    rows.add_range(width * dofs.global_indices[ghost], width * (dofs.global_indices[ghost] + 1));
  rows.compress();
  return rows;
}

/// Factors for the rows and for the columns, by local degree of freedom.
struct Scaling
{
  explicit Scaling(const Dofs &dofs) : rows(dofs.n_local(), 1), columns(rows) {}

  LocalVector rows, columns;
};

/// Brings all rows and columns to about the same size, by Ruiz's iteration. Else the fields' units
/// would choose the pivots.
Scaling equilibration(const CombinedMatrix::Data &matrix)
{
  // Each halves the decades between the sizes.
  constexpr unsigned n_steps = 6;
  Scaling scaling(matrix.dofs);
  const auto divide = [&](LocalVector &factors, LocalVector &sums)
  {
    matrix.dofs.compress(sums);
    matrix.dofs.update_ghosts(sums);
    for (std::size_t dof = 0; dof < sums.size(); ++dof)
      if (std::isnormal(sums[dof]))
        factors[dof] = std::ldexp(factors[dof], -std::ilogb(sums[dof]) / 2);
  };
  for (unsigned step = 0; step < n_steps; ++step)
  {
    LocalVector of_rows = matrix.dofs.create_vector();
    LocalVector of_columns = of_rows;
    for (unsigned row = 0; row < of_rows.size(); ++row)
      for (std::size_t k = matrix.columns.starts[row]; k < matrix.columns.starts[row + 1]; ++k)
      {
        const unsigned column = matrix.columns.items[k];
        const std::complex<double> entry = matrix.entry(k);
        const double size = (std::abs(entry.real()) + std::abs(entry.imag())) * scaling.rows[row] *
                            scaling.columns[column];
        of_rows[row] += size;
        of_columns[column] += size;
      }
    divide(scaling.rows, of_rows);
    divide(scaling.columns, of_columns);
  }
  return scaling;
}

/// Calls `use(row, columns, values)` for this rank's share of each row, with global indices that
/// ascend. A complex entry is a real block of two rows and columns.
template <class Use>
void for_each_row(const CombinedMatrix::Data &matrix, const Scaling &scaling, const Use &use)
{
  const std::vector<std::uint64_t> &globals = matrix.dofs.global_indices;
  const unsigned width = matrix.width;
  std::vector<std::pair<GlobalIndex, std::complex<double>>> entries;
  std::vector<GlobalIndex> columns;
  std::vector<double> values;
  for (unsigned row = 0; row < globals.size(); ++row)
  {
    entries.clear();
    if (!matrix.is_solved[row] && row < matrix.dofs.n_owned)
      entries.emplace_back(globals[row], scaling.rows[row] * scaling.columns[row]);
    for (std::size_t k = matrix.columns.starts[row]; k < matrix.columns.starts[row + 1]; ++k)
    {
      const unsigned column = matrix.columns.items[k];
      entries.emplace_back(globals[column],
                           scaling.rows[row] * scaling.columns[column] * matrix.entry(k));
    }
    std::ranges::sort(entries, {}, [](const auto &entry) { return entry.first; });
    for (unsigned part = 0; part < width && !entries.empty(); ++part)
    {
      columns.clear();
      values.clear();
      for (const auto &[column, value] : entries)
        for (unsigned other = 0; other < width; ++other)
        {
          columns.push_back(width * column + other);
          values.push_back(part == other ? value.real() : part == 0 ? -value.imag() : value.imag());
        }
      use(width * globals[row] + part, columns, values);
    }
  }
}

/// A matrix, summed over the ranks, with two vectors for it.
struct Distributed
{
  Distributed(const CombinedMatrix::Data &local, Scaling factors)
      : communicator(local.dofs.cells->communicator), dim(local.dofs.cells->dim),
        width(local.width), scaling(std::move(factors))
  {
    const dealii::IndexSet owned = rows_of(local.dofs, local.dofs.n_owned, local.width);
    const dealii::IndexSet relevant = rows_of(local.dofs, local.dofs.n_local(), local.width);
    dealii::DynamicSparsityPattern pattern(owned.size(), owned.size(), relevant);
    for_each_row(local, scaling,
                 [&](GlobalIndex row, const auto &columns, const auto &)
                 { pattern.add_entries(row, columns.begin(), columns.end(), true); });
    if (communicator.size() > 1)
      dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, communicator.handle(),
                                                         relevant);
    matrix.reinit(owned, owned, pattern, communicator.handle());
    for_each_row(local, scaling,
                 [&](GlobalIndex row, const auto &columns, const auto &values)
                 { matrix.add(row, columns, values, false); });
    matrix.compress(dealii::VectorOperation::add);
    right.reinit(owned, communicator.handle());
    left.reinit(right);
  }

  /// Takes `right` from b, and `left` to x.
  void pass(const double *b, double *x, const std::function<void()> &operation)
  {
    const std::size_t n = right.locally_owned_size();
    double *scaled = right.begin();
    for (std::size_t k = 0; k < n; ++k)
      scaled[k] = scaling.rows[k / width] * b[k];
    operation();
    const double *solution = left.begin();
    for (std::size_t k = 0; k < n; ++k)
      x[k] = scaling.columns[k / width] * solution[k];
  }

  Communicator communicator;
  unsigned dim, width;
  Scaling scaling;
  trilinos::SparseMatrix matrix;
  trilinos::MPI::Vector right, left;
};

class Factors : public MatrixInverse
{
public:
  explicit Factors(const CombinedMatrix &combined)
      : data(*combined.data, equilibration(*combined.data))
  {
    const double separator = std::pow(data.matrix.m(), 1 - 1.0 / data.dim);
    const bool is_large = separator * data.matrix.n_nonzero_elements() > most_work_for_klu;
    // MUMPS gives up if pivoting adds much fill, and Trilinos may have been built without it.
    if (!(is_large && data.dim > 1 && factorise("Amesos_Mumps")) && !factorise("Amesos_Klu"))
      throw SolverFailure("the direct solver could not factorise the matrix: it is singular, or "
                          "its factors do not fit in memory");
  }

  void apply(const double *b, double *x) override
  {
    data.pass(b, x, [&] { solver->solve(data.left, data.right); });
  }

private:
  bool factorise(const std::string &name)
  {
    solver.emplace(control, trilinos::SolverDirect::AdditionalData(false, name));
    bool has_failed = false;
    try
    {
      solver->initialize(data.matrix);
    }
    catch (const dealii::ExceptionBase &)
    {
      has_failed = true;
    }
    return !data.communicator.any(has_failed);
  }

  Distributed data;
  dealii::SolverControl control{1, 1, false, false};
  std::optional<trilinos::SolverDirect> solver;
};

template <class Preconditioner>
class Approximation : public MatrixInverse
{
public:
  Approximation(const CombinedMatrix &combined, const typename Preconditioner::AdditionalData &how)
      : data(*combined.data, Scaling(combined.data->dofs))
  {
    preconditioner.initialize(data.matrix, how);
  }

  void apply(const double *b, double *x) override
  {
    data.pass(b, x, [&] { preconditioner.vmult(data.left, data.right); });
  }

private:
  Distributed data;
  Preconditioner preconditioner;
};
} // namespace

std::unique_ptr<MatrixInverse> pivoted_inverse(const CombinedMatrix &matrix)
{
  return std::make_unique<Factors>(matrix);
}

std::unique_ptr<MatrixInverse> multigrid_inverse(const CombinedMatrix &matrix, bool is_elliptic,
                                                 bool has_high_degree)
{
  trilinos::PreconditionAMG::AdditionalData how;
  how.elliptic = is_elliptic;
  how.higher_order_elements = true;
  how.aggregation_threshold = has_high_degree ? 0.02 : 0.01;
  how.smoother_sweeps = !is_elliptic ? 1 : has_high_degree ? 3 : 2;
  how.smoother_type = is_elliptic ? "Chebyshev" : "ILU";
  how.smoother_overlap = is_elliptic ? 0 : 1;
  return std::make_unique<Approximation<trilinos::PreconditionAMG>>(matrix, how);
}

std::unique_ptr<MatrixInverse> incomplete_inverse(const CombinedMatrix &matrix)
{
  return std::make_unique<Approximation<trilinos::PreconditionILU>>(
      matrix, trilinos::PreconditionILU::AdditionalData());
}
} // namespace slabfem::fe
