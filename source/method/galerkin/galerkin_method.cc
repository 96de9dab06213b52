#include <slabfem/method/estimator/estimator.h>
#include <slabfem/method/galerkin/continuous_method.h>
#include <slabfem/method/galerkin/memory_term.h>
#include <slabfem/method/galerkin/superconvergence.h>

namespace slabfem
{
namespace
{
/// The state is [u, p if of second order in time, history vectors].
class GalerkinMethod : public ContinuousMethod
{
public:
  GalerkinMethod(const Problem &problem, const Settings &settings, Timings &timings)
      : ContinuousMethod(problem, settings, timings),
        scheme(settings.time.scheme, settings.time.degree, settings.time.quadrature),
        n_fields(problem.order())
  {
    if (problem.memory)
      memory.emplace(*problem.memory, settings, scheme);
    const AdaptivityMode mode = settings.adaptivity.mode;
    if (mode == AdaptivityMode::estimator || mode == AdaptivityMode::fixed_fraction)
      estimator.emplace(context, scheme);
  }

  void start(const Mesh &mesh) override
  {
    move_to(mesh);
    BlockVector vector = initial_fields();
    if (memory)
      vector.append(vector.like(memory->n_vectors()));
    set_state(std::move(vector), context.settings.time.start);
    trial.reset();
    moved = {};
  }

  SolveReport solve(const Mesh &mesh, const Slab &slab) override
  {
    move_to(mesh);
    const Space &space = discretization->space;
    const BlockVector &start = start_values();
    const Timings::Scope scope(context.timings, "solve");
    Trial next{slab, SlabStencil(scheme, context.problem, slab), {}, {}};
    if (memory && memory->is_singular() &&
        context.settings.time.quadrature == TimeQuadrature::gauss)
      next.stencil.grade_source(scheme, slab, context.settings.time.start);
    const BlockVector prediction = predict(slab);
    trial.reset();

    discretization->load.set_slab(slab.start, slab.end());
    next.blocks = first_guess(next.stencil) * start;
    SlabEquations equations(
        *discretization, next.stencil, next.blocks,
        memory ? memory->share(*discretization, scheme, next.stencil, slab, history())
               : MemoryShare());
    SolveReport report;
    solver->solve(equations, next.blocks, prediction, report);
    if (context.problem.rigidity > 0 && scheme.is_continuous())
      next.start_of_w = negative_laplacian(start.slice(0, 1), slab.start);
    trial = std::move(next);
    report.space_dofs = space.numbering().n_global;
    report.space_time_dofs = report.space_dofs * scheme.n_stages();
    return report;
  }

  std::vector<SlabField> fields() const override
  {
    const Problem &problem = context.problem;
    const std::vector<double> &times = scheme.nodes();
    const auto derivative = [&](const char *name, unsigned order)
    {
      return field(name, exact(order), times, trial->stencil.at(scheme, times, order),
                   trial->blocks);
    };
    std::vector<SlabField> result;
    result.push_back(derivative("u", 0));
    if (n_fields == 2 || (memory && problem.exact_solution))
    {
      result.push_back(derivative("p", 1));
      result.back().is_written = n_fields == 2;
    }
    if (problem.rigidity > 0)
      result.push_back(field_w());
    add_superconvergent_fields(problem, context.settings, discretization->space.cells(),
                               trial->slab, result);
    return result;
  }

  Estimate estimate(const Mesh &mesh) override
  {
    const Timings::Scope scope(context.timings, "estimate");
    std::map<std::string, double> &seconds = context.timings.seconds;
    const double source_seconds = seconds["source"];
    const BlockVector past = history();
    Estimate result =
        estimator.value().estimate({*discretization, scheme, trial->slab, trial->stencil,
                                    trial->blocks, memory ? &*memory : nullptr, past},
                                   mesh, *state_space, state);
    // Evaluating the source once more is part of the estimate's cost, not of the solve's.
    seconds["estimate"] += std::exchange(seconds["source"], source_seconds) - source_seconds;
    return result;
  }

  void accept() override
  {
    if (estimator)
      estimator->accept();
    const std::array end{1.0};
    BlockVector next = trial->blocks.like(0);
    for (unsigned order = 0; order < n_fields; ++order)
      next.append(trial->stencil.at(scheme, end, order) * trial->blocks);
    if (memory)
      next.append(memory->advance(trial->stencil, trial->slab, trial->blocks, history()));
    set_state(std::move(next), trial->slab.end());
    moved = {};
  }

  MethodState save() const override
  {
    MethodState result = ContinuousMethod::save();
    if (memory)
      memory->save(result.record);
    if (estimator)
      estimator->save(result);
    return result;
  }

