// The multifrontal factors of an assembled matrix, made exact by iterative refinement.
#include "matrix_data.h"

#include <slabfem/solver/v_cycle.h>

#include <cmath>
#include <random>

namespace slabfem::fe
{
namespace
{
/// What one solve may leave of an error. Rounding alone leaves about 1e-6.
constexpr double largest_contraction = 1e-3;
/// What an exact solve leaves.
constexpr double exact_contraction = 1e-11;

/// Sums over the ranks, for owners and ghosts.
void sum_over_ranks(const Dofs &dofs, LocalVector &values)
{
  dofs.compress(values);
  dofs.update_ghosts(values);
}

Lists<unsigned> solved_cliques(const CombinedMatrix::Data &matrix)
{
  const Lists<unsigned> &all = matrix.pattern->cliques;
  Lists<unsigned> result;
  for (std::size_t k = 0; k < all.size(); ++k, result.end_list())
    std::ranges::copy_if(all[k], std::back_inserter(result.items),
                         [&](unsigned dof) { return matrix.is_solved[dof]; });
  return result;
}

std::vector<bool> has_zero_diagonal(const CombinedMatrix::Data &matrix)
{
  LocalVector counts = matrix.dofs.create_vector();
  for (unsigned row = 0; row < counts.size(); ++row)
    counts[row] = static_cast<double>(std::ranges::count(matrix.columns[row], row));
  sum_over_ranks(matrix.dofs, counts);
  std::vector<bool> result(counts.begin(), counts.end());
  result.flip();
  return result;
}

CellGraph graph_of(const CombinedMatrix::Data &matrix, const Lists<unsigned> &cliques)
{
  const Dofs &dofs = matrix.dofs;
  CellGraph graph(*dofs.cells);
  // A face lies at a cell that has its first degree of freedom.
  std::vector<unsigned> cell_of(dofs.n_local());
  for (unsigned cell = 0; cell < dofs.cells->size() && !dofs.face_dofs.empty(); ++cell)
    for (const unsigned dof : dofs.on_cell(cell))
      cell_of[dof] = cell;
  for (const std::vector<unsigned> &both : dofs.face_dofs)
    graph.centres.push_back(Point(graph.centres[cell_of[both.front()]]));
  graph.unknowns_of = [&](unsigned clique) { return cliques[clique]; };
  graph.cell_size = dofs.dofs_per_cell;
  graph.n_owned = dofs.n_owned;
  graph.first_owned = dofs.n_owned > 0 ? dofs.global_indices[0] : 0;
  graph.ghosts.assign(dofs.global_indices.begin() + dofs.n_owned, dofs.global_indices.end());
  graph.sum_over_ranks = [&](LocalVector &values) { sum_over_ranks(dofs, values); };
  graph.is_late = has_zero_diagonal(matrix);
  return graph;
}

class FrontalInverse : public MatrixInverse
{
public:
  FrontalInverse(const CombinedMatrix &combined, const Lists<unsigned> &cliques)
      : matrix(combined), communicator(combined.data->dofs.cells->communicator),
        width(combined.data->width), size(width * combined.data->dofs.n_owned),
        tree(graph_of(*combined.data, cliques), Structure::general)
  {
    [[maybe_unused]] const FlushSubnormals flush;
    const CombinedMatrix::Data &data = *combined.data;
    // Each entry goes with the first clique that has its row and its column.
    std::vector<char> is_taken(data.columns.items.size());
    std::vector<unsigned> last_clique(data.dofs.n_local(), -1U);
    std::vector<std::complex<double>> entries;
    std::vector<unsigned> columns;
    tree.factorise(
        [&](unsigned clique, std::span<const unsigned> places, FrontalMatrix &front)
        {
          for (const unsigned dof : cliques[clique])
            last_clique[dof] = clique;
          for (const unsigned row : cliques[clique])
          {
            entries.resize(data.columns[row].size());
            columns.resize(entries.size());
            std::size_t n = 0;
            for (std::size_t k = data.columns.starts[row]; k < data.columns.starts[row + 1]; ++k)
              if (const unsigned column = data.columns.items[k];
                  last_clique[column] == clique && std::exchange(is_taken[k], 1) == 0)
              {
                entries[n] = data.entry(k);
                columns[n++] = places[column];
              }
            front.add(entries.data(), places.subspan(row, 1), {columns.data(), n});
          }
        });
  }

  /// Of the error by one step of refinement. The first step shows the fields' units, so it is the
  /// second that counts.
  double contraction()
  {
    std::minstd_rand random(1 + communicator.rank());
    std::vector<double> error(size), product(size), solution(size);
    for (const unsigned dof : tree.owned_unknowns())
      error[width * dof] = std::uniform_real_distribution(-1.0, 1.0)(random);
    std::array<double, 2> squares{};
    for (double &square : squares)
    {
      matrix->apply(error.data(), product.data());
      solve(product.data(), solution.data());
      add_scaled(error.data(), -1, solution.data(), size);
      square = communicator.sum(dot(error.data(), error.data(), size));
    }
    return squares[0] == 0 ? 0 : std::sqrt(squares[1] / squares[0]);
  }

  void set_solves(unsigned n)
  {
    n_solves = n;
    if (n == 1)
      matrix.reset();
  }

  void apply(const double *b, double *x) override
  {
    solve(b, x);
    for (unsigned k = 1; k < n_solves; ++k)
    {
      defect.resize(size);
      matrix->apply(x, defect.data());
      add_scaled(defect.data(), -1, b, size);
      solve(defect.data(), defect.data());
      add_scaled(x, -1, defect.data(), size);
    }
  }

private:
  /// The rows of the identity must have zeros in b.
  void solve(const double *b, double *x)
  {
    // Single precision has a small range.
    double largest = std::numeric_limits<double>::min();
    for (std::size_t k = 0; k < size; ++k)
      largest = std::max(largest, std::abs(b[k]));
    largest = communicator.max(largest);
    for (const unsigned dof : tree.owned_unknowns())
      tree.values[dof] = std::complex(b[width * dof], width == 2 ? b[2 * dof + 1] : 0) / largest;
    {
      [[maybe_unused]] const FlushSubnormals flush;
      tree.solve();
    }
    if (x != b)
      std::copy_n(b, size, x);
    for (const unsigned dof : tree.owned_unknowns())
    {
      x[width * dof + width - 1] = largest * tree.values[dof].imag();
      x[width * dof] = largest * tree.values[dof].real();
    }
  }

  std::optional<CombinedMatrix> matrix;
  Communicator communicator;
  std::size_t width, size;
  FrontalTree tree;
  unsigned n_solves = 1;
  std::vector<double> defect;
};
} // namespace

std::unique_ptr<MatrixInverse> frontal_inverse(const CombinedMatrix &matrix, bool is_exact)
{
  auto result = std::make_unique<FrontalInverse>(matrix, solved_cliques(*matrix.data));
  const double contraction = result->contraction();
  if (!(contraction <= largest_contraction))
    return nullptr;
  const double n_solves = std::ceil(std::log(exact_contraction) / std::log(contraction));
  result->set_solves(is_exact ? static_cast<unsigned>(std::max(2.0, n_solves)) : 1);
  return result;
}
} // namespace slabfem::fe
