#include <slabfem/engine/tensor/estimator/aliasing_error.h>
#include <slabfem/engine/tensor/estimator/time_gap.h>

namespace slabfem::tensor
{
namespace
{
/// The load that keeps up a unit error with ‖∇e‖² = λ‖e‖² throughout the run.
double resistance(const CellModel &model, unsigned lane, double lambda, double duration)
{
  double sum = model.bilaplacian[lane] * lambda * lambda;
  double rate = 1;
  for (unsigned order = 0; order < 3; ++order, rate /= duration)
    sum += rate * (std::max(0.0, model.mass[order][lane]) +
                   lambda * std::max(0.0, model.diffusion[order][lane]));
  return sum;
}

void add_field(const TensorSlab &solved, const Bubbles &bubbles, const CellResiduals &residuals,
               SpaceError &error)
{
  const std::vector<CellModel> &models = residuals.models[solved.field];
  const double smoothest = smoothest_shape(solved, models).h1;
  const bool has_free_mean =
      solved.is_l2() && solved.order() > 0 && solved.space().dirichlet_parts().empty();
  const std::vector<double> weights = gauss_rule(solved.matrices.n_stages).weights;
  const unsigned n = bubbles.degree + 1;
  const std::size_t n_modes = power(n, bubbles.dim);
  for (std::size_t k = 0; k < residuals.aliasing.cells.size(); ++k)
  {
    const unsigned cell = residuals.aliasing.cells[k];
    const CellModel &model = models[cell / n_lanes];
    const unsigned lane = cell % n_lanes;
    const double *moments =
        &residuals.aliasing
             .moments[(k * solved.form().n_fields() + solved.field) * weights.size() * n_modes];
    for (unsigned mode = 0; mode < n_modes; ++mode)
    {
      double lambda = 0;
      for (unsigned axis = 0, rest = mode; axis < bubbles.dim; ++axis, rest /= n)
        lambda += model.metric[axis][lane] * bubbles.eigenvalues[rest % n];
      // The cells' means may add up to the smoothest function of the domain.
      if (lambda == 0 && !has_free_mean)
        lambda = smoothest;
      const double held = resistance(model, lane, lambda, solved.duration());
      for (std::size_t j = 0; j < weights.size() && held > 0; ++j)
        error.squares[cell] += solved.weight() * solved.slab.length * weights[j] *
                               (solved.is_l2() ? 1 : lambda) *
                               std::pow(moments[j * n_modes + mode] / held, 2) / model.volume[lane];
    }
  }
}
} // namespace

void add_aliasing(const TensorSlab &solved, const Bubbles &bubbles, const CellResiduals &residuals,
                  SpaceError &error)
{
  std::set<unsigned> driven;
  for (const CompiledData::Entry &entry : solved.discretization.compiled.data.entries)
    if (!entry.part)
      driven.insert(entry.field);
  for (const unsigned field : driven)
    add_field(solved.of(field), bubbles, residuals, error);
}
} // namespace slabfem::tensor
