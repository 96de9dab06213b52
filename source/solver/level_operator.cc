#include <slabfem/solver/level_operator.h>

#include <numeric>

namespace slabfem
{
namespace
{
constexpr std::array<std::array<unsigned, 2>, 3> off_diagonal{{{0, 1}, {0, 2}, {1, 2}}};

ComplexBatch scaled(const ComplexLanes &coefficient, Batch factor)
{
  return complex_batch(coefficient.real * factor, coefficient.imaginary * factor);
}

/// Node × point: the squares of the entries, or their sums weighted by the rule.
AxisMatrix squares(const Matrix &at_points, const Rule &rule, bool summed)
{
  Matrix result(at_points.columns, summed ? 1 : at_points.rows);
  for (unsigned q = 0; q < at_points.rows; ++q)
    for (unsigned i = 0; i < at_points.columns; ++i)
      result(i, summed ? 0 : q) +=
          (summed ? rule.weights[q] : 1) * at_points(q, i) * at_points(q, i);
  return result;
}

/// Turns values and reference gradients at n points into the factors of the test functions. Each
/// pair of coefficients holds for `run` points.
template <unsigned dim, unsigned n_metric>
void weigh_points(const ComplexBatch *__restrict coefficients, std::size_t run,
                  const FloatBatch *__restrict geometry, std::size_t n,
                  ComplexBatch *__restrict values, ComplexBatch *__restrict gradients)
{
  for (std::size_t first = 0; first < n; first += run, coefficients += 2)
    for (std::size_t q = first; q < first + run; ++q, geometry += 1 + n_metric)
    {
      values[q] = multiply(coefficients[0], doubled(geometry[0]) * values[q]);
      std::array<ComplexBatch, dim> flux;
      for (unsigned a = 0; a < dim; ++a)
        flux[a] = doubled(geometry[1 + a]) * gradients[a * n + q];
      for (unsigned k = dim; k < n_metric; ++k)
      {
        const auto [a, b] = off_diagonal[k - dim];
        flux[a] += doubled(geometry[1 + k]) * gradients[b * n + q];
        flux[b] += doubled(geometry[1 + k]) * gradients[a * n + q];
      }
      for (unsigned a = 0; a < dim; ++a)
        gradients[a * n + q] = multiply(coefficients[1], flux[a]);
    }
}
} // namespace

LevelOperator::LevelOperator(const Space &space, CellQuadrature &quadrature,
                             const LevelCoefficients &coefficients, bool cellwise,
                             const std::vector<double> &boundary_diagonal)
    : space(space), cellwise(cellwise), uses_boxes(cellwise && space.cells().cartesian),
      n_metric(space.cells().cartesian ? space.dim() : space.dim() * (space.dim() + 1) / 2),
      n_points(uses_boxes ? 1 : quadrature.n_points()),
      most(batches_at_once(uses_boxes ? space.nodes_per_cell() : 2 * n_points)),
      nodal(most * space.nodes_per_cell()), values(most * quadrature.n_points()),
      gradients(most * space.dim() * n_points)
{
  if (uses_boxes)
    box_basis.emplace(space.dim(), space.degree());
  else
    basis.emplace(space.dim(), space.degree(), quadrature.rule().points);
  const std::size_t n = n_batches(space.cells());
  factors.reserve(n * (uses_boxes ? 1 + n_metric : cellwise ? 2 : 2 * n_points));
  geometry.reserve(uses_boxes ? 0 : n * n_points * (1 + n_metric));
  for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
    if (uses_boxes)
    {
      quadrature.select_box(batch);
      store_box(quadrature, coefficients(batch, 0));
    }
    else
      store_points(quadrature, batch, coefficients);
  for (unsigned index = 0; index < boundary_diagonal.size(); ++index)
    if (boundary_diagonal[index] != 0)
      boundary.emplace_back(index, boundary_diagonal[index]);
  compute_diagonal(quadrature.rule());
}

void LevelOperator::store_box(CellQuadrature &quadrature,
                              const std::array<ComplexLanes, 2> &coefficients)
{
  factors.push_back(scaled(coefficients[0], quadrature.volume()));
  for (unsigned axis = 0; axis < space.dim(); ++axis)
  {
    const Batch inverse_length = quadrature.inverse_lengths()[axis];
    factors.push_back(
        scaled(coefficients[1], quadrature.volume() * inverse_length * inverse_length));
  }
}

void LevelOperator::store_points(CellQuadrature &quadrature, unsigned batch,
                                 const LevelCoefficients &coefficients)
{
  quadrature.select(batch);
  const unsigned dim = space.dim();
  const auto metric = [&](unsigned k, unsigned q)
  {
    const auto [a, b] = k < dim ? std::array{k, k} : off_diagonal[k - dim];
    if (space.cells().cartesian)
      return quadrature.inverse_lengths()[a] * quadrature.inverse_lengths()[a];
    Batch sum{};
    for (unsigned c = 0; c < dim; ++c)
      sum += quadrature.inverse_jacobians()[(a * dim + c) * n_points + q] *
             quadrature.inverse_jacobians()[(b * dim + c) * n_points + q];
    return sum;
  };
  const Batch volume =
      std::accumulate(quadrature.weights(), quadrature.weights() + n_points, Batch{});
  const Batch stiffness = volume * metric(0, 0);
  const Batch per_volume = volume != 0 ? 1 / volume : Batch{};
  const Batch per_stiffness = volume != 0 ? 1 / stiffness : Batch{};
  for (unsigned q = 0; q < n_points; ++q)
  {
    if (q == 0 || !cellwise)
    {
      const auto [alpha, beta] = coefficients(batch, q);
      factors.insert(factors.end(), {scaled(alpha, volume), scaled(beta, stiffness)});
    }
    const Batch weight = quadrature.weights()[q];
    geometry.push_back(__builtin_convertvector(weight * per_volume, FloatBatch));
    for (unsigned k = 0; k < n_metric; ++k)
      geometry.push_back(
          __builtin_convertvector(weight * per_stiffness * metric(k, q), FloatBatch));
  }
}

void LevelOperator::list_factors(std::size_t batch, unsigned k, ComplexBatch *result) const
{
  for (std::size_t point = batch * n_points; point < (batch + 1) * n_points; ++point)
    *result++ = uses_boxes ? factors[batch * (1 + n_metric) + k]
                           : factors[2 * (cellwise ? batch : point) + std::min(k, 1U)] *
                                 doubled(geometry[point * (1 + n_metric) + k]);
}

void LevelOperator::compute_diagonal(const Rule &rule)
{
  const auto nodes = lobatto_rule(space.degree() + 1).points;
  const AxisMatrix of_values = squares(lagrange_values(nodes, rule.points), rule, uses_boxes);
  const AxisMatrix of_slopes = squares(lagrange_derivatives(nodes, rule.points), rule, uses_boxes);
  std::vector<ComplexBatch> scratch;
  inverse = create_vector();
  ComplexFloat *diagonal = entries(inverse);
  for (std::size_t batch = 0; batch < n_batches(space.cells()); ++batch)
  {
    std::fill_n(nodal.begin(), space.nodes_per_cell(), ComplexBatch{});
    for (unsigned k = 0; k <= space.dim(); ++k)
    {
      std::array<const AxisMatrix *, 3> matrices{&of_values, &of_values, &of_values};
      if (k > 0)
        matrices[k - 1] = &of_slopes;
      list_factors(batch, k, gradients.data());
      apply_tensor(space.dim(), matrices, gradients.data(), values.data(), scratch);
      for (std::size_t node = 0; node < space.nodes_per_cell(); ++node)
        nodal[node] += values[node];
    }
    space.scatter_add(nodal.data(), batch, diagonal);
  }

  const Numbering &numbering = space.numbering();
  ComplexFloat *constrained = diagonal + numbering.n_owned + numbering.n_ghosts();
  for (unsigned i = 0; i < numbering.n_constrained(); ++i)
  {
    const ComplexFloat value = std::exchange(constrained[i], 0);
    for (unsigned k = numbering.constraint_starts[i]; k < numbering.constraint_starts[i + 1]; ++k)
    {
      const double weight = numbering.constraint_weights[k];
      diagonal[numbering.constraint_masters[k]] += static_cast<float>(weight * weight) * value;
    }
  }
  space.exchange().condense(diagonal);
  for (const auto &[index, value] : boundary)
    diagonal[index] += value;
  for (unsigned index = 0; index < space.n_owned(); ++index)
  {
    const Complex value = diagonal[index];
    const double square = value.real() * value.real() + value.imag() * value.imag();
    diagonal[index] = square > 0 ? ComplexFloat(std::conj(value) * (1 / square)) : 0;
  }
  clear_unowned(inverse);
}

void LevelOperator::clear_unowned(ComplexVector &vector) const
{
  ComplexFloat *entry = entries(vector);
  for (const unsigned index : space.dirichlet_unknowns())
    entry[index] = 0;
  std::fill(entry + space.n_owned(), entry + space.stride(), ComplexFloat{});
}

void LevelOperator::add_product(ComplexVector &source, ComplexVector &result) const
{
  space.exchange().expand(entries(source));
  for (unsigned first = 0, n = n_batches(space.cells()); first < n; first += most)
  {
    const unsigned count = std::min(most, n - first);
    space.gather(entries(source), first, nodal.data(), count);
    if (uses_boxes)
      box_basis->apply(&factors[std::size_t{first} * (1 + n_metric)], nodal.data(), count);
    else
      apply_at_points(first, count);
    space.scatter_add(nodal.data(), first, entries(result), count);
  }
  space.exchange().condense(entries(result));
  for (const auto &[index, value] : boundary)
    entries(result)[index] += value * entries(source)[index];
  clear_unowned(result);
}

void LevelOperator::apply_at_points(std::size_t first, unsigned count) const
{
  // By dimension, on Cartesian cells and on others.
  static constexpr std::array kernels{&weigh_points<1, 1>, &weigh_points<1, 1>,
                                      &weigh_points<2, 2>, &weigh_points<2, 3>,
                                      &weigh_points<3, 3>, &weigh_points<3, 6>};
  basis->interpolate(nodal.data(), values.data(), count);
  basis->differentiate(values.data(), gradients.data(), count);
  kernels[2 * (space.dim() - 1) + (n_metric > space.dim() ? 1 : 0)](
      &factors[2 * first * (cellwise ? 1 : n_points)], cellwise ? n_points : 1,
      &geometry[first * n_points * (1 + n_metric)], count * n_points, values.data(),
      gradients.data());
  basis->add_gradient_tests(gradients.data(), values.data(), count);
  basis->test(values.data(), nodal.data(), count);
}
} // namespace slabfem