  void load(const Mesh &mesh, const MethodState &stored) override
  {
    if (memory)
      memory->load(stored.record);
    if (!estimator)
      return ContinuousMethod::load(mesh, stored);
    MethodState rest = stored;
    estimator->load(rest);
    ContinuousMethod::load(mesh, rest);
  }

  std::vector<std::string> notes() const override
  {
    return memory ? std::vector{memory->description()} : std::vector<std::string>();
  }

private:
  /// The last slab that was solved on the present mesh, accepted or not.
  struct Trial
  {
    Slab slab;
    SlabStencil stencil;
    BlockVector blocks;
    /// For cG only.
    BlockVector start_of_w;
  };

  void move_to(const Mesh &mesh)
  {
    if (discretization && discretization->space.numbering().cells == mesh.cells())
      return;
    if (estimator)
      estimator->forget_mesh();
    trial.reset();
    moved = {};
    follow(mesh);
  }

  /// The accepted state on the present mesh.
  const BlockVector &start_values()
  {
    const Space &space = discretization->space;
    if (state_space.get() == &space)
      return state;
    if (moved.n_blocks() == 0)
    {
      const Timings::Scope scope(context.timings, "transfer");
      moved = discretization->projection.transfer(
          context.settings.adaptivity.transfer, *state_space, state,
          [&](BlockVector &vector)
          { context.dirichlet.impose_state(space, state_time, n_fields, vector); });
    }
    return moved;
  }

  BlockVector history()
  {
    const BlockVector &start = start_values();
    return start.slice(n_fields, start.n_blocks() - n_fields);
  }

  /// Block × field: u stays as it is, or moves on with p.
  Matrix first_guess(const SlabStencil &stencil) const
  {
    Matrix guess(stencil.n_blocks, n_fields);
    for (unsigned order = 0; order < n_fields; ++order)
    {
      guess(stencil.n_unknowns + order, order) = 1;
      for (unsigned i = 0; i < stencil.n_stages; ++i)
        guess(i, order) = order == 0 ? 1 : stencil.step * scheme.stages()[i];
    }
    return guess;
  }

  /// The stages of u and w that the last solved slab's polynomial gives.
  BlockVector predict(const Slab &slab) const
  {
    if (!trial)
      return {};
    std::vector<double> points = scheme.stages();
    for (double &point : points)
      point = (slab.time(point) - trial->slab.start) / trial->slab.length;
    BlockVector stages = trial->stencil.at(scheme, points, 0) * trial->blocks;
    if (context.problem.rigidity > 0)
      stages.append(lagrange_values(scheme.stages(), points) * trial->stencil.stages_of(1) *
                    trial->blocks);
    return stages;
  }

  /// The w that belongs to u at time t.
  BlockVector negative_laplacian(BlockVector u, double t)
  {
    const Space &space = discretization->space;
    u.append(u.like(1));
    context.dirichlet.impose(space, instant(t), 0, true, u, 1);
    BlockOperator constraint(space, discretization->kernel, 2, 1);
    Matrix of_u(1, 2);
    Matrix of_w(1, 2);
    of_u(0, 0) = -1;
    of_w(0, 1) = 1;
    constraint.add(Pairing::diffusion, Channels::kronecker(of_u), {1.0});
    constraint.add(Pairing::mass, Channels::kronecker(of_w), {1.0});
    BlockVector residual = u.like(1);
    constraint.apply(u, residual);
    residual.add(1, discretization->load.integrate(instant(t), true, nullptr, {}));
    BlockVector w = u.slice(1, 1);
    discretization->projection.correct(ProjectionKind::l2, residual, {}, w);
    return w;
  }

  SlabField field_w() const
  {
    std::optional<Expression> laplacian;
    if (const auto &u = context.problem.exact_solution)
    {
      laplacian = 0;
      for (unsigned axis = 0; axis < context.problem.dim; ++axis)
        laplacian = *laplacian - u->derivative(coordinate(axis)).derivative(coordinate(axis));
    }
    BlockVector blocks = scheme.is_continuous() ? trial->start_of_w : trial->blocks.like(1);
    blocks.append(trial->blocks.slice(scheme.n_stages(), scheme.n_stages()));
    return field("w", laplacian, scheme.nodes(), scheme.values(scheme.nodes()), blocks);
  }

  TimeScheme scheme;
  unsigned n_fields;
  std::optional<MemoryTerm> memory;
  std::optional<Estimator> estimator;
  /// The accepted state, projected on the present mesh; no blocks until that is needed.
  BlockVector moved;
  std::optional<Trial> trial;
};
} // namespace

std::unique_ptr<Method> create_galerkin_method(const Problem &problem, const Settings &settings,
                                               Timings &timings)
{
  return std::make_unique<GalerkinMethod>(problem, settings, timings);
}
} // namespace slabfem
