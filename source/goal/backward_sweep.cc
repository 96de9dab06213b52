#include <slabfem/goal/backward_sweep.h>

#include <slabfem/goal/cell_interpolation.h>
#include <slabfem/goal/goal_gradient.h>
#include <slabfem/goal/indicators.h>
#include <slabfem/slab/newton.h>

#include <deque>

namespace slabfem
{
namespace
{
/// For the projections whose differences give a sensitivity.
constexpr double variation_tolerance = 1e-13;

/// What a solve leaves of the adjoint's residual acts on the solution's error, slab after slab. The
/// goal's error is far smaller than that, so a rough adjoint will not do. A sensitivity has the
/// adjoint's own error.
double adjoint_tolerance(std::size_t n_slabs, bool has_sensitivities)
{
  constexpr double finest = 1e-8;
  constexpr double roughest = 1e-6;
  constexpr double of_all_slabs = 1e-5;
  return has_sensitivities
             ? finest
             : std::clamp(of_all_slabs / static_cast<double>(n_slabs), finest, roughest);
}

using Embedded = EnrichedProblem::Embedded;

class Sweep
{
public:
  Sweep(const GoalProblem &problem, const std::vector<Variation> &variations,
        const Settings &settings, double tolerance, const Communicator &communicator,
        const SweepObservers &observers)
      : settings(settings), observers(observers), communicator(communicator),
        base(problem, settings, std::max(tolerance, settings.solver.tolerance), timings),
        layout(base.context.layout), gradient(base), totals(2 * variations.size())
  {
    for (const Variation &variation : variations)
      for (const GoalProblem &each : variation.problems)
        varied.emplace_back(each, settings, variation_tolerance, timings);
  }

  /// The mesh is the slab's. The adjoint is linearised at `midpoint` if there is one.
  ErrorParts process(const Mesh &mesh, std::size_t index, const StoredSlab &stored,
                     const StoredSlab *midpoint, bool is_last)
  {
    follow(mesh);
    const EnrichedProblem::Vectors vectors = base.vectors_of(stored);
    start = vectors.start;
    if (is_last)
      of_end = start.like(start.n_blocks());
    const bool counts = is_last || settings.adaptivity.integrates_goal;

    const std::unique_ptr<Embedded> own = base.embed(stored.slab, vectors, false);
    const double own_gap = counts ? base.value(stored, *own) - stored.value : 0;
    own->equations.reset();
    if (indicators)
      indicate_transfer(own->end);
    const std::unique_ptr<Embedded> richer = base.embed(stored.slab, vectors, true);
    const double gap = counts ? base.value(stored, *richer) - stored.value : 0;
    if (midpoint != nullptr)
    {
      richer->equations.reset();
      solve_adjoint(*midpoint, *base.embed(stored.slab, base.vectors_of(*midpoint), true), counts);
    }
    else
      solve_adjoint(stored, *richer, counts);

    indicators.emplace(base.on_mesh());
    ErrorParts parts;
    parts.space = own_gap + weigh_in_space(*own);
    BlockVector end_gap = richer->end;
    end_gap.add(-1, own->end);
    parts.time = gap + weigh(*richer) + dot(of_end, end_gap) - parts.space;
    if (!is_last)
      parts.transfer = dot(of_end, own->end) + pending;

    const bool has_initial_data = index == 0 && !base.context.is_steady();
    if (has_initial_data)
      parts.space += weigh_initial_data();
    for (unsigned k = 0; k < varied.size(); ++k)
    {
      const std::unique_ptr<Embedded> other = varied[k].embed(stored.slab, vectors, true);
      totals[k] += (counts ? varied[k].value(stored, *other) : 0) + weigh(*other) +
                   dot(of_end, other->end) +
                   (has_initial_data ? dot(of_start, varied[k].initial_state()) : 0);
    }
    // Unless `prepare_projection` follows, the slab has started where the one before ended.
    of_end = of_start;
    pending = -dot(of_start, start);
    in_time = parts.time;
    observers.observe(
        {index, stored, parts, [&] { return adjoint_fields(stored.start.front().degree); }});
    return parts;
  }

  /// Of the slab that was processed last, unless `prepare_projection` is called instead.
  void indicate()
  {
    observers.indicate(
        {indicators->richer->spaces->cells(), last_slab, in_time, indicators->by_cell()});
    indicators.reset();
  }

  /// Of the variation's two problems.
  double difference(std::size_t variation) const
  {
    return totals[2 * variation + 1] - totals[2 * variation];
  }

