#include <slabfem/base/error.h>
#include <slabfem/engine/tensor/estimator/time_error.h>
#include <slabfem/slab/tuning.h>

namespace slabfem::tensor
{
namespace
{
using namespace tuning::time;

/// The estimate needs one or two digits, and more where the gaps of many slabs add up.
double reduction_for(const TensorSlab &solved, const std::vector<CellModel> &models)
{
  const Products smoothest = smoothest_shape(solved, models);
  const auto [w0, w1, w2] = smoothest.weights;
  const double life = lifetime(std::max(0.0, decay_rate(w0, w1, w2)), solved.horizon());
  return std::clamp((solved.scheme.is_continuous() && solved.order() == 1 ? undamped_reduction
                                                                          : summed_reduction) *
                        solved.slab.length / life,
                    least_reduction, largest_reduction);
}

/// Into how many pieces the run is cut, at least, to sample the source. Quiet phases, where a pulse
/// is easily missed, have small meshes; and for products g(t) h(x) pieces cost next to nothing.
double n_source_pieces(const TensorSlab &solved)
{
  const auto is_costly = [](const CompiledData::Entry &entry)
  { return entry.is_convolved || (!entry.part && entry.datum.time_factors.empty()); };
  const auto &entries = solved.discretization.compiled.data.entries;
  if (std::ranges::none_of(entries, is_costly))
    return most_source_pieces;
  const auto n_unknowns = static_cast<double>(solved.space().numbering().n_global);
  // A source that is derived for an equation with memory takes a convolution at each time.
  const bool convolves = std::ranges::any_of(entries, &CompiledData::Entry::is_convolved);
  return convolves
             ? std::min(convolved_samples / n_unknowns, most_source_pieces)
             : std::clamp(source_samples / n_unknowns, fewest_source_pieces, most_source_pieces);
}
} // namespace

TimeError::TimeError(const TimeSettings &settings, const TimeScheme &scheme)
    : duration(settings.end - settings.start),
      finer(scheme.is_continuous() ? Scheme::cg : Scheme::dg, scheme.degree() + 1,
            TimeQuadrature::gauss)
{
}

void TimeError::forget_mesh()
{
  linear.reset();
  reference.residual = 0;
}

std::optional<TimeGap> TimeError::scaled(double stretch, double now, double then)
{
  const double expected = then * std::pow(stretch, finer.degree());
  if (reference.n_uses >= most_uses ||
      !(now < largest_drift * expected && largest_drift * now > expected))
    return std::nullopt;
  ++reference.n_uses;
  // What accumulates may grow by q more powers of the step.
  const double factor = now / then * std::pow(std::max(stretch, 1.0), finer.degree() - 1);
  return TimeGap{reference.gap.square * stretch * factor * factor, reference.gap.damping_step};
}

TimeSamples TimeError::dense_samples(const TensorSlab &solved) const
{
  const Slab &slab = solved.slab;
  const auto n_pieces =
      static_cast<unsigned>(1 + 0.999 * n_source_pieces(solved) * slab.length / duration);
  const Rule piece = lobatto_rule(points_a_piece());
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
BlockVector TimeError::first_guess(const TensorSlab &solved) const
{
  const SlabMatrices &coarse = solved.matrices;
  const StateLayout &layout = solved.context.layout;
  const Matrix integral = solved.slab.length * inverse(finer.derivative());
  BlockVector blocks = solved.blocks.like(0);
  for (unsigned field = 0; field < layout.n_fields(); ++field)
  {
    Matrix stages = coarse.at(field, finer.stages(), layout.order(field));
    for (unsigned order = layout.order(field); order-- > 0;)
    {
      stages = integral * stages;
      for (unsigned i = 0; i < stages.rows; ++i)
        stages(i, coarse.n_unknowns() + layout.index(field, order)) += 1;
    }
    blocks.append(stages * solved.blocks);
  }
  blocks.append(solved.blocks.slice(coarse.n_unknowns(), layout.size()));
  return blocks;
}

BlockVector TimeError::newton_step(const TensorSlab &solved, const SlabEquations &equations,
                                   const BlockVector &blocks, BlockVector &residual,
                                   double reduction)
{
  SolverChoice &choice = solved.context.solver;
  if (!linear)
    linear.emplace(solved.context, solved.discretization);
  bool is_fresh = !linear->is_ready_for(equations);
  if (is_fresh)
    linear->rebuild(equations);
  linear->equilibrate(equations, blocks, residual);
  linear->scale(residual);
  const double norm = linear->norm(residual);
  BlockVector change = residual.like(residual.n_blocks());
  for (;; is_fresh = true)
  {
    const auto outcome =
        linear->correct(equations, residual, change, {reduction * norm},
                        is_fresh ? choice.patience(linear->size) : most_stale_iterations);
    if (outcome.residual <= (is_fresh ? usable_reduction : reduction) * norm)
      return change;
    if (is_fresh && !choice.escalate(linear->size))
      throw SolverFailure("the linear solver stalled on the estimate of the error in time");
    linear->rebuild(equations);
  }
}

TimeGap TimeError::measure(const TensorSlab &solved, const CellModels &models,
                           const std::vector<const BlockVector *> &slowest, double jump)
{
  const bool is_smooth = solved.context.switches.breaks(solved.slab).empty();
  // The jump shows what the solver has seen of the data, which must be no less than is looked at
  // below.
  const auto n_seen = static_cast<double>(solved.matrices.source.times.size());
  const double stretch = reference.step > 0 ? solved.slab.length / reference.step : 0;
  if (is_smooth && stretch < largest_stretch && stretch * largest_stretch > 1 &&
      n_seen * duration >= n_source_pieces(solved) * points_a_piece() * solved.slab.length)
    if (const std::optional<TimeGap> gap = scaled(stretch, jump, reference.jump))
      return *gap;

  SlabMatrices matrices(finer, solved.context, solved.slab);
  if (is_smooth)
    matrices.source = dense_samples(solved);
  BlockVector blocks = first_guess(solved);
  ExtraTerms extra{{}, nullptr, solved.transfer_defect};
  if (solved.memory != nullptr)
    solved.memory->add_to(extra, matrices, solved.history);
  const auto equations = solved.discretization.equations(matrices, blocks, std::move(extra));
  equations->impose_dirichlet(blocks);
  BlockVector residual = blocks.like(matrices.n_unknowns());
  equations->evaluate(blocks, residual, Linearization::newton);
  const double norm = solved.space().norm(residual);
  if (!std::isfinite(norm))
    throw SolverFailure("a term that depends on u is not finite (NaN or infinity) inside the slab");

  if (stretch == 1)
    if (const std::optional<TimeGap> gap = scaled(1, norm, reference.residual))
      return *gap;
  double reduction = 1;
  for (unsigned field = 0; field < models.size(); ++field)
    if (const TensorSlab own = solved.of(field); own.order() > 0 || field == 0)
      reduction = std::min(reduction, reduction_for(own, models[field]));
  if (norm > 0)
    blocks.add(1, newton_step(solved, *equations, blocks, residual, reduction));
  reference = {solved.slab.length, norm, weigh_gap(solved, models, matrices, blocks, slowest), 0,
               jump};
  return reference.gap;
}

void TimeError::save(Record &record) const
{
  record["time error"] = {reference.step,
                          reference.residual,
                          reference.gap.square,
                          reference.gap.damping_step,
                          reference.n_uses,
                          reference.jump,
                          static_cast<double>(finer.degree())};
}

void TimeError::load(const Record &record)
{
  const std::vector<double> &numbers = record.at("time error");
  reference = {numbers.at(0), numbers.at(1), {numbers.at(2), numbers.at(3)}, numbers.at(4)};
  // Version 0.1.0 kept no jump, and that of another degree is no measure.
  if (numbers.size() > 5 && numbers.at(6) == finer.degree())
    reference.jump = numbers[5];
}
} // namespace slabfem::tensor
