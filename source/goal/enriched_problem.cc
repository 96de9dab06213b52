#include <slabfem/goal/enriched_problem.h>

#include <slabfem/engine/dealii/adjoint_equations.h>
#include <slabfem/engine/dealii/engine.h>
#include <slabfem/engine/tensor/adjoint_equations.h>
#include <slabfem/engine/tensor/engine.h>
#include <slabfem/goal/cell_interpolation.h>
#include <slabfem/input/engine_choice.h>

namespace slabfem
{
namespace
{
/// That of the tensor engine's kernels.
constexpr unsigned highest_tensor_degree = 8;

/// The tensor engine adds the adjoint's streamline term itself.
Settings without_tensor_streamlines(Settings settings)
{
  if (settings.space.engine == SpaceSettings::Engine::tensor)
    settings.space.method = SpaceMethod::galerkin;
  return settings;
}

TimeScheme scheme_of(const TimeSettings &time, bool is_richer)
{
  if (time.scheme == Scheme::steady)
    return {Scheme::dg, 0, TimeQuadrature::nodal};
  return {time.scheme, time.degree + (is_richer ? 1 : 0),
          is_richer ? TimeQuadrature::gauss : time.quadrature};
}
} // namespace

WeakForm enriched(WeakForm form)
{
  for (FieldEquation &field : form.fields)
    if (field.degree)
      ++*field.degree;
  return form;
}

Settings enriched(Settings settings, const WeakForm &form, double solver_tolerance)
{
  SpaceSettings &space = settings.space;
  ++space.degree;
  space.element = settings.mesh.simplices ? "FE_SimplexP" : "FE_Q";
  space.lumps_mass = false;
  settings.solver.tolerance = solver_tolerance;

  // The tensor engine has no transpose of a boundary flux in a gradient.
  const auto has_gradient = [](const BoundaryTerm &term)
  { return std::ranges::any_of(field_symbols(term.flux), &FieldSymbol::component); };
  const bool needs_dealii = form.fields[0].degree.value_or(space.degree) > highest_tensor_degree ||
                            !reason_for_dealii_engine(form, settings, false).empty() ||
                            std::ranges::any_of(SplitForm(form).boundary, has_gradient);
  space.engine = needs_dealii ? SpaceSettings::Engine::dealii : SpaceSettings::Engine::tensor;
  if (needs_dealii && settings.solver.type == SolverType::multigrid)
    settings.solver.type = SolverType::automatic;
  return settings;
}

BlockVector EnrichedMesh::from_cells(unsigned field, CellField polynomials) const
{
  return spaces->from_cell_coefficients(
      field, with_degree(std::move(polynomials), context.form.dim, context.degree(field)).values);
}

EnrichedProblem::EnrichedProblem(GoalProblem given, const Settings &of_run, double solver_tolerance,
                                 Timings &timings)
    : problem{enriched(std::move(given.form)), std::move(given.goal)},
      settings(without_tensor_streamlines(enriched(of_run, problem.form, solver_tolerance))),
      context(problem.form, settings, timings), own_scheme(scheme_of(settings.time, false)),
      richer_scheme(scheme_of(settings.time, true)),
      is_on_tensor_engine(settings.space.engine == SpaceSettings::Engine::tensor),
      is_stabilised(of_run.space.method == SpaceMethod::supg),
      initial_tolerance(std::min(solver_tolerance, of_run.solver.tolerance)),
      engine(is_on_tensor_engine ? create_tensor_engine(context)
                                 : create_dealii_engine(context, nullptr)),
      quantities{Quantities({problem.goal}, problem.form, settings),
                 Quantities({problem.goal}, problem.form, settings)}
{
  // With the run's own settings, so that its history vectors mean the same.
  if (problem.form.memory)
    memory.emplace(*problem.form.memory, of_run, richer_scheme);
}

void EnrichedProblem::follow(const Mesh &mesh)
{
  present.reset();
  EnrichedMesh next{context, engine->discretize(mesh)};
  next.spaces = next.discretization->spaces();
  next.adjoint = is_on_tensor_engine
                     ? tensor::adjoint_operations(*next.discretization, is_stabilised)
                     : general::adjoint_operations(*next.discretization);
  present = std::make_shared<EnrichedMesh>(std::move(next));
}

EnrichedProblem::Vectors EnrichedProblem::vectors_of(const StoredSlab &stored) const
{
  const StateLayout &layout = context.layout;
  const BlockVector none = spaces().create_vector(0);
  Vectors result{stored.fields.front().times, std::vector(layout.n_fields(), none), none};
  for (unsigned field = 0; field < layout.n_fields(); ++field)
    for (const CellField &snapshot : stored.fields[field].snapshots)
      result.snapshots[field].append(present->from_cells(field, snapshot));
  for (unsigned k = 0; k < stored.start.size(); ++k)
    result.start.append(
        present->from_cells(layout.field_of(k), k < layout.size() && own_scheme.is_continuous()
                                                    ? stored.fields[k].snapshots.front()
                                                    : stored.start[k]));
  return result;
}

std::unique_ptr<EnrichedProblem::Embedded>
EnrichedProblem::embed(const Slab &slab, const Vectors &vectors, bool is_richer)
{
  const auto &[times, snapshots, start] = vectors;
  const StateLayout &layout = context.layout;
  const TimeScheme &scheme = is_richer ? richer_scheme : own_scheme;
  auto result = std::make_unique<Embedded>(
      Embedded{{scheme, context, slab}, start.like(0), {}, {}, {}, {}, {}});
  auto &[matrices, blocks, history, equations, residual, dirichlet_defect, end] = *result;
  if (memory && memory->is_singular())
    matrices.grade_source(settings.time.start);

  const Matrix at_stages = lagrange_values(times, scheme.stages());
  for (unsigned field = 0; field < layout.n_fields(); ++field)
    blocks.append(at_stages * snapshots[field]);
  blocks.append(start.slice(0, layout.size()));
  history = start.slice(layout.size(), start.n_blocks() - layout.size());

  spaces().expand(blocks);

  ExtraTerms extra;
  if (memory)
    memory->add_to(extra, matrices, history);
  equations = present->discretization->equations(matrices, blocks, std::move(extra));
  residual = blocks.like(matrices.n_unknowns());
  equations->evaluate(blocks, residual, Linearization::newton);

  dirichlet_defect = blocks.slice(0, matrices.n_unknowns());
  equations->impose_dirichlet(dirichlet_defect);
  dirichlet_defect.add(-1, blocks.slice(0, matrices.n_unknowns()));

  end = matrices.to_end(layout) * blocks;
  if (memory)
    end.append(memory->advance(matrices, blocks, history));
  return result;
}

double EnrichedProblem::value(const StoredSlab &stored, Embedded &embedded)
{
  const StateLayout &layout = context.layout;
  const SlabMatrices &matrices = embedded.matrices;
  const std::vector<double> &nodes = matrices.scheme().nodes();
  std::vector<SlabField> fields;
  std::map<std::string, CellField> start;
  for (unsigned k = 0; const auto &[name, field, order] : layout.entries())
  {
    SlabField &added = fields.emplace_back(SlabField{name, {}, true, nodes, {}});
    BlockVector snapshots = matrices.at(field, nodes, order) * embedded.blocks;
    spaces().expand(snapshots);
    // Under the run's cG an algebraic field has one degree more than its stages give it.
    const bool is_algebraic = layout.order(field) == 0;
    for (unsigned j = 0; j < nodes.size(); ++j)
      added.snapshots.push_back(is_algebraic ? with_degree(stored.fields[k].at(nodes[j]),
                                                           problem.form.dim, context.degree(field))
                                             : spaces().to_cells(field, snapshots, j));
    if (!is_algebraic)
      start.emplace(name, spaces().to_cells(field, embedded.blocks, matrices.n_unknowns() + k));
    ++k;
  }
  const QuantityFigures figures =
      quantities.at(&matrices.scheme() == &richer_scheme ? 1 : 0)
          .evaluate(spaces().cells(), stored.slab, false, fields, start,
                    [&](unsigned field, const std::set<unsigned> &parts)
                    { return embedded.equations->outward_flux(embedded.blocks, field, parts); })
          .front();
  return settings.adaptivity.integrates_goal ? figures.integral : figures.final;
}

BlockVector EnrichedProblem::initial_state()
{
  // The deal.II engine has made its own choice of `auto`.
  const SolverType type = is_on_tensor_engine
                              ? settings.solver.type
                              : context.solver.strategy(present->discretization->size()).type;
  const SolverChoice kept = std::exchange(context.solver, SolverChoice({type, initial_tolerance}));
  BlockVector state = present->discretization->initial_state();
  context.solver = kept;
  return state;
}

BlockVector EnrichedProblem::with_dirichlet_data(BlockVector state, const Slab &slab)
{
  for (unsigned field = 0; field < context.layout.n_fields(); ++field)
    if (context.layout.order(field) > 0)
    {
      // dG starts from the data of the slab before.
      const double t =
          own_scheme.is_continuous()
              ? context.switches.inner_time(slab, 0)
              : context.switches.inner_time({slab.start - slab.length, slab.length}, 1);
      adjoint().impose_dirichlet(field, t, state);
    }
  return state;
}
} // namespace slabfem
