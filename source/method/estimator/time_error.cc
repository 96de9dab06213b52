#include <slabfem/base/error.h>
#include <slabfem/method/estimator/time_error.h>

namespace slabfem
{
namespace
{
/// With a preconditioner that was built for an earlier slab.
constexpr unsigned most_stale_iterations = 8;
/// A result is scaled for this many slabs, and for a residual within this factor.
constexpr double most_uses = 3;
constexpr double largest_drift = 1.2;

/// The estimate needs one or two digits, and more where the gaps of many slabs pile up.
double reduction_for(const SolvedSlab &solved, const std::vector<CellModel> &models)
{
  const Products smoothest = smoothest_shape(solved, models);
  const auto [w0, w1, w2] = smoothest.weights;
  const double life = lifetime(std::max(0.0, decay_rate(w0, w1, w2)), solved.horizon());
  return std::clamp((solved.scheme.is_continuous() && solved.problem().order() == 1 ? 0.3 : 3) *
                        solved.slab.length / life,
                    1e-5, 0.1);
}

/// Into how many pieces the run is cut, at least, to sample the source. Quiet phases, where a pulse
/// is easily missed, have small meshes; and for products g(t) h(x) pieces cost next to nothing.
double n_source_pieces(const SolvedSlab &solved)
{
  constexpr double most = 200;
  const auto is_costly = [](const CompiledData::Entry &entry)
  { return entry.is_convolved || (!entry.part && entry.datum.time_factors.empty()); };
  const auto &entries = solved.discretization.context.data.entries;
  if (std::ranges::none_of(entries, is_costly))
    return most;
  const auto n_unknowns = static_cast<double>(solved.space().numbering().n_global);
  // A source that is derived for an equation with memory takes a convolution at each time.
  const bool convolves = std::ranges::any_of(entries, &CompiledData::Entry::is_convolved);
  return convolves ? std::min(1e3 / n_unknowns, most) : std::clamp(2e4 / n_unknowns, 8.0, most);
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
  reference = {};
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

BlockVector TimeError::newton_step(Discretization &discretization, const SlabEquations &equations,
                                   BlockVector &residual, double norm, double reduction)
{
  SolverChoice &choice = discretization.context.solver;
  if (!gmres)
    gmres.emplace(discretization.space.communicator());
  BlockVector change = residual.like(residual.n_blocks());
  for (bool is_fresh = !preconditioner || !preconditioner->suits(equations.system()); norm > 0;
       is_fresh = true)
  {
    if (is_fresh)
      preconditioner.emplace(discretization.hierarchy, discretization.kernel, equations.system(),
                             choice.strategy(discretization.space));
    const auto outcome =
        gmres->correct([&](BlockVector &x, BlockVector &y) { equations.jacobian().apply(x, y); },
                       [&](BlockVector &r, BlockVector &z) { preconditioner->apply(r, z); },
                       residual, change, {reduction * norm},
                       is_fresh ? choice.patience(discretization.space) : most_stale_iterations);
    if (outcome.residual <= (is_fresh ? 0.3 : reduction) * norm)
      break;
    if (is_fresh && !choice.escalate(discretization.space))
      throw SolverFailure("the linear solver stalled on the estimate of the error in time");
  }
  return change;
}

TimeGap TimeError::measure(const SolvedSlab &solved, const std::vector<CellModel> &models,
                           const BlockVector *slowest)
{
  Discretization &discretization = solved.discretization;
  SlabStencil stencil(finer, solved.problem(), solved.slab);
  stencil.source = dense_samples(solved);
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

  if (reference.step == solved.slab.length && reference.n_uses < most_uses &&
      norm < largest_drift * reference.residual && largest_drift * norm > reference.residual)
  {
    ++reference.n_uses;
    return {reference.gap.square * std::pow(norm / reference.residual, 2),
            reference.gap.damping_step};
  }
  blocks.add(1,
             newton_step(discretization, equations, residual, norm, reduction_for(solved, models)));
  reference = {solved.slab.length, norm,
               weigh_gap(solved, models, finer, stencil, blocks, slowest)};
  return reference.gap;
}

void TimeError::save(Record &record) const
{
  record["time error"] = {reference.step, reference.residual, reference.gap.square,
                          reference.gap.damping_step, reference.n_uses};
}

void TimeError::load(const Record &record)
{
  const std::vector<double> &numbers = record.at("time error");
  reference = {numbers.at(0), numbers.at(1), {numbers.at(2), numbers.at(3)}, numbers.at(4)};
}
} // namespace slabfem