  /// For a slab that has started from a projection. The mesh must still be its own.
  void prepare_projection(const Slab &slab)
  {
    riesz = riesz_representatives(of_start);
    const BlockVector products = base.adjoint().mass_products(spaces(), riesz);
    BlockVector remainder = of_start;
    remainder.add(-1, products);

    // The new state differs from the projection only in its Dirichlet values.
    const auto defect = [&](EnrichedProblem &problem)
    {
      BlockVector difference = problem.with_dirichlet_data(start, slab);
      difference.add(-1, start);
      return difference;
    };
    const BlockVector own = defect(base);
    pending = dot(remainder, own) - dot(products, start);
    for (unsigned k = 0; k < varied.size(); ++k)
      totals[k] += dot(remainder, defect(varied[k]));
    for (unsigned field = 0; field < layout.n_fields(); ++field)
      indicators->add_products(field, remainder.slice(field, 1), own.slice(field, 1));
    start_moments = base.adjoint().mass_products(spaces(), start);
  }

  /// Whether the slab may start from other values than the last one ended with, on the same mesh.
  bool switches_over(const Slab &slab) const
  {
    const Slab before{slab.start - slab.length, slab.length};
    return base.own_scheme.is_continuous() &&
           (base.context.dirichlet_switches.switches_at(slab) ||
            !base.context.dirichlet_switches.breaks(before).empty());
  }

private:
  const FieldSpaces &spaces() const { return base.spaces(); }

  /// Over the blocks that both have.
  double dot(const BlockVector &a, const BlockVector &b) const
  {
    return communicator.sum(a.n_blocks() < b.n_blocks() ? a.local_dot(b) : b.local_dot(a));
  }

  /// Of the moments for a state. An algebraic field has none.
  BlockVector riesz_representatives(const BlockVector &moments) const
  {
    BlockVector result = moments.like(moments.n_blocks());
    for (unsigned block = 0; block < moments.n_blocks(); ++block)
      if (const unsigned field = layout.field_of(block); layout.order(field) > 0)
        result.assign(block, base.adjoint().riesz_representative(field, moments.slice(block, 1)));
    return result;
  }

  /// Also carries the derivative by the next slab's start back to this one's end.
  void follow(const Mesh &mesh)
  {
    if (!base.on_mesh() || spaces().cells() != mesh.cells())
    {
      newton.reset();
      z = {};
      base.follow(mesh);
      for (EnrichedProblem &problem : varied)
        problem.follow(mesh);
      newton.emplace(base.context, *base.on_mesh()->discretization);
    }
    if (indicators)
      of_end = base.adjoint().mass_products(*indicators->richer->spaces, riesz);
  }

  /// What the projection of this state has lost is the fault of the next slab's mesh.
  void indicate_transfer(const BlockVector &end)
  {
    BlockVector lost = indicators->richer->adjoint->mass_products(spaces(), end);
    lost.add(-1, start_moments);
    for (unsigned block = 0; block < lost.n_blocks(); ++block)
      if (const unsigned field = layout.field_of(block);
          base.problem.form.fields[field].transfer == ProjectionKind::l2)
        indicators->add_residual(field, lost.slice(block, 1), riesz.slice(block, 1));
      else
        indicators->add_products(field, lost.slice(block, 1), riesz.slice(block, 1));
    indicate();
  }

  Rule rule_of_goal(const Slab &slab, bool counts) const
  {
    if (!settings.adaptivity.integrates_goal)
      return counts ? Rule{{1}, {1}} : Rule();
    if (base.context.is_steady())
      return {{1}, {slab.length}};
    Rule rule = composite_gauss_rule(base.richer_scheme.degree() + 2, goal_switches.breaks(slab));
    for (double &weight : rule.weights)
      weight *= slab.length;
    return rule;
  }

