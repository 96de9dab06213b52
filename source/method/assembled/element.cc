#include <slabfem/method/assembled/element.h>

#include <algorithm>
#include <utility>

namespace slabfem::assembled
{
namespace
{
Matrix tabulate_lagrange(const Vector &nodes, std::span<const double> points, unsigned derivative)
{
  Matrix table = lagrange_values(nodes, points);
  for (unsigned k = 0; k < derivative; ++k)
    table = table * lagrange_derivatives(nodes, nodes);
  return table;
}

Matrix tabulate_indicators(const Vector &cuts, std::span<const double> points, unsigned derivative)
{
  Matrix table(points.size(), cuts.size() + 1);
  for (unsigned q = 0; q < points.size(); ++q)
  {
    const unsigned interval = std::ranges::lower_bound(cuts, points[q]) - cuts.begin();
    if (derivative == 0)
      table(q, interval) = 1;
    else if (interval < cuts.size() && cuts[interval] == points[q])
    {
      table(q, interval) = -1;
      table(q, interval + 1) = 1;
    }
  }
  return table;
}

/// Applies the matrix to the middle index of an array [outer][columns][inner].
void apply_along(const Matrix &matrix, unsigned inner, unsigned outer, const double *in,
                 double *out)
{
  for (unsigned block = 0; block < outer; ++block, in += std::size_t{matrix.columns} * inner)
    for (unsigned row = 0; row < matrix.rows; ++row)
    {
      const double *weights = &matrix.entries[std::size_t{row} * matrix.columns];
      for (unsigned i = 0; i < inner; ++i)
      {
        double sum = 0;
        for (unsigned column = 0; column < matrix.columns; ++column)
          sum += weights[column] * in[column * inner + i];
        *out++ = sum;
      }
    }
}
} // namespace

Basis::Basis(std::vector<Functional> functionals)
    : duals(std::move(functionals)), nodes(lobatto_rule(duals.size()).points)
{
  Matrix vandermonde(size(), size());
  for (unsigned i = 0; i < size(); ++i)
  {
    const Matrix row = tabulate_lagrange(nodes, {&duals[i].point, 1}, duals[i].derivative);
    std::ranges::copy(row.entries, &vandermonde(i, 0));
  }
  nodal_values = inverse(vandermonde);
}

Vector Basis::points() const
{
  Vector result(duals.size());
  std::ranges::transform(duals, result.begin(), &Functional::point);
  return result;
}

Basis Basis::indicators(Vector cuts)
{
  Basis basis;
  basis.duals.clear();
  basis.cuts = std::move(cuts);
  return basis;
}

unsigned Basis::size() const
{
  return duals.empty() ? cuts.size() + 1 : duals.size();
}

Matrix Basis::tabulate(std::span<const double> points, unsigned derivative) const
{
  if (duals.empty())
    return tabulate_indicators(cuts, points, derivative);
  return tabulate_lagrange(nodes, points, derivative) * nodal_values;
}

Tensor Tensor::transposed() const
{
  return {{transpose(factors[0]), transpose(factors[1]), transpose(factors[2])}};
}

const double *Tensor::apply(const double *values, Vector &scratch) const
{
  std::size_t largest = 1;
  for (const Matrix &factor : factors)
    largest *= std::max(factor.rows, factor.columns);
  if (scratch.size() < 2 * largest)
    scratch.resize(2 * largest);

  double *out = scratch.data();
  double *spare = out + largest;
  unsigned inner = 1;
  unsigned outer = columns();
  for (unsigned axis = 0; axis < 3; ++axis)
  {
    const Matrix &factor = factors[axis];
    if (axis > 0 && factor.entries.size() == 1 && factor.entries[0] == 1)
      continue;
    outer /= factor.columns;
    apply_along(factor, inner, outer, values, out);
    inner *= factor.rows;
    values = out;
    std::swap(out, spare);
  }
  return values;
}

Element Element::scalar(unsigned dim, const Basis &basis)
{
  std::array<Basis, 3> bases;
  std::fill_n(bases.begin(), dim, basis);
  return {dim, false, {bases}};
}

Element Element::with_inner_nodes() const
{
  Element result = *this;
  if (!is_flux)
    return result;
  const Vector points = lobatto_rule(degree() + 2).points;
  std::vector<Basis::Functional> inner(degree());
  for (unsigned i = 0; i < inner.size(); ++i)
    inner[i].point = points[i + 1];
  const Basis across(inner);
  for (unsigned c = 0; c < dim; ++c)
    for (unsigned axis = 0; axis < dim; ++axis)
      if (axis != c)
        result.components[c][axis] = across;
  return result;
}

unsigned Element::first(unsigned component) const
{
  const auto &bases = components[0];
  return component * bases[0].size() * bases[1].size() * bases[2].size();
}

Vector change_nodes(const Element &from, const Element &to, Vector coefficients)
{
  Vector scratch;
  for (unsigned c = 0; from.is_flux && c < from.dim; ++c)
  {
    Tensor values;
    for (unsigned axis = 0; axis < 3; ++axis)
      values.factors[axis] =
          lagrange_values(from.components[c][axis].points(), to.components[c][axis].points());
    for (std::size_t first = from.first(c); first < coefficients.size(); first += from.size())
      std::copy_n(values.apply(&coefficients[first], scratch), values.rows(), &coefficients[first]);
  }
  return coefficients;
}
} // namespace slabfem::assembled
