#include "matrix_data.h"

#include <algorithm>
#include <cassert>

namespace slabfem::fe
{
namespace
{
Lists<std::pair<unsigned, double>> links_of(const Dofs &dofs, const std::vector<bool> &is_fixed)
{
  std::vector<const Dofs::Constraint *> constraints(dofs.n_local());
  for (const Dofs::Constraint &constraint : dofs.constraints)
    constraints[constraint.dof] = &constraint;
  Lists<std::pair<unsigned, double>> links;
  for (unsigned dof = 0; dof < dofs.n_local(); ++dof, links.end_list())
    if (constraints[dof] != nullptr)
      std::ranges::copy_if(constraints[dof]->masters, std::back_inserter(links.items),
                           [&](const auto &master) { return !is_fixed[master.first]; });
    else if (!is_fixed[dof])
      links.items.emplace_back(dof, 1);
  return links;
}

/// Builds lists in which no number repeats.
class DistinctLists
{
public:
  DistinctLists(Lists<unsigned> &lists, std::size_t n_numbers) : lists(lists), last(n_numbers) {}

  void add(unsigned number)
  {
    if (std::exchange(last[number], lists.starts.size()) != lists.starts.size())
      lists.items.push_back(number);
  }

private:
  Lists<unsigned> &lists;
  /// By number, the last list that has it, counted from 1.
  std::vector<std::size_t> last;
};
} // namespace

MatrixPattern::MatrixPattern(const Dofs &dofs, const std::vector<bool> &is_fixed) : dofs(dofs)
{
  const auto own = std::make_shared<Data>();
  own->links = links_of(dofs, is_fixed);

  DistinctLists cliques(own->cliques, dofs.n_local());
  const auto couple = [&](std::span<const unsigned> local)
  {
    for (const unsigned dof : local)
      for (const auto &[free, weight] : own->links[dof])
        cliques.add(free);
    own->cliques.end_list();
  };
  for (unsigned cell = 0; cell < dofs.cells->size(); ++cell)
    couple(dofs.on_cell(cell));
  for (const std::vector<unsigned> &both : dofs.face_dofs)
    couple(both);

  std::vector<std::vector<unsigned>> cliques_of(dofs.n_local());
  for (unsigned clique = 0; clique < own->cliques.size(); ++clique)
    for (const unsigned dof : own->cliques[clique])
      cliques_of[dof].push_back(clique);
  DistinctLists columns(own->columns, dofs.n_local());
  for (unsigned row = 0; row < dofs.n_local(); ++row, own->columns.end_list())
    for (const unsigned clique : cliques_of[row])
      for (const unsigned dof : own->cliques[clique])
        columns.add(dof);
  data = own;
}

AssembledMatrix::AssembledMatrix(const MatrixPattern &pattern, bool is_transposed)
    : pattern(pattern), data(std::make_shared<Data>())
{
  data->values.resize(pattern.data->columns.items.size());
  data->places.resize(pattern.dofs.n_local());
  data->is_transposed = is_transposed;
}

void AssembledMatrix::add(std::span<const unsigned> dofs, const Matrix &given)
{
  const Matrix transposed = data->is_transposed ? transpose(given) : Matrix();
  const Matrix &local = data->is_transposed ? transposed : given;
  struct Share
  {
    unsigned local, free;
    double weight;
  };
  std::vector<Share> shares;
  shares.reserve(dofs.size());
  for (unsigned i = 0; i < dofs.size(); ++i)
    for (const auto &[free, weight] : pattern.data->links[dofs[i]])
      shares.push_back({i, free, weight});

  unsigned *const places = data->places.data();
  for (const Share &row : shares)
  {
    const std::span<const unsigned> columns = pattern.data->columns[row.free];
    for (unsigned k = 0; k < columns.size(); ++k)
      places[columns[k]] = k;
    double *const target = data->values.data() + pattern.data->columns.starts[row.free];
    const double *const source = &local.entries[std::size_t{row.local} * local.columns];
    for (const Share &column : shares)
    {
      assert(places[column.free] < columns.size() && columns[places[column.free]] == column.free);
      target[places[column.free]] += row.weight * column.weight * source[column.local];
    }
  }
}

void AssembledMatrix::compress()
{
  data->places = std::vector<unsigned>();
}

std::vector<double> AssembledMatrix::diagonal() const
{
  const Lists<unsigned> &columns = pattern.data->columns;
  LocalVector result = pattern.dofs.create_vector();
  for (unsigned row = 0; row < result.size(); ++row)
    for (std::size_t k = columns.starts[row]; k < columns.starts[row + 1]; ++k)
      if (columns.items[k] == row)
        result[row] = data->values[k];
  pattern.dofs.compress(result);
  result.resize(pattern.dofs.n_owned);
  return result;
}

CombinedMatrix::CombinedMatrix(const std::vector<Term> &terms,
                               const std::vector<double> &row_factors)
    : is_complex(
          std::ranges::any_of(terms, [](const Term &term) { return term.weight.imag() != 0; }))
{
  const MatrixPattern &pattern = terms.at(0).matrix->pattern;
  const Lists<unsigned> &columns = pattern.data->columns;
  data = std::make_shared<Data>(Data{pattern.dofs, pattern.data, is_complex ? 2U : 1U});
  LocalVector factors = row_factors;
  factors.resize(pattern.dofs.n_local());
  pattern.dofs.update_ghosts(factors);
  data->is_solved.assign(factors.begin(), factors.end());

  std::size_t most_entries = 0;
  for (unsigned row = 0; row < factors.size(); ++row)
    most_entries += data->is_solved[row] ? columns[row].size() : 0;
  data->columns.items.reserve(most_entries);
  data->values.reserve(data->width * most_entries);
  std::vector<std::complex<double>> sums;
  for (unsigned row = 0; row < factors.size(); ++row, data->columns.end_list())
  {
    sums.assign(data->is_solved[row] ? columns[row].size() : 0, 0);
    for (const Term &term : terms)
    {
      const std::complex<double> weight = factors[row] * term.weight;
      const double *values = term.matrix->data->values.data() + columns.starts[row];
      for (std::complex<double> &sum : sums)
        sum += weight * *values++;
    }
    for (const unsigned *column = columns[row].data(); const std::complex<double> sum : sums)
    {
      if (sum != 0.0)
      {
        data->columns.items.push_back(*column);
        data->values.push_back(sum.real());
        if (is_complex)
          data->values.push_back(sum.imag());
      }
      ++column;
    }
  }
}

void CombinedMatrix::apply(const double *x, double *y) const
{
  const Dofs &dofs = data->dofs;
  const std::size_t width = data->width;
  std::vector<LocalVector> source(width, dofs.create_vector());
  std::vector<LocalVector> target = source;
  for (std::size_t part = 0; part < width; ++part)
  {
    for (unsigned dof = 0; dof < dofs.n_owned; ++dof)
      source[part][dof] = x[width * dof + part];
    dofs.update_ghosts(source[part]);
  }
  const double *value = data->values.data();
  for (unsigned row = 0; row < dofs.n_local(); ++row)
  {
    double real = 0;
    double imaginary = 0;
    if (is_complex)
      for (const unsigned column : data->columns[row])
      {
        real += value[0] * source[0][column] - value[1] * source[1][column];
        imaginary += value[0] * source[1][column] + value[1] * source[0][column];
        value += 2;
      }
    else
      for (const unsigned column : data->columns[row])
        real += *value++ * source[0][column];
    target.back()[row] = imaginary;
    target.front()[row] = real;
  }
  for (std::size_t part = 0; part < width; ++part)
  {
    dofs.compress(target[part]);
    for (unsigned dof = 0; dof < dofs.n_owned; ++dof)
      y[width * dof + part] = (data->is_solved[dof] ? target : source)[part][dof];
  }
}

std::unique_ptr<MatrixInverse> direct_inverse(const CombinedMatrix &matrix, bool is_exact)
{
  // In 1D the factors have no dense blocks, and Amesos is as fast.
  bool &needs_pivoting = matrix.data->pattern->needs_pivoting;
  if (!needs_pivoting && matrix.data->dofs.cells->dim > 1)
    if (std::unique_ptr<MatrixInverse> inverse = frontal_inverse(matrix, is_exact))
      return inverse;
  needs_pivoting = true;
  return pivoted_inverse(matrix);
}
} // namespace slabfem::fe
