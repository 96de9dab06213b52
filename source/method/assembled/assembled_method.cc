#include <slabfem/method/assembled/assembled_method.h>

#include <slabfem/base/error.h>

#include <algorithm>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
/// Of Solver/Tolerance, which in these methods bounds the error. Newton's method may leave a
/// thousand times its own tolerance, and does so in H1-Galerkin's equations of fourth order.
constexpr double tolerance_share = 1e-3;

std::vector<Expression> nodal_formulas(const FieldEquation &field)
{
  std::vector<Expression> formulas(field.integrand.flux.begin(), field.integrand.flux.end());
  for (const auto &[id, condition] : field.boundary)
    formulas.push_back(condition.datum.value);
  return formulas;
}
} // namespace

Context::Context(const WeakForm &form, const Settings &settings, Timings &timings)
    : SlabContext(form, settings, timings), field(form.fields[0]),
      scheme(is_steady() ? Scheme::dg : settings.time.scheme,
             is_steady() ? 0 : settings.time.degree, settings.time.quadrature),
      nodal_switches(nodal_formulas(field), settings.time)
{
  solver = SolverChoice({SolverType::direct, tolerance_share * settings.solver.tolerance});
}

SlabRules Context::rules(const Slab &slab) const
{
  if (!is_steady())
    return {scheme, slab, switches, nodal_switches};
  SlabRules at_end(settings.time.end);
  at_end.step = slab.length;
  return at_end;
}

namespace
{
unsigned width_of(const StateSpaces &spaces)
{
  unsigned width = 0;
  for (const auto &space : spaces)
    width += space->element.size();
  return width;
}

class AssembledMethod : public Method
{
public:
  AssembledMethod(Recipe recipe, const WeakForm &given, const Settings &settings, Timings &timings)
      : recipe(std::move(recipe)),
        form(settings.time.scheme == Scheme::steady ? steady_form(given) : given),
        context(form, settings, timings)
  {
  }

  void start(const Mesh &mesh) override
  {
    follow(mesh);
    const Timings::Scope scope(context.timings, "transfer");
    const double t = context.is_steady() ? context.settings.time.end : context.first_time();
    make_accepted(method->initial_state(t), t);
    accepted.fields = method->fields(accepted.state, t);
  }

  SolveReport solve(const Mesh &mesh, const Slab &slab) override
  {
    follow(mesh);
    const SlabRules rules = context.rules(slab);
    trial_start = transferred();
    trial =
        method->solve(rules.may_jump ? method->after_switch(trial_start, accepted.time, rules.start)
                                     : trial_start,
                      rules);
    trial_slab = slab;
    trial_end = rules.end;
    SolveReport report = trial->report;
    report.space_time_dofs = report.space_dofs * context.scheme.n_stages();
    return report;
  }

  std::vector<SlabField> fields() const override { return trial.value().fields; }

  std::map<std::string, CellField> start_fields() const override
  {
    return method->fields(trial_start, accepted.time);
  }

  std::vector<double> tested_flux(unsigned /*field*/, const std::set<unsigned> &parts) override
  {
    return method->tested_flux(trial.value().u, context.rules(trial_slab), parts);
  }

  Estimate estimate(const Mesh &mesh) override
  {
    const Timings::Scope scope(context.timings, "estimate");
    const std::optional<Estimate> result =
        method->estimate({trial_slab, trial.value().u, *accepted.cells, accepted.state});
    return result ? *result : Method::estimate(mesh);
  }

  void accept() override { make_accepted(trial.value().end, trial_end); }

  Invariants invariants() const override { return accepted.invariants; }

  std::map<std::string, CellField> state_fields() const override { return accepted.fields; }

  /// For each cell, the values of one field after the other at its element's inner nodes.
  MethodState save() const override
  {
    MethodState saved{{{"time", {accepted.time}}}, width_of(accepted.spaces), {}};
    saved.cell_data.resize(accepted.cells->size() * std::size_t{saved.width});
    for (unsigned field = 0, first = 0; field < accepted.spaces.size(); ++field)
    {
      const Element &element = accepted.spaces[field]->element;
      const Vector values =
          change_nodes(element, element.with_inner_nodes(), accepted.state[field]);
      for (std::size_t cell = 0; cell < accepted.cells->size(); ++cell)
        std::copy_n(&values[cell * element.size()], element.size(),
                    &saved.cell_data[cell * saved.width + first]);
      first += element.size();
    }
    return saved;
  }

  void load(const Mesh &mesh, const MethodState &saved) override
  {
    follow(mesh);
    if (saved.width != width_of(method->state_spaces()) || !saved.record.contains("time"))
      throw InputError("the checkpoint holds the state of another method or degree");
    State state;
    for (unsigned first = 0; const auto &space : method->state_spaces())
    {
      const Element &element = space->element;
      Vector values(space->n_coefficients());
      for (std::size_t cell = 0; cell < cells->size(); ++cell)
        std::copy_n(&saved.cell_data[cell * saved.width + first], element.size(),
                    &values[cell * element.size()]);
      state.push_back(change_nodes(element.with_inner_nodes(), element, std::move(values)));
      first += element.size();
    }
    make_accepted(std::move(state), saved.record.at("time").at(0));
  }

  std::vector<std::string> notes() const override { return recipe.notes; }

private:
  /// Ends the trial. What was built for a mesh is kept for as long as that stays the same.
  void follow(const Mesh &mesh)
  {
    trial.reset();
    if (mesh.cells() == cells)
      return;
    const Timings::Scope scope(context.timings, "setup");
    method = recipe.on_mesh(context, mesh);
    cells = mesh.cells();
  }

  State transferred()
  {
    if (cells == accepted.cells)
      return accepted.state;
    const Timings::Scope scope(context.timings, "transfer");
    return method->transfer(accepted.spaces, accepted.state, accepted.time);
  }

  void make_accepted(State state, double time)
  {
    const Invariants invariants = method->invariants(state, time);
    accepted = {cells, method->state_spaces(), std::move(state), time, invariants, {}};
  }

  struct Accepted
  {
    std::shared_ptr<const Cells> cells;
    StateSpaces spaces;
    State state;
    /// At which it meets the data.
    double time = 0;
    Invariants invariants;
    /// Of the initial state only.
    std::map<std::string, CellField> fields;
  };

  const Recipe recipe;
  const WeakForm form;
  Context context;
  /// Of the mesh that was seen last.
  std::shared_ptr<const Cells> cells;
  std::unique_ptr<MethodOnMesh> method;
  Accepted accepted;
  std::optional<SlabSolution> trial;
  State trial_start;
  Slab trial_slab;
  double trial_end = 0;
};
} // namespace

std::unique_ptr<Method> create_assembled_method(Recipe recipe, const WeakForm &form,
                                                const Settings &settings, Timings &timings)
{
  return std::make_unique<AssembledMethod>(std::move(recipe), form, settings, timings);
}

double assembled_bytes_per_unknown(unsigned n_functions, unsigned n_points,
                                   const Settings &settings)
{
  const unsigned dim = settings.mesh.dim;
  const double stages = settings.time.degree + (settings.time.scheme == Scheme::dg ? 1 : 0);
  // Measured for an entry of a cell matrix and a stage, with room for the fill of larger problems'
  // factors.
  const double entry_bytes = dim == 3 ? 160 : 100;
  return (entry_bytes * stages * std::pow(n_functions, 2) +
          (150 + 50 * stages) * power(n_points, dim)) /
         power(settings.space.degree, dim);
}
} // namespace slabfem::assembled
