#include <slabfem/solver/reduced_basis.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// It holds whole slabs with about so many stages, but at least two. More gain little, and the work
/// grows as their square.
constexpr unsigned wanted_snapshots = 9;
/// Relative to the stages: what they add to the span below this is round-off.
constexpr double least_novelty = 1e-14;
/// Relative to the longest vector, the shortest that a Gram matrix still resolves.
constexpr double least_resolved = 1e-6;
/// Below this ratio of singular values, vectors count as nearly dependent.
constexpr double dependence = 1e-5;
/// This many entries of all vectors stay in the first-level cache.
constexpr unsigned stretch = 256;

using Columns = std::vector<const double *>;

Columns blocks_of(const BlockVector &vector)
{
  Columns result(vector.n_blocks());
  for (unsigned block = 0; block < result.size(); ++block)
    result[block] = vector[block];
  return result;
}

/// leftᵀ · right, for columns of which this rank has n entries.
Matrix products(const Columns &left, const Columns &right, unsigned n,
                const Communicator &communicator)
{
  Matrix result(left.size(), right.size());
  for (unsigned first = 0; first < n; first += stretch)
    for (unsigned i = 0; i < result.rows; ++i)
      for (unsigned j = 0; j < result.columns; ++j)
        result(i, j) += dot(left[i] + first, right[j] + first, std::min(stretch, n - first));
  communicator.sum(result.entries);
  return result;
}

/// targets = sources · weights. A target may be a source too.
void combine(const Columns &sources, const Matrix &weights, const std::vector<double *> &targets,
             unsigned n)
{
  BlockVector sums(targets.size(), stretch, stretch);
  for (unsigned first = 0; first < n; first += stretch)
  {
    const unsigned length = std::min(stretch, n - first);
    sums.set_zero();
    for (unsigned i = 0; i < weights.rows; ++i)
      for (unsigned j = 0; j < weights.columns; ++j)
        if (weights(i, j) != 0)
          add_scaled(sums[j], weights(i, j), sources[i] + first, length);
    for (unsigned j = 0; j < targets.size(); ++j)
      std::copy_n(sums[j], length, targets[j] + first);
  }
}

/// Of that size, from the entry (first_row, 0) on, and padded with zeros.
Matrix part(const Matrix &matrix, unsigned first_row, unsigned rows, unsigned columns)
{
  Matrix result(rows, columns);
  for (unsigned i = 0; i < rows && first_row + i < matrix.rows; ++i)
    for (unsigned j = 0; j < std::min(columns, matrix.columns); ++j)
      result(i, j) = matrix(first_row + i, j);
  return result;
}

Matrix stacked(Matrix upper, const Matrix &lower)
{
  upper.entries.insert(upper.entries.end(), lower.entries.begin(), lower.entries.end());
  upper.rows += lower.rows;
  upper.columns = lower.columns;
  return upper;
}

/// Orthonormal rows that span the given ones, by Gram-Schmidt's method with two passes.
Matrix orthonormal_rows(const std::deque<std::vector<double>> &given, unsigned length)
{
  Matrix result(0, length);
  for (std::vector<double> row : given)
  {
    row.resize(length);
    const double before = std::sqrt(dot(row.data(), row.data(), length));
    for (unsigned k = 0; k < 2 * result.rows; ++k)
    {
      const double *other = &result(k % result.rows, 0);
      add_scaled(row.data(), -dot(row.data(), other, length), other, length);
    }
    const double after = std::sqrt(dot(row.data(), row.data(), length));
    if (!(after > least_novelty * before) || result.rows == length)
      continue;
    for (const double entry : row)
      result.entries.push_back(entry / after);
    ++result.rows;
  }
  return result;
}
} // namespace

Columns ReducedBasis::entries() const
{
  Columns result(vectors.size());
  std::ranges::transform(vectors, result.begin(), [](const BlockVector &v) { return v[0]; });
  return result;
}

void ReducedBasis::recombine(unsigned first, const Matrix &weights)
{
  std::vector<double *> targets(weights.columns);
  for (unsigned j = 0; j < targets.size(); ++j)
    targets[j] = vectors[first + j][0];
  combine(entries(), weights, targets, vectors[0].n_owned());
  vectors.resize(first + weights.columns);
}

void ReducedBasis::extend(const KroneckerSum &jacobian, const BlockVector &stages)
{
  const unsigned n_stages = jacobian.time[0].rows;
  most_snapshots = std::size_t{std::max(2U, wanted_snapshots / n_stages)} * n_stages;
  keep_last_snapshots(forms.size() == 1 + jacobian.time.size() ? most_snapshots - n_stages : 0);
  forms.resize(1 + jacobian.time.size());
  for (unsigned stage = 0; stage < n_stages; ++stage)
  {
    BlockVector &vector = vectors.emplace_back(stages.slice(stage, 1));
    for (const unsigned index : jacobian.fixed)
      vector[0][index] = 0;
  }
  orthonormalise_last(n_stages);
  complete_forms(jacobian);
}

