#include <slabfem/method/assembled/interpolation.h>

#include <slabfem/method/assembled/field_on_pieces.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
/// For one component: the functionals that lie on the piece, applied to the source's basis, and
/// as a tensor of one column, which these are.
std::pair<Tensor, Tensor> functionals_on(const Overlay::Piece &piece, const Element &element,
                                         unsigned component)
{
  constexpr double slack = 1e-10;
  const Point ratio = stretch(piece);
  Tensor applied, covered;
  for (unsigned axis = 0; axis < 3; ++axis)
  {
    const Basis &basis = element.components[component][axis];
    const double lower = piece.in_target.lower[axis];
    const double upper = piece.in_target.upper[axis];
    applied.factors[axis] = Matrix(basis.size(), basis.size());
    covered.factors[axis] = Matrix(basis.size(), 1);
    for (unsigned i = 0; i < basis.size(); ++i)
    {
      const auto [point, derivative] = basis.functionals()[i];
      if (point < lower - slack * (upper - lower) || point > upper + slack * (upper - lower))
        continue;
      const double in_source = piece.in_source.lower[axis] + ratio[axis] * (point - lower);
      const unsigned exponent = derivative + (element.is_flux && axis != component ? 1 : 0);
      const Matrix row =
          std::pow(ratio[axis], exponent) * basis.tabulate({&in_source, 1}, derivative);
      std::ranges::copy(row.entries, &applied.factors[axis](i, 0));
      covered.factors[axis](i, 0) = 1;
    }
  }
  return {applied, covered};
}
} // namespace

Vector interpolate(const Element &element, const Cells &cells, const Expression &formula)
{
  const auto &functionals = element.components[0][0].functionals();
  const Rule nodes{element.components[0][0].points(), Vector(functionals.size(), 1)};
  const auto at_nodes = Quadrature::on_cells(cells, Grid(element.dim, nodes));
  Vector coefficients = evaluate(formula, at_nodes->points, 0);

  // Derivatives occur in 1D only, where the weights are the cells' lengths.
  if (element.dim == 1)
  {
    const Vector slopes = evaluate(formula.derivative(Variable::x), at_nodes->points, 0);
    for (std::size_t i = 0; i < coefficients.size(); ++i)
      if (functionals[i % functionals.size()].derivative == 1)
        coefficients[i] = slopes[i] * at_nodes->weights[i];
  }
  return coefficients;
}

Vector interpolate(const Element &element, const Cells &cells, const Overlay &overlay,
                   const Vector &coefficients)
{
  const Element inner = element.with_inner_nodes();
  const std::size_t width = element.size();
  const Vector sources = fetch_by_piece(overlay, change_nodes(element, inner, coefficients), width);
  Vector sums(cells.size() * width), counts(sums.size()), scratch;
  const auto add = [&](const Tensor &tensor, const double *values, double *target)
  {
    const double *result = tensor.apply(values, scratch);
    for (unsigned i = 0; i < tensor.rows(); ++i)
      target[i] += result[i];
  };
  const double one = 1;
  for (std::size_t index = 0; index < overlay.pieces().size(); ++index)
    for (unsigned c = 0; c < element.components.size(); ++c)
    {
      const Overlay::Piece &piece = overlay.pieces()[index];
      const auto [applied, covered] = functionals_on(piece, inner, c);
      const std::size_t first = piece.target_cell * width + element.first(c);
      add(applied, &sources[index * width + element.first(c)], &sums[first]);
      add(covered, &one, &counts[first]);
    }
  for (std::size_t i = 0; i < sums.size(); ++i)
    sums[i] /= counts[i];
  return change_nodes(inner, element, std::move(sums));
}
} // namespace slabfem::assembled
