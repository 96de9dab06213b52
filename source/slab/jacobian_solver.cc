#include <slabfem/slab/jacobian_solver.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// A field at rest counts as changing by this share of its size. The default tolerance then asks
/// no more of its equation than round-off allows.
constexpr double least_change = 1e-5;
} // namespace

JacobianSolver::JacobianSolver(SlabContext &context, const FieldSpaces &spaces,
                               const SystemSize &size)
    : size(size), context(context), communicator(spaces.cells()->communicator), gmres(communicator)
{
}

bool JacobianSolver::is_ready_for(const SlabEquations &equations) const
{
  return preconditioner && equations.is_served_by(*preconditioner);
}

void JacobianSolver::rebuild(const SlabEquations &equations)
{
  preconditioner.reset();
  preconditioner = equations.create_preconditioner(context.solver.strategy(size));
}

void JacobianSolver::equilibrate(const SlabEquations &equations, const BlockVector &blocks,
                                 const BlockVector &residual)
{
  const TimeMatrices &matrices = equations.matrices;
  scales.clear();
  if (matrices.n_fields() == 1)
    return;

  // The Jacobian's product with the expected change, each field's with another factor, so that the
  // terms of an equation do not cancel.
  BlockVector change = residual.like(residual.n_blocks());
  preconditioner->apply(residual, change);
  for (unsigned block = 0; block < change.n_blocks(); ++block)
  {
    const unsigned field = block / matrices.n_stages;
    const double factor = (field % 2 == 0 ? 1 : -1) / std::sqrt(1.0 + field);
    for (unsigned k = 0; k < change.n_owned(); ++k)
      change[block][k] = factor * (change[block][k] + least_change * blocks[block][k] * (k % 3));
  }
  BlockVector product = residual.like(residual.n_blocks());
  equations.apply_jacobian(change, product);

  std::vector<double> sizes = norms_by_field(product, matrices);
  std::ranges::transform(sizes, norms_by_field(residual, matrices), sizes.begin(), std::plus());
  const double largest = std::ranges::max(sizes);
  for (const double own : sizes)
    scales.push_back(std::isnormal(largest / own) ? largest / own : 1);
}

std::vector<double> JacobianSolver::norms_by_field(const BlockVector &vector,
                                                   const TimeMatrices &matrices) const
{
  std::vector<double> norms(matrices.n_fields());
  for (unsigned block = 0; block < matrices.n_unknowns(); ++block)
    norms[block / matrices.n_stages] += dot(vector[block], vector[block], vector.n_owned());
  communicator.sum(norms);
  for (double &norm : norms)
    norm = std::sqrt(norm);
  return norms;
}

void JacobianSolver::multiply(BlockVector &rows, int exponent) const
{
  for (unsigned block = 0; block < rows.n_blocks() && !scales.empty(); ++block)
  {
    const double factor = std::pow(scales[block * scales.size() / rows.n_blocks()], exponent);
    std::for_each_n(rows[block], rows.n_owned(), [&](double &entry) { entry *= factor; });
  }
}

Gmres::Outcome JacobianSolver::correct(const SlabEquations &equations, BlockVector &residual,
                                       BlockVector &change, const Gmres::Goal &goal,
                                       unsigned most_iterations)
{
  const LinearMap matrix = [&](BlockVector &x, BlockVector &y)
  {
    equations.apply_jacobian(x, y);
    scale(y);
  };
  const LinearMap inverse = [&](BlockVector &r, BlockVector &z)
  {
    if (scales.empty())
      return preconditioner->apply(r, z);
    unscaled = r;
    unscale(unscaled);
    preconditioner->apply(unscaled, z);
  };
  return gmres.correct(matrix, inverse, residual, change, goal, most_iterations);
}

double JacobianSolver::norm(const BlockVector &vector) const
{
  return std::sqrt(communicator.sum(vector.local_dot(vector)));
}
} // namespace slabfem