void ReducedBasis::keep_last_snapshots(std::size_t count)
{
  while (snapshots.size() > count)
    snapshots.pop_front();
  if (vectors.size() <= count)
    return;
  const Matrix kept = orthonormal_rows(snapshots, vectors.size());
  recombine(0, transpose(kept));
  for (Matrix &form : forms)
    form = kept * form * transpose(kept);
  for (std::vector<double> &snapshot : snapshots)
  {
    Matrix old(kept.columns, 1);
    std::ranges::copy(snapshot, old.entries.begin());
    snapshot = (kept * old).entries;
  }
}

void ReducedBasis::orthonormalise_last(unsigned count)
{
  const unsigned n_old = vectors.size() - count;
  const unsigned n = vectors[0].n_owned();
  const Columns all = entries();
  const Columns last(all.begin() + n_old, all.end());
  Matrix gram = products(all, last, n, communicator);
  double size = 0;
  for (unsigned j = 0; j < count; ++j)
    size = std::max(size, gram(n_old + j, j));
  if (!std::isfinite(size))
    return vectors.resize(n_old);

  Matrix coordinates(0, count);
  if (n_old > 0)
  {
    coordinates = inverse(forms[0]) * part(gram, 0, n_old, count);
    recombine(n_old, stacked(-1 * coordinates, Matrix::identity(count)));
    gram = products(last, last, n, communicator);
  }

  const auto [squares, directions] = symmetric_eigensystem(gram);
  const double least = std::max(least_novelty * least_novelty * size,
                                least_resolved * least_resolved * squares.back());
  const auto n_new = static_cast<unsigned>(
      std::ranges::count_if(squares, [&](double square) { return square > least; }));
  Matrix weights(n_old + count, n_new);
  Matrix rest(n_new, count);
  for (unsigned k = 0; k < n_new; ++k)
    for (unsigned j = 0; j < count; ++j)
    {
      const double length = std::sqrt(squares[count - 1 - k]);
      weights(n_old + j, k) = directions(j, count - 1 - k) / length;
      rest(k, j) = directions(j, count - 1 - k) * length;
    }
  recombine(n_old, weights);
  const Matrix by_stage = transpose(stacked(coordinates, rest));
  for (unsigned j = 0; j < count; ++j)
    snapshots.push_back(part(by_stage, j, 1, by_stage.columns).entries);
}

void ReducedBasis::complete_forms(const KroneckerSum &jacobian)
{
  const unsigned n_old = forms[0].rows;
  const unsigned size = vectors.size();
  if (size == n_old)
    return;
  for (Matrix &form : forms)
    form = part(form, 0, size, size);
  BlockVector images = vectors[0].like(jacobian.time.size());
  for (unsigned j = n_old; j < size; ++j)
  {
    jacobian.space(vectors[j], images);
    Columns left = entries();
    left.resize(j + 1);
    Columns right = blocks_of(images);
    right.insert(right.begin(), left.back());
    const Matrix column = products(left, right, images.n_owned(), communicator);
    for (unsigned k = 0; k < forms.size(); ++k)
      for (unsigned i = 0; i <= j; ++i)
        forms[k](i, j) = forms[k](j, i) = column(i, k);
  }
}

Matrix ReducedBasis::correction(const KroneckerSum &jacobian, const BlockVector &residual) const
{
  const unsigned n_stages = residual.n_blocks();
  const unsigned size = vectors.size();
  if (size == 0)
    return {0, n_stages};
  // Indexed [vector][stage].
  Matrix reduced(size * n_stages, size * n_stages);
  for (unsigned k = 0; k < jacobian.time.size(); ++k)
    for (unsigned i = 0; i < reduced.rows; ++i)
      for (unsigned j = 0; j < reduced.columns; ++j)
        reduced(i, j) +=
            forms[1 + k](i / n_stages, j / n_stages) * jacobian.time[k](i % n_stages, j % n_stages);
  Matrix right(reduced.rows, 1);
  right.entries =
      products(entries(), blocks_of(residual), residual.n_owned(), communicator).entries;
  Matrix weights(size, n_stages);
  weights.entries = (-1 * (inverse(reduced) * right)).entries;
  const auto is_finite = [](double weight) { return std::isfinite(weight); };
  return std::ranges::all_of(weights.entries, is_finite) ? weights : Matrix(size, n_stages);
}

void ReducedBasis::add(const Matrix &y, BlockVector &blocks) const
{
  std::vector<double *> targets(y.columns);
  for (unsigned stage = 0; stage < y.columns; ++stage)
    targets[stage] = blocks[stage];
  Columns sources = entries();
  sources.insert(sources.end(), targets.begin(), targets.end());
  combine(sources, stacked(y, Matrix::identity(y.columns)), targets, blocks.n_owned());
}

bool ReducedBasis::are_nearly_dependent(const BlockVector &stages) const
{
  const Columns all = blocks_of(stages);
  const std::vector<double> squares =
      symmetric_eigensystem(products(all, all, stages.n_owned(), communicator)).first;
  return squares.front() < dependence * dependence * squares.back();
}
} // namespace slabfem
