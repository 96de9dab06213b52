#include <slabfem/base/error.h>
#include <slabfem/method/estimator/time_error.h>

namespace slabfem
{
namespace
{
constexpr unsigned most_iterations = 30;

/// The estimate needs one or two digits, and more where the gaps of many slabs pile up.
double reduction_for(const SolvedSlab &solved, const std::vector<CellModel> &models)
{
  const Products smoothest = smoothest_shape(solved, models);
  const auto [w0, w1, w2] = smoothest.weights;
  const double life = lifetime(std::max(0.0, decay_rate(w0, w1, w2)), solved.horizon());
  return std::clamp((solved.scheme.is_continuous() ? 0.3 : 3) * solved.slab.length / life, 1e-5,
                    0.1);
}

/// Into how many pieces the run is cut, at least, to sample the source. Quiet phases, where a pulse
/// is easily missed, have small meshes; and for products g(t) h(x) pieces cost next to nothing.
double n_source_pieces(const SolvedSlab &solved)
{
  constexpr double most = 200;
  const auto is_costly = [](const CompiledData::Entry &entry)
  { return entry.is_convolved || (!entry.part && entry.datum.time_factors.empty()); };
  if (std::ranges::none_of(solved.discretization.context.data.entries, is_costly))
    return most;
  const double effort = solved.memory != nullptr ? 2e3 : 2e4;
  return std::clamp(effort / static_cast<double>(solved.space().numbering().n_global), 8.0, most);
}
} // namespace

TimeError::TimeError(const TimeSettings &settings)
    : duration(settings.end - settings.start),
      finer(settings.scheme, settings.degree + 1, TimeQuadrature::gauss)
{
}

void TimeError::forget_mesh()
{
  preconditioner.reset();
  gmres.reset();
}

TimeSamples TimeError::dense_samples(const SolvedSlab &solved) const
{
  const Slab &slab = solved.slab;
  const auto n_pieces =
      static_cast<unsigned>(1 + 0.999 * n_source_pieces(solved) * slab.length / duration);
  const Rule piece = lobatto_rule(finer.n_stages() + 2);
  // Just inside the ends: a switch that lies exactly on one belongs to the other slab.
  const double margin = 1e-7;
  Rule rule;
  for (unsigned k = 0; k < n_pieces; ++k)
    for (unsigned j = 0; j < piece.points.size(); ++j)
    {
      rule.points.push_back((k + piece.points[j]) / n_pieces);
      rule.weights.push_back(piece.weights[j] / n_pieces);
    }
  TimeSamples samples{{}, transpose(lagrange_values(finer.stages(), rule.points))};
  const Rule stages = gauss_rule(finer.n_stages());
  for (unsigned j = 0; j < rule.points.size(); ++j)
  {
    samples.times.push_back(slab.time(std::clamp(rule.points[j], margin, 1 - margin)));
    for (unsigned i = 0; i < finer.n_stages(); ++i)
      samples.weights(i, j) *= rule.weights[j] / stages.weights[i];
  }
  return samples;
}

/// The solution's highest time derivative, integrated by the finer scheme. Unlike the solution
/// itself, this has no jump that the two schemes would treat differently.
BlockVector TimeError::first_guess(const SolvedSlab &solved) const
{
  const SlabStencil &coarse = solved.stencil;
  const unsigned order = solved.problem().order();
  const Matrix integral = solved.slab.length * inverse(finer.derivative());
  Matrix stages = coarse.at(solved.scheme, finer.stages(), order);
  for (unsigned field = order; field-- > 0;)
  {
    stages = integral * stages;
    for (unsigned i = 0; i < stages.rows; ++i)
      stages(i, coarse.n_unknowns + field) += 1;
  }
  BlockVector blocks = stages * solved.blocks;
  if (coarse.n_unknowns > coarse.n_stages)
    blocks.append(lagrange_values(solved.scheme.stages(), finer.stages()) * coarse.stages_of(1) *
                  solved.blocks);
  blocks.append(solved.blocks.slice(coarse.n_unknowns, order));
  return blocks;
}

BlockVector TimeError::solve_finer(const SolvedSlab &solved, const SlabStencil &stencil,
                                   double reduction)
{
  Discretization &discretization = solved.discretization;
  BlockVector blocks = first_guess(solved);
  SlabEquations equations(
      discretization, stencil, blocks,
      solved.memory != nullptr
          ? solved.memory->share(discretization, finer, stencil, solved.slab, solved.history)
          : MemoryShare());
  equations.impose_dirichlet(blocks);
  BlockVector residual = blocks.like(stencil.n_unknowns);
  const double norm = equations.evaluate(blocks, residual);
  if (!std::isfinite(norm))
    throw SolverFailure("a term that depends on u is not finite (NaN or infinity) inside the slab");
  if (!gmres)
    gmres.emplace(solved.space().communicator());

  BlockVector change = residual.like(stencil.n_unknowns);
  for (bool is_stale = !preconditioner || !preconditioner->suits(equations.system()); norm > 0;
       is_stale = true)
  {
    if (is_stale)
      preconditioner.emplace(discretization.hierarchy, discretization.kernel, equations.system(),
                             discretization.context.solver.type(solved.space()));
    const auto outcome =
        gmres->correct([&](BlockVector &x, BlockVector &y) { equations.jacobian().apply(x, y); },
                       [&](BlockVector &r, BlockVector &z) { preconditioner->apply(r, z); },
                       residual, change, reduction * norm, is_stale ? most_iterations : 8);
    if (outcome.residual <= reduction * norm)
      break;
    if (is_stale && outcome.residual < 0.3 * norm)
      break;
    if (is_stale)
      throw SolverFailure("the linear solver stalled on the estimate of the error in time");
  }
  blocks.add(1, change);
  return blocks;
}

TimeGap TimeError::measure(const SolvedSlab &solved, const std::vector<CellModel> &models)
{
  SlabStencil stencil(finer, solved.problem(), solved.slab);
  stencil.source = dense_samples(solved);
  return weigh_gap(solved, models, finer, stencil,
                   solve_finer(solved, stencil, reduction_for(solved, models)));
}
} // namespace slabfem
