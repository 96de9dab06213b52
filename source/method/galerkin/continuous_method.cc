#include <slabfem/base/error.h>
#include <slabfem/method/galerkin/continuous_method.h>
#include <slabfem/method/galerkin/invariants.h>

namespace slabfem
{
ContinuousMethod::ContinuousMethod(const Problem &problem, const Settings &settings,
                                   Timings &timings)
    : context(problem, settings, timings)
{
  const ProjectionKind kind = settings.space.initial_projection;
  if ((problem.initial_value.depends_on(Variable::material) ||
       problem.initial_velocity.depends_on(Variable::material)) &&
      (kind == ProjectionKind::elliptic || kind == ProjectionKind::h1))
    throw InputError("initial data that depend on `material` may jump between cells, so they have "
                     "no elliptic or H1 projection; set Space/Initial projection = L2");
}

bool ContinuousMethod::follow(const Mesh &mesh)
{
  if (discretization && discretization->space.numbering().cells == mesh.cells())
    return false;
  const Timings::Scope scope(context.timings, "setup");
  solver.reset();
  discretization.reset();
  discretization = std::make_unique<Discretization>(context, mesh);
  solver = std::make_unique<SlabSolver>(*discretization);
  return true;
}

BlockVector ContinuousMethod::initial_fields()
{
  const Timings::Scope scope(context.timings, "transfer");
  const Problem &problem = context.problem;
  std::vector<Expression> functions{problem.initial_value, problem.initial_velocity};
  functions.resize(problem.order());
  return discretization->projection.project(
      context.settings.space.initial_projection, functions,
      [&](BlockVector &vector)
      {
        context.dirichlet.impose_state(discretization->space, context.settings.time.start,
                                       problem.order(), vector);
      });
}

void ContinuousMethod::set_state(BlockVector vector, double t)
{
  state_space = discretization->hierarchy.share_finest();
  state = std::move(vector);
  state_time = t;
  state_space->expand(state);
  accepted_invariants = measure_invariants(*discretization, state, t);
}

std::map<std::string, CellField> ContinuousMethod::state_fields() const
{
  std::map<std::string, CellField> result{{"u", state_space->to_cells(state, 0)}};
  if (context.problem.order() == 2)
    result.emplace("p", state_space->to_cells(state, 1));
  return result;
}

MethodState ContinuousMethod::save() const
{
  return {{{"time", {state_time}}},
          state.n_blocks() * state_space->nodes_per_cell(),
          state_space->to_cells(state, 0, state.n_blocks()).values};
}

void ContinuousMethod::load(const Mesh &mesh, const MethodState &stored)
{
  follow(mesh);
  const Space &space = discretization->space;
  set_state(
      space.from_cells({space.degree(), stored.width / space.nodes_per_cell(), stored.cell_data}),
      stored.record.at("time").at(0));
}

SlabField ContinuousMethod::field(std::string name, const std::optional<Expression> &exact,
                                  std::vector<double> times, const Matrix &combination,
                                  const BlockVector &blocks) const
{
  SlabField result;
  result.name = std::move(name);
  if (exact)
    result.exact = {*exact};
  result.times = std::move(times);
  BlockVector snapshots = combination * blocks;
  discretization->space.expand(snapshots);
  for (unsigned j = 0; j < snapshots.n_blocks(); ++j)
    result.snapshots.push_back(discretization->space.to_cells(snapshots, j));
  return result;
}

std::optional<Expression> ContinuousMethod::exact(unsigned derivative) const
{
  std::optional<Expression> result = context.problem.exact_solution;
  for (unsigned k = 0; k < derivative && result; ++k)
    result = result->derivative(Variable::t);
  return result;
}
} // namespace slabfem
