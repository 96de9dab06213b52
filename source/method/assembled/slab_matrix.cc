#include <slabfem/method/assembled/slab_matrix.h>

#include <numeric>

namespace slabfem::assembled
{
namespace
{
/// One unknown's share in one of a cell's basis functions.
struct Share
{
  unsigned function = 0;
  unsigned entry = 0;
  double weight = 0;
};

std::vector<Share> free_shares(const Space &space, const Vector &is_fixed, std::size_t cell)
{
  const Numbering &numbering = *space.numbering;
  const unsigned width = space.element.size();
  const unsigned n_free = numbering.n_owned + numbering.n_ghosts();
  std::vector<Share> shares;
  for (unsigned i = 0; i < width; ++i)
  {
    const auto add = [&](unsigned entry, double weight)
    {
      if (is_fixed[entry] == 0)
        shares.push_back({i, entry, weight * space.factor(cell * width + i)});
    };
    const unsigned entry = numbering.cell_indices[cell * width + i];
    if (entry < n_free)
      add(entry, 1);
    else
      for (unsigned k = numbering.constraint_starts[entry - n_free];
           k < numbering.constraint_starts[entry - n_free + 1]; ++k)
        add(numbering.constraint_masters[k], numbering.constraint_weights[k]);
  }
  return shares;
}

/// Calls `visit` with the local row, column and value of each contribution.
template <typename Visit>
void for_each_entry(const Space &space, const Vector &is_fixed, unsigned n,
                    const Vector &cell_matrices, Visit visit)
{
  const std::size_t size = std::size_t{n} * space.element.size();
  for (std::size_t cell = 0; cell < space.cells().size(); ++cell)
  {
    const std::vector<Share> shares = free_shares(space, is_fixed, cell);
    for (const Share &test : shares)
      for (unsigned i = 0; i < n; ++i)
      {
        const double *row = &cell_matrices[(cell * size + test.function * n + i) * size];
        for (const Share &trial : shares)
          for (unsigned j = 0; j < n; ++j)
            if (const double value = row[trial.function * n + j]; value != 0)
              visit(test.entry * n + i, trial.entry * n + j, test.weight * trial.weight * value);
      }
  }
  for (unsigned row = 0; row < n * space.numbering->n_owned; ++row)
    if (is_fixed[row / n] != 0)
      visit(row, row, 1.);
}
} // namespace

SparseMatrix slab_matrix(const Space &space, const Vector &is_fixed, unsigned n_stages,
                         const Vector &cell_matrices)
{
  const Numbering &numbering = *space.numbering;
  LocalMatrix local;
  local.global.resize(std::size_t{n_stages} * numbering.n_owned);
  std::iota(local.global.begin(), local.global.end(), n_stages * numbering.first_owned);
  for (const std::uint64_t ghost : numbering.ghosts)
    for (unsigned i = 0; i < n_stages; ++i)
      local.global.push_back(ghost * n_stages + i);

  local.starts.resize(local.global.size() + 1);
  for_each_entry(space, is_fixed, n_stages, cell_matrices,
                 [&](unsigned row, unsigned, double) { ++local.starts[row + 1]; });
  std::partial_sum(local.starts.begin(), local.starts.end(), local.starts.begin());
  local.columns.resize(local.starts.back());
  local.values.resize(local.starts.back());
  std::vector<std::size_t> next = local.starts;
  for_each_entry(space, is_fixed, n_stages, cell_matrices,
                 [&](unsigned row, unsigned column, double value)
                 {
                   local.columns[next[row]] = column;
                   local.values[next[row]++] = value;
                 });
  return {space.cells().communicator, n_stages * numbering.n_owned, local};
}
} // namespace slabfem::assembled
