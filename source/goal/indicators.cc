#include <slabfem/goal/indicators.h>

#include <slabfem/goal/cell_interpolation.h>

#include <cmath>

namespace slabfem
{
Indicators::Indicators(std::shared_ptr<const EnrichedMesh> mesh)
    : richer(std::move(mesh)),
      nodal(richer->spaces->create_vector(richer->context.layout.n_fields()))
{
}

void Indicators::add_residual(unsigned field, const BlockVector &residual, BlockVector weights)
{
  const FieldSpaces &spaces = *richer->spaces;
  spaces.expand(weights);
  for (unsigned block = 0; block < weights.n_blocks(); ++block)
  {
    const BlockVector coarse =
        richer->from_cells(field, interpolant(spaces.to_cells(field, weights, block),
                                              *spaces.cells(), richer->context.degree(field) - 1));
    add_scaled(weights[block], -1, coarse[0], weights.n_owned());
  }
  add_products(field, residual, weights);
}

void Indicators::add_products(unsigned field, const BlockVector &a, const BlockVector &b)
{
  for (unsigned block = 0; block < a.n_blocks(); ++block)
    for (unsigned k = 0; k < a.n_owned(); ++k)
      nodal[field][k] += a[block][k] * b[block][k];
}

std::vector<double> Indicators::by_cell() const
{
  std::vector<double> sums(richer->spaces->cells()->size());
  for (unsigned field = 0; field < nodal.n_blocks(); ++field)
    richer->adjoint->add_by_cell(field, nodal.slice(field, 1), sums);
  for (double &sum : sums)
    sum = std::abs(sum);
  return sums;
}
} // namespace slabfem
