#include <slabfem/solver/level_operator.h>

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
} // namespace

LevelOperator::LevelOperator(const Space &space, CellQuadrature &quadrature,
                             const LevelCoefficients &coefficients, bool cellwise,
                             const std::vector<double> &boundary_diagonal)
    : space(space), uses_boxes(cellwise && space.cells().cartesian),
      n_metric(space.cells().cartesian ? space.dim() : space.dim() * (space.dim() + 1) / 2),
      n_points(uses_boxes ? 1 : quadrature.n_points()), nodal(space.nodes_per_cell()),
      values(quadrature.n_points()), gradients(space.dim() * n_points)
{
  if (uses_boxes)
    box_basis.emplace(space.dim(), space.degree());
  else
    basis.emplace(space.dim(), space.degree(), quadrature.rule().points);
  factors.reserve(std::size_t{n_batches(space.cells())} * (1 + n_metric) * n_points);
  for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
    if (uses_boxes)
    {
      quadrature.select_box(batch);
      store_box(quadrature, coefficients(batch, 0));
    }
    else
      store_points(quadrature, batch, coefficients, cellwise);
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
                                 const LevelCoefficients &coefficients, bool cellwise)
{
  quadrature.select(batch);
  const unsigned dim = space.dim();
  factors.resize(factors.size() + (1 + n_metric) * n_points);
  ComplexBatch *factor = &factors[std::size_t{batch} * (1 + n_metric) * n_points];
  std::array<ComplexLanes, 2> here;
  for (unsigned q = 0; q < n_points; ++q)
  {
    if (q == 0 || !cellwise)
      here = coefficients(batch, q);
    factor[q] = scaled(here[0], quadrature.weights()[q]);
    for (unsigned k = 0; k < n_metric; ++k)
    {
      const auto [a, b] = k < dim ? std::array{k, k} : off_diagonal[k - dim];
      Batch metric{};
      if (space.cells().cartesian)
        metric = quadrature.inverse_lengths()[a] * quadrature.inverse_lengths()[a];
      else
        for (unsigned c = 0; c < dim; ++c)
          metric += quadrature.inverse_jacobians()[(a * dim + c) * n_points + q] *
                    quadrature.inverse_jacobians()[(b * dim + c) * n_points + q];
      factor[(1 + k) * n_points + q] = scaled(here[1], quadrature.weights()[q] * metric);
    }
  }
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
    std::fill(nodal.begin(), nodal.end(), ComplexBatch{});
    for (unsigned k = 0; k <= space.dim(); ++k)
    {
      std::array<const AxisMatrix *, 3> matrices{&of_values, &of_values, &of_values};
      if (k > 0)
        matrices[k - 1] = &of_slopes;
      apply_tensor(space.dim(), matrices, &factors[(batch * (1 + n_metric) + k) * n_points],
                   values.data(), scratch);
      for (std::size_t node = 0; node < nodal.size(); ++node)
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
  const ComplexBatch *factor = factors.data();
  for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
  {
    space.gather(entries(source), batch, nodal.data());
    if (uses_boxes)
      box_basis->apply(factor, nodal.data());
    else
      apply_at_points(factor);
    space.scatter_add(nodal.data(), batch, entries(result));
    factor += (1 + n_metric) * n_points;
  }
  space.exchange().condense(entries(result));
  for (const auto &[index, value] : boundary)
    entries(result)[index] += value * entries(source)[index];
  clear_unowned(result);
}

void LevelOperator::apply_at_points(const ComplexBatch *factor) const
{
  const unsigned dim = space.dim();
  const unsigned n = n_points;
  basis->interpolate(nodal.data(), values.data());
  basis->differentiate(values.data(), gradients.data());
  for (unsigned q = 0; q < n; ++q)
  {
    values[q] = multiply(factor[q], values[q]);
    std::array<ComplexBatch, 3> gradient{};
    for (unsigned a = 0; a < dim; ++a)
    {
      gradient[a] = gradients[a * n + q];
      gradients[a * n + q] = multiply(factor[(1 + a) * n + q], gradient[a]);
    }
    for (unsigned k = dim; k < n_metric; ++k)
    {
      const auto [a, b] = off_diagonal[k - dim];
      gradients[a * n + q] += multiply(factor[(1 + k) * n + q], gradient[b]);
      gradients[b * n + q] += multiply(factor[(1 + k) * n + q], gradient[a]);
    }
  }
  basis->add_gradient_tests(gradients.data(), values.data());
  basis->test(values.data(), nodal.data());
}
} // namespace slabfem
