#include <slabfem/base/error.h>
#include <slabfem/solver/sparse.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <numeric>

namespace slabfem
{
namespace
{
/// Where each rank's rows begin, and where the last rank's end.
std::vector<std::uint64_t> row_starts(const Communicator &communicator, std::uint64_t n_owned)
{
  std::vector<std::uint64_t> starts(communicator.size() + 1);
  MPI_Allgather(&n_owned, 1, MPI_UINT64_T, &starts[1], 1, MPI_UINT64_T, communicator.handle());
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  if (starts.back() > static_cast<std::uint64_t>(std::numeric_limits<int>::max()))
    throw RunError("an assembled matrix can have 2^31 rows at most");
  return starts;
}

/// Takes each entry to the owner of its row. The result is sorted by row.
std::vector<MatrixEntry> deliver(const Communicator &communicator,
                                 const std::vector<std::uint64_t> &starts,
                                 const std::vector<MatrixEntry> &entries)
{
  std::vector<MatrixEntry> own;
  std::map<int, std::vector<char>> messages;
  for (const MatrixEntry &entry : entries)
  {
    const auto owner = static_cast<int>(std::upper_bound(starts.begin(), starts.end(), entry.row) -
                                        starts.begin() - 1);
    const char *bytes = reinterpret_cast<const char *>(&entry);
    if (owner == communicator.rank())
      own.push_back(entry);
    else
      messages[owner].insert(messages[owner].end(), bytes, bytes + sizeof(entry));
  }
  for (const auto &[sender, message] : communicator.exchange(messages))
  {
    const std::size_t before = own.size();
    own.resize(before + message.size() / sizeof(MatrixEntry));
    std::memcpy(&own[before], message.data(), message.size());
  }
  std::stable_sort(own.begin(), own.end(),
                   [](const MatrixEntry &a, const MatrixEntry &b) { return a.row < b.row; });
  return own;
}

/// The sum of the owned rows of `local`, which may have no rows, and of `entries`.
std::shared_ptr<Epetra_CrsMatrix> build(const Communicator &communicator, unsigned n_owned,
                                        const LocalMatrix &local,
                                        const std::vector<MatrixEntry> &entries)
{
  const auto starts = row_starts(communicator, n_owned);
  const std::uint64_t first = starts[communicator.rank()];
  const std::vector<MatrixEntry> extra = deliver(communicator, starts, entries);
  const bool has_rows = local.starts.size() > 1;

  std::vector<int> lengths(n_owned + 1);
  for (unsigned row = 0; has_rows && row < n_owned; ++row)
    lengths[row] = static_cast<int>(local.starts[row + 1] - local.starts[row]);
  for (const MatrixEntry &entry : extra)
    ++lengths[entry.row - first];

  const Epetra_Map map(static_cast<int>(starts.back()), static_cast<int>(n_owned), 0,
                       Epetra_MpiComm(communicator.handle()));
  auto matrix = std::make_shared<Epetra_CrsMatrix>(Copy, map, lengths.data(), true);
  std::vector<int> columns;
  std::vector<double> values;
  auto next = extra.begin();
  for (unsigned row = 0; row < n_owned; ++row)
  {
    columns.clear();
    values.clear();
    if (has_rows)
      for (std::size_t k = local.starts[row]; k < local.starts[row + 1]; ++k)
      {
        columns.push_back(static_cast<int>(local.global[local.columns[k]]));
        values.push_back(local.values[k]);
      }
    for (; next != extra.end() && next->row == first + row; ++next)
    {
      columns.push_back(static_cast<int>(next->column));
      values.push_back(next->value);
    }
    if (!columns.empty())
      matrix->InsertGlobalValues(static_cast<int>(first + row), static_cast<int>(columns.size()),
                                 values.data(), columns.data());
  }
  matrix->FillComplete();
  return matrix;
}
} // namespace

SparseMatrix::SparseMatrix(const Communicator &communicator, unsigned n_owned,
                           const LocalMatrix &local)
    : comm(communicator)
{
  std::vector<MatrixEntry> foreign;
  for (std::size_t row = n_owned; row + 1 < local.starts.size(); ++row)
    for (std::size_t k = local.starts[row]; k < local.starts[row + 1]; ++k)
      foreign.push_back({local.global[row], local.global[local.columns[k]], local.values[k]});
  matrix = build(communicator, n_owned, local, foreign);
}

SparseMatrix::SparseMatrix(const Communicator &communicator, unsigned n_owned,
                           const std::vector<MatrixEntry> &entries)
    : comm(communicator), matrix(build(communicator, n_owned, {}, entries))
{
}

void SparseMatrix::apply(const double *x, double *y) const
{
  const Epetra_Vector source(View, matrix->DomainMap(), const_cast<double *>(x));
  Epetra_Vector result(View, matrix->RangeMap(), y);
  matrix->Multiply(false, source, result);
}
} // namespace slabfem