  void solve_adjoint(const StoredSlab &stored, const Embedded &richer, bool counts)
  {
    const SlabMatrices &matrices = richer.matrices;
    auto [right, of_reactions] =
        gradient.evaluate(matrices, richer.blocks, stored, rule_of_goal(stored.slab, counts));
    right.add(1, transpose(matrices.to_end(layout)) * of_end);
    const BlockVector of_history = of_end.slice(layout.size(), of_end.n_blocks() - layout.size());
    if (base.memory)
      right.add(1, base.memory->transposed_intake(matrices, of_history));

    const std::unique_ptr<AdjointEquations> equations =
        base.adjoint().equations(*richer.equations, richer.blocks, right);

    // The adjoint of the next slab, continued backwards, is a first guess.
    BlockVector prediction;
    if (z.n_blocks() > 0)
      prediction = for_each_field(continuation(stored.slab)) * z;
    last_slab = stored.slab;
    z = std::move(of_reactions);
    z.scale(-1);
    const BlockVector given = z;
    for (unsigned block = 0; block < prediction.n_blocks(); ++block)
      for (const unsigned index : base.adjoint().dirichlet_unknowns(block / matrices.n_stages))
        prediction[block][index] = given[block][index];
    SolveReport ignored;
    newton->solve(*equations, z, prediction, ignored);

    right.add(-1, equations->product(z));
    of_dirichlet = right.slice(0, matrices.n_unknowns());
    of_start = right.slice(matrices.n_unknowns(), layout.size());
    if (base.memory)
      of_start.append(base.memory->transposed_history(
          matrices, of_history,
          [&](const Expression &coefficient)
          { return equations->memory_product(coefficient, z.slice(0, matrices.n_stages)); }));
  }

  /// Point × stage: the adjoint as a function of time, from its coefficients. The equations are
  /// means over the slab, so the coefficients carry the slab's length.
  Matrix adjoint_at(std::span<const double> points) const
  {
    const Rule stages = gauss_rule(base.richer_scheme.n_stages());
    Matrix values = lagrange_values(stages.points, points);
    for (unsigned k = 0; k < values.entries.size(); ++k)
      values.entries[k] /= stages.weights[k % values.columns] * last_slab.length;
    return values;
  }

  /// Stage × stage: the coefficients of a function that has these values at the rule's points.
  static Matrix to_coefficients(Matrix values, double length)
  {
    const Rule stages = gauss_rule(values.rows);
    for (unsigned k = 0; k < values.entries.size(); ++k)
      values.entries[k] *= stages.weights[k / values.columns] * length;
    return values;
  }

  Matrix continuation(const Slab &slab) const
  {
    std::vector<double> points = base.richer_scheme.stages();
    for (double &point : points)
      point = (slab.time(point) - last_slab.start) / last_slab.length;
    return to_coefficients(adjoint_at(points), slab.length);
  }

  Matrix for_each_field(const Matrix &matrix) const
  {
    Matrix result(layout.n_fields() * matrix.rows, layout.n_fields() * matrix.columns);
    for (unsigned field = 0; field < layout.n_fields(); ++field)
      for (unsigned k = 0; k < matrix.entries.size(); ++k)
        result(field * matrix.rows + k / matrix.columns,
               field * matrix.columns + k % matrix.columns) = matrix.entries[k];
    return result;
  }

  double weigh(const Embedded &embedded) const
  {
    return dot(of_dirichlet, embedded.dirichlet_defect) - dot(z, embedded.residual);
  }

  /// The residual of the run's scheme in time, weighted with the adjoint's projection on that
  /// scheme's test functions, which is its interpolant at the stages.
  double weigh_in_space(const Embedded &own)
  {
    const BlockVector weights =
        for_each_field(to_coefficients(adjoint_at(base.own_scheme.stages()), last_slab.length)) * z;
    BlockVector defects = own.residual;
    defects.scale(-1);

    const BlockVector boundary_defects =
        for_each_field(lagrange_values(base.own_scheme.stages(), base.richer_scheme.stages())) *
        own.dirichlet_defect;
    for (unsigned field = 0; field < layout.n_fields(); ++field)
    {
      const auto stages = [&](const BlockVector &vector)
      {
        const unsigned n = vector.n_blocks() / layout.n_fields();
        return vector.slice(field * n, n);
      };
      indicators->add_residual(field, stages(defects), stages(weights));
      indicators->add_products(field, stages(of_dirichlet), stages(boundary_defects));
    }
    return dot(weights, defects) + dot(of_dirichlet, boundary_defects);
  }

  double weigh_initial_data()
  {
    BlockVector defect = base.initial_state();
    defect.add(-1, start.slice(0, layout.size()));
    const BlockVector weights = riesz_representatives(of_start.slice(0, layout.size()));
    const BlockVector moments = base.adjoint().mass_products(spaces(), defect);
    for (unsigned block = 0; block < layout.size(); ++block)
      indicators->add_residual(layout.field_of(block), moments.slice(block, 1),
                               weights.slice(block, 1));
    return dot(of_start, defect);
  }

