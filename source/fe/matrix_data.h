// What the classes of fe/matrices.h hold. Rows and columns go by local index, ghosts included, and
// the matrix is the sum over the ranks.
#pragma once

#include <slabfem/fe/matrices.h>

namespace slabfem::fe
{
/// Lists that follow each other in one array.
template <class T>
struct Lists
{
  std::span<const T> operator[](std::size_t k) const
  {
    return {items.data() + starts[k], items.data() + starts[k + 1]};
  }
  std::size_t size() const { return starts.size() - 1; }
  void end_list() { starts.push_back(items.size()); }

  std::vector<std::size_t> starts{0};
  std::vector<T> items;
};

struct MatrixPattern::Data
{
  /// For each degree of freedom, the free ones that it is a sum of, with their weights.
  Lists<std::pair<unsigned, double>> links;
  /// For each cell, and then each interior face, the free ones that it couples.
  Lists<unsigned> cliques;
  /// By row, in no order.
  Lists<unsigned> columns;
  /// Whether factors without pivoting have failed for a matrix of this pattern.
  mutable bool needs_pivoting = false;
};

struct AssembledMatrix::Data
{
  /// As the pattern's columns.
  std::vector<double> values;
  /// For `add`: by column, its place in the current row.
  std::vector<unsigned> places;
  bool is_transposed = false;
};

struct CombinedMatrix::Data
{
  const Dofs &dofs;
  std::shared_ptr<const MatrixPattern::Data> pattern;
  /// The numbers an entry: 2 if it is complex.
  unsigned width;
  /// The other rows are the identity's, and have no entries here.
  std::vector<bool> is_solved{};
  /// Of the entries that are not zero.
  Lists<unsigned> columns{};
  std::vector<double> values{};

  std::complex<double> entry(std::size_t k) const
  {
    return width == 1 ? values[k] : std::complex(values[2 * k], values[2 * k + 1]);
  }
};

/// By the multifrontal method, which does not pivot; null if that leaves it too inaccurate.
std::unique_ptr<MatrixInverse> frontal_inverse(const CombinedMatrix &matrix, bool is_exact);

/// By Amesos. Throws a SolverFailure if the matrix is singular.
std::unique_ptr<MatrixInverse> pivoted_inverse(const CombinedMatrix &matrix);
} // namespace slabfem::fe
