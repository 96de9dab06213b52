#include <slabfem/method/assembled/factory.h>

#include <slabfem/base/error.h>
#include <slabfem/method/assembled/discretisation.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace slabfem
{
namespace assembled
{
Expression Context::coefficient(Form form, unsigned order) const
{
  Expression sum;
  for (const Term &term : problem.terms)
    if (term.form == form && term.order == order)
      sum = sum + term.coefficient;
  return sum;
}

namespace
{
class AssembledMethod : public Method
{
public:
  AssembledMethod(const Problem &problem, const Settings &settings, Timings &timings)
      : context{problem, settings, timings,
                TimeScheme(settings.time.scheme, settings.time.degree, settings.time.quadrature)}
  {
  }

  void start(const Mesh &mesh) override
  {
    discretise(mesh);
    const Timings::Scope scope(context.timings, "transfer");
    const double t = context.settings.time.start;
    make_accepted(discretisation->initial_state(t), t);
  }

  SolveReport solve(const Mesh &mesh, const Slab &slab) override
  {
    discretise(mesh);
    trial =
        discretisation->solve(transferred(), slab, Stencils(context.scheme, slab, accepted.time));
    trial_slab = slab;
    SolveReport report = trial->report;
    report.solver = "direct";
    report.space_time_dofs = report.space_dofs * context.scheme.n_stages();
    return report;
  }

  std::vector<SlabField> fields() const override { return trial.value().fields; }

  Estimate estimate(const Mesh &mesh) override
  {
    const Timings::Scope scope(context.timings, "estimate");
    const std::optional<Estimate> result = discretisation->estimate(
        {trial_slab, trial.value().u, accepted.time, *accepted.cells, accepted.state});
    return result ? *result : Method::estimate(mesh);
  }

  void accept() override { make_accepted(trial.value().end, trial_slab.end()); }

  Invariants invariants() const override { return accepted.invariants; }

  MethodState save() const override
  {
    const std::vector<unsigned> widths = discretisation->widths();
    MethodState saved;
    saved.record["time"] = {accepted.time};
    saved.width = std::accumulate(widths.begin(), widths.end(), 0U);
    for (std::size_t cell = 0; cell < accepted.cells->size(); ++cell)
      for (unsigned field = 0; field < widths.size(); ++field)
        std::copy_n(&accepted.state[field][cell * widths[field]], widths[field],
                    std::back_inserter(saved.cell_data));
    return saved;
  }

  void load(const Mesh &mesh, const MethodState &saved) override
  {
    discretise(mesh);
    const std::vector<unsigned> widths = discretisation->widths();
    if (saved.width != std::accumulate(widths.begin(), widths.end(), 0U) ||
        !saved.record.contains("time"))
      throw InputError("the checkpoint holds the state of another method or degree");
    State state(widths.size());
    const double *next = saved.cell_data.data();
    for (std::size_t cell = 0; cell < cells->size(); ++cell)
      for (unsigned field = 0; field < widths.size(); next += widths[field++])
        state[field].insert(state[field].end(), next, next + widths[field]);
    make_accepted(std::move(state), saved.record.at("time").at(0));
  }

  std::vector<std::string> notes() const override
  {
    if (context.settings.space.method != SpaceMethod::split_mixed)
      return {};
    std::vector<std::string> lines{"The initial flux is the weak gradient of the initial data, "
                                   "whatever the initial projection."};
    const AdaptivitySettings &adaptivity = context.settings.adaptivity;
    if (adaptivity.mode != AdaptivityMode::off &&
        (adaptivity.transfer == ProjectionKind::elliptic ||
         adaptivity.transfer == ProjectionKind::h1))
      lines.emplace_back("The flux is transferred by the projection in H(div), and a discontinuous "
                         "u by the one in L2.");
    return lines;
  }

private:
  /// Ends the trial. What was built for a mesh is kept for as long as that stays the same.
  void discretise(const Mesh &mesh)
  {
    trial.reset();
    if (mesh.cells() == cells)
      return;
    const Timings::Scope scope(context.timings, "setup");
    const SpaceMethod method = context.settings.space.method;
    if (method == SpaceMethod::finite_volume)
      discretisation = finite_volume(context, mesh);
    else if (method == SpaceMethod::h1_galerkin)
      discretisation = h1_galerkin(context, mesh);
    else if (context.problem.order() == 1)
      discretisation = split_parabolic(context, mesh);
    else
      discretisation = split_pseudo_hyperbolic(context, mesh);
    cells = mesh.cells();
  }

  State transferred()
  {
    if (cells == accepted.cells)
      return accepted.state;
    const Timings::Scope scope(context.timings, "transfer");
    return discretisation->transfer(Overlay(*accepted.cells, *cells), accepted.state,
                                    accepted.time);
  }

  void make_accepted(State state, double time)
  {
    const Invariants invariants = discretisation->invariants(state, time);
    accepted = {cells, std::move(state), time, invariants};
  }

  struct Accepted
  {
    std::shared_ptr<const Cells> cells;
    State state;
    double time = 0;
    Invariants invariants;
  };

  Context context;
  /// Of the mesh that was seen last.
  std::shared_ptr<const Cells> cells;
  std::unique_ptr<Discretisation> discretisation;
  Accepted accepted;
  std::optional<SlabSolution> trial;
  Slab trial_slab;
};
} // namespace
} // namespace assembled

double assembled_bytes_per_unknown(const Problem &problem, const Settings &settings)
{
  const SpaceMethod method = settings.space.method;
  const unsigned dim = problem.dim;
  const unsigned p = settings.space.degree;
  const unsigned flux_degree = p + 1 - problem.order();
  const double functions = method == SpaceMethod::split_mixed
                               ? dim * (flux_degree + 2) * power(flux_degree + 1, dim - 1)
                               : power(p + 1, dim);
  const double stages = settings.time.degree + (settings.time.scheme == Scheme::dg ? 1 : 0);
  const double points = power(method == SpaceMethod::finite_volume ? 16 : p + 3, dim);
  // Measured for an entry of a cell matrix, with room for the fill of larger problems' factors.
  const double entry_bytes = dim == 3 ? 160 : 100;
  return (entry_bytes * std::pow(stages * functions, 2) + (150 + 50 * stages) * points) /
         power(p, dim);
}

std::unique_ptr<Method> create_assembled_method(const Problem &problem, const Settings &settings,
                                                Timings &timings)
{
  assembled::check_problem(problem, settings.space.method);
  return std::make_unique<assembled::AssembledMethod>(problem, settings, timings);
}
} // namespace slabfem