  std::vector<SlabField> adjoint_fields(unsigned degree) const
  {
    const std::vector<double> &times = base.richer_scheme.stages();
    const double unit = base.context.is_steady() ? last_slab.length : 1;
    BlockVector values = for_each_field(unit * adjoint_at(times)) * z;
    spaces().expand(values);
    std::vector<SlabField> fields(layout.n_fields());
    for (unsigned block = 0; block < values.n_blocks(); ++block)
    {
      const unsigned field = block / times.size();
      fields[field].times = times;
      fields[field].snapshots.push_back(
          interpolant(spaces().to_cells(field, values, block), *spaces().cells(), degree));
    }
    return fields;
  }

  static std::vector<Expression> formulas_of(const Quantity &goal)
  {
    std::vector formulas{goal.formula};
    for (const Functional &functional : goal.functionals)
      formulas.push_back(functional.expression);
    return formulas;
  }

  const Settings &settings;
  const SweepObservers &observers;
  Communicator communicator;
  Timings timings;
  EnrichedProblem base;
  const StateLayout &layout;
  GoalGradient gradient;
  SwitchingTimes goal_switches{formulas_of(base.problem.goal), settings.time};
  std::deque<EnrichedProblem> varied;
  std::vector<double> totals;
  std::optional<Newton> newton;

  /// The stored slab's start in the richer space.
  BlockVector start;
  /// The adjoint of the slab that was processed last.
  Slab last_slab;
  BlockVector z;
  /// The goal's derivatives by that slab's end state, Dirichlet stages and start state.
  BlockVector of_end, of_dirichlet, of_start;
  /// The part of the transfer's error that does not need the slab before.
  double pending = 0;
  /// Its part in time, and its indicators until they are complete.
  double in_time = 0;
  std::optional<Indicators> indicators;
  /// Across a projection, on the indicators' mesh: the function whose L2 moments are `of_start`,
  /// and the moments of `start`.
  BlockVector riesz, start_moments;
};
} // namespace

CellArchive::Entry adjoint_entry(const Cells &cells, const SlabFindings &findings)
{
  const std::vector<SlabField> fields = findings.adjoint();
  std::vector<const CellField *> snapshots;
  for (const SlabField &field : fields)
    for (const CellField &snapshot : field.snapshots)
      snapshots.push_back(&snapshot);
  CellArchive::Entry entry = interleaved(cells, snapshots);
  entry.header = {static_cast<double>(findings.index),
                  static_cast<double>(snapshots.front()->degree)};
  std::ranges::copy(fields.front().times, std::back_inserter(entry.header));
  return entry;
}

std::vector<SlabField> adjoint_fields(const Cells &cells, const CellArchive::Entry &entry)
{
  const std::vector<double> times(entry.header.begin() + 2, entry.header.end());
  std::vector<CellField> snapshots =
      separated(cells, entry, static_cast<unsigned>(entry.header[1]));
  std::vector fields(snapshots.size() / times.size(), SlabField{{}, {}, true, times, {}});
  for (std::size_t k = 0; k < snapshots.size(); ++k)
    fields[k / times.size()].snapshots.push_back(std::move(snapshots[k]));
  return fields;
}

SweepResult sweep_backwards(const GoalProblem &problem, const std::vector<Variation> &variations,
                            const Settings &settings, const CellArchive &slabs,
                            const CellArchive *midpoints, Mesh &mesh,
                            const SweepObservers &observers)
{
  SweepResult result;
  Sweep sweep(problem, variations, settings, adjoint_tolerance(slabs.size(), !variations.empty()),
              mesh.cells()->communicator, observers);
  for (std::size_t index = slabs.size(); index-- > 0;)
  {
    const auto read = [&](const CellArchive &archive)
    {
      const CellArchive::Entry entry = archive.read(index, mesh);
      return StoredSlab::unpacked(problem.form, *mesh.cells(), entry);
    };
    const StoredSlab stored = read(slabs);
    const StoredSlab midpoint = midpoints != nullptr ? read(*midpoints) : StoredSlab();
    const ErrorParts parts = sweep.process(
        mesh, index, stored, midpoints != nullptr ? &midpoint : nullptr, index + 1 == slabs.size());
    result.parts.space += parts.space;
    result.parts.time += parts.time;
    result.parts.transfer += parts.transfer;
    if (index > 0 && (stored.has_new_mesh || sweep.switches_over(stored.slab)))
      sweep.prepare_projection(stored.slab);
    else
      sweep.indicate();
  }
  for (std::size_t k = 0; k < variations.size(); ++k)
    result.sensitivities.push_back(sweep.difference(k) / variations[k].distance);
  return result;
}
} // namespace slabfem
