#include "combinations.h"

#include <slabfem/form/multipliers.h>
#include <slabfem/input/engine_choice.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace slabfem::input
{
namespace
{
/// Whether r is c·u with a constant c. The derivative alone would not show jumps.
bool is_multiple_of_u(const Expression &r)
{
  const std::optional<double> c = r.derivative(Variable::u).constant();
  if (!c || r.depends_on_position() || r.depends_on(Variable::t) ||
      r.depends_on(Variable::material))
    return false;
  return std::ranges::all_of(
      std::array{-1e6, -1., 0., 0.3, 1e6},
      [&](double u) {
        return std::abs(r.evaluate({{Variable::u, u}}) - *c * u) <= 1e-12 * std::abs(*c * u);
      });
}

class Rules
{
public:
  Rules(const Settings &settings, const Model &model, const Parameters &parameters)
      : settings(settings), form(model.form), terms(model.terms), own(model.own_integrals),
        parameters(parameters), is_box(settings.mesh.geometry == Geometry::box),
        mode(settings.adaptivity.mode), method(settings.space.method),
        method_name(parameters["Space/Method"].meaning)
  {
  }

  void check_mesh() const
  {
    const Geometry geometry = settings.mesh.geometry;
    require(geometry != Geometry::file || is_given("Mesh/File"), "Mesh/Geometry",
            "'file' needs Mesh/File");
    require(geometry != Geometry::l_shape || form.dim > 1, "Mesh/Geometry",
            "'l-shape' needs Dimension = 2 or 3; in 1D use 'box'");
    require(is_box || !is_given("Boundary/Periodic"), "Boundary/Periodic",
            "periodic boundaries need Mesh/Geometry = box");
    const bool is_supplied = settings.mesh.supplied != nullptr;
    require(geometry != Geometry::generator || is_supplied || is_given("Mesh/Generator"),
            "Mesh/Geometry", "'generator' needs Mesh/Generator, such as hyper_ball");
    if (!settings.mesh.simplices)
      return;
    require(is_box || is_supplied || geometry == Geometry::file, "Mesh/Simplices",
            "simplices need Mesh/Geometry = box or file");
    require(form.dim > 1, "Mesh/Simplices", "intervals are simplices already; use false in 1D");
    require(!is_given("Boundary/Periodic"), "Boundary/Periodic",
            "periodic boundaries need Mesh/Simplices = false");
    require(form.dim == 2 || mode == AdaptivityMode::off || mode == AdaptivityMode::sequence,
            "Adaptivity/Mode",
            "tetrahedra are refined only uniformly; use Mode = off or sequence, or "
            "Mesh/Simplices = false");
  }

  void check_element() const
  {
    const SpaceSettings &space = settings.space;
    if (settings.mesh.simplices)
      require(space.element == "FE_SimplexP", "Space/Element",
              space.element + " needs quadrilaterals or hexahedra; on simplices use FE_SimplexP");
    else
      require(space.element != "FE_SimplexP", "Space/Element",
              "FE_SimplexP needs Mesh/Simplices = true; or use FE_Q");
    for (const FieldEquation &field : form.fields)
      check_degree(field.degree.value_or(space.degree), is_given("Field " + field.name + "/Degree")
                                                            ? "Field " + field.name + "/Degree"
                                                            : "Space/Degree");
    require(!space.lumps_mass || space.element != "FE_Q_Bubbles", "Space/Mass",
            "bubbles have no nodes to lump the mass at; use 'consistent', or Element = FE_Q");
    require(!settings.mesh.simplices || form.weight_exponent == std::floor(form.weight_exponent),
            "Mesh/Simplices",
            "a fractional power in the weight would lose the order on simplices; use false");
  }

  void check_degree(unsigned degree, const std::string &key) const
  {
    const SpaceSettings &space = settings.space;
    if (settings.mesh.simplices)
    {
      require(degree <= 2, key, "simplices have the degrees 1 and 2; FE_Q has higher ones");
      require(degree == 1 || !space.lumps_mass, "Space/Mass",
              "the vertices of a quadratic simplex have no positive lumped mass; use 'consistent', "
              "or Degree = 1");
    }
    if (degree < 3 || form.dim == 1)
      return;
    // deal.II does not match their functions between faces that are turned against each other.
    require((space.element != "FE_Bernstein" && space.element != "FE_Q_Hierarchical") ||
                form.dim == 2 || is_box,
            "Space/Element",
            fmt::format("in 3D from degree 3 on, {} needs Mesh/Geometry = box; FE_Q spans the same "
                        "space",
                        space.element));
  }

  void check_engine() const
  {
    const std::string beyond = beyond_tensor_engine(form, settings, own != nullptr);
    require(settings.space.engine != SpaceSettings::Engine::tensor || beyond.empty(),
            "Space/Engine",
            fmt::format("'tensor' does not serve {}; use Engine = auto or deal.II", beyond));
    if (own != nullptr)
    {
      const std::string cause = "this application has its own elements and integrals; use ";
      require(!settings.space.lumps_mass, "Space/Mass", cause + "'consistent'");
      require(settings.space.element == (settings.mesh.simplices ? "FE_SimplexP" : "FE_Q"),
              "Space/Element", cause + "the default");
      require(method == SpaceMethod::galerkin, "Space/Method", cause + "'galerkin'");
      require(settings.time.scheme != Scheme::three_level, "Time/Scheme", cause + "cG or dG");
    }
    const std::string reason = reason_for_dealii_engine(form, settings, own != nullptr);
    if (reason.empty())
      return;
    require(
        method == SpaceMethod::galerkin || method == SpaceMethod::supg, "Space/Method",
        fmt::format("{} does not go with {}; Space/Method = galerkin does", method_name, reason));
    require(
        settings.solver.type != SolverType::multigrid, "Solver/Type",
        fmt::format("'multigrid' is the tensor engine's, and does not go with {}; use auto, amg "
                    "or direct",
                    reason));
    require(settings.solver.type != SolverType::amg ||
                std::ranges::count(multipliers(form), true) == 0,
            "Solver/Type", "'amg' does not serve a saddle-point problem; use auto or direct");
  }

  /// Without the choice that reads it, such a parameter would be passed over in silence.
  void check_forgotten_choices() const
  {
    const auto needs = [&](std::string_view key, std::string_view choice, std::string_view value)
    {
      require(!is_given(key) || parameters[choice].is_set(), key,
              fmt::format("this has no effect without {} = {}", choice, value));
    };
    needs("Mesh/File", "Mesh/Geometry", "file");
    needs("Mesh/Generator", "Mesh/Geometry", "generator");
    needs("Mesh/Generator arguments", "Mesh/Geometry", "generator");
    needs("Adaptivity/Cell sequence", "Adaptivity/Mode", "sequence");
    needs("Adaptivity/Level", "Adaptivity/Mode", "prescribed");
  }

  void check_weight() const
  {
    if (form.weight_exponent == 0)
      return;
    const MeshSettings &mesh = settings.mesh;
    const std::string reason = "the weight x^sigma needs x >= 0, but this mesh reaches x < 0";
    require(!is_box || mesh.lower_corner[0] >= 0, "Mesh/Lower corner", reason);
    const bool is_interval = mesh.geometry == Geometry::shell && mesh.dim == 1;
    require(is_box || is_interval || mesh.geometry == Geometry::file ||
                mesh.geometry == Geometry::generator,
            "Mesh/Geometry", reason + "; use 'box' or 'file'");
    require(!mesh.periodic[0], "Boundary/Periodic",
            "the weight x^sigma is not periodic in x; y and z may be");
    require(form.n_fields() == 1 && !form.memory, "Space/Method",
            "a radial weight does not go with a biharmonic or memory term");
  }

  void check_steady() const
  {
    require(!form.memory, "Time/Scheme",
            "a memory term has no steady form; use Scheme = dG or cG with a late End");
    require(settings.study.refine != StudyKind::time, "Study/Refine",
            "a steady problem has no step to refine; use 'space'");
    method_needs(method != SpaceMethod::split_mixed, "Time/Scheme", "Time/Scheme = cG or dG");
  }

  void check_time() const
  {
    const TimeSettings &time = settings.time;
    if (time.scheme == Scheme::steady)
    {
      check_steady();
      return;
    }
    require(!is_given("Time/Slabs") || !is_given("Time/Step"), "Time/Step",
            fmt::format("Time/Slabs is set too ({}); keep one of the two",
                        parameters.location("Time/Slabs")));
    require(time.scheme != Scheme::cg || time.degree > 0, "Time/Degree",
            "0 is out of range: cG has the degrees 1 to 6; degree 0 needs Scheme = dG");
    if (time.scheme != Scheme::three_level)
      return;
    require(mode == AdaptivityMode::off, "Adaptivity/Mode",
            "three-level keeps its mesh and step; use Mode = off, or Time/Scheme = cG or dG");
    const double n_steps = (time.end - time.start) / time.step;
    require(std::abs(n_steps - std::round(n_steps)) <= 1e-12 * n_steps, "Time/Step",
            "three-level needs equal steps, so Step must divide End - Start; or give Slabs");
  }

  void check_adaptivity() const
  {
    constexpr std::string_view key = "Adaptivity/Mode";
    if (mode == AdaptivityMode::sequence)
    {
      require(is_box, key,
              "'sequence' needs Mesh/Geometry = box; 'prescribed' works on any geometry");
      require(is_given("Adaptivity/Cell sequence"), key,
              "'sequence' needs Cell sequence, such as '7, 11, 5'");
    }
    require(mode != AdaptivityMode::prescribed || is_given("Adaptivity/Level"), key,
            "'prescribed' needs Level, such as 'if(x < t, 2, 0)'");
    if (has_tolerance() || mode == AdaptivityMode::fixed_fraction)
      require(method == SpaceMethod::galerkin || method == SpaceMethod::supg ||
                  (method == SpaceMethod::finite_volume && form.dim == 1),
              key,
              fmt::format("there is no error estimator for {} in {}D; use Space/Method = "
                          "galerkin, or Mode = off or sequence",
                          method_name, form.dim));
    require(settings.study.refine != StudyKind::tolerance || has_tolerance(), "Study/Refine",
            "'tolerance' needs Adaptivity/Mode = estimator; 'space', 'time' and 'both' work in "
            "every mode");
    require(!settings.adaptivity.adapt_degrees || mode == AdaptivityMode::estimator,
            "Adaptivity/Adapt degrees", "this needs Adaptivity/Mode = estimator");
    if (has_tolerance() || mode == AdaptivityMode::fixed_fraction)
      require(std::ranges::any_of(form.fields, [](const FieldEquation &field)
                                  { return field.error_weight > 0; }),
              key, "the error control needs a field whose Weight is positive");
  }

  void check_goal() const
  {
    const std::string needs_goal = " Adaptivity/Goal, such as 'mean.final' for a quantity 'mean'";
    require(mode != AdaptivityMode::goal || is_given("Adaptivity/Goal"), "Adaptivity/Mode",
            "'goal' needs" + needs_goal);
    require(!is_given("Study/Sensitivities") || is_given("Adaptivity/Goal"), "Study/Sensitivities",
            "they need" + needs_goal);
  }

  void check_adapted_degrees() const
  {
    if (!settings.adaptivity.adapt_degrees)
      return;
    const auto serves = [&](bool holds, const std::string &what, const std::string &remedy)
    {
      require(holds, "Adaptivity/Adapt degrees",
              fmt::format("this does not go with {}; use false, or {}", what, remedy));
    };
    serves(!is_given("Adaptivity/Goal"), "a Goal", "Mode = estimator without one");
    serves(method == SpaceMethod::galerkin || method == SpaceMethod::supg, method_name,
           "Space/Method = galerkin");
    const std::string reason = reason_for_dealii_engine(form, settings, own != nullptr);
    serves(reason.empty(), "the deal.II engine, which is chosen for " + reason,
           "the tensor engine");
    for (const FieldEquation &field : form.fields)
      serves(!field.degree, "a degree of its own for the field " + field.name,
             "Space/Degree alone");
  }

  void check_method() const
  {
    if (method == SpaceMethod::galerkin || method == SpaceMethod::supg)
      return;
    const SolverType solver = settings.solver.type;
    method_needs(solver == SolverType::automatic || solver == SolverType::direct, "Solver/Type",
                 "Solver/Type = auto or direct");
    if (method == SpaceMethod::finite_volume)
      check_finite_volume();
    else if (method == SpaceMethod::h1_galerkin)
      check_h1_galerkin();
    else
      check_split_mixed();
  }

private:
  bool has_tolerance() const
  {
    return mode == AdaptivityMode::estimator || mode == AdaptivityMode::goal;
  }

  bool is_given(std::string_view key) const
  {
    return parameters.has(key) && !parameters[key].text.empty();
  }

  void require(bool holds, std::string_view key, const std::string &cause) const
  {
    if (!holds)
      parameters.refuse(key, cause);
  }

  void method_needs(bool holds, std::string_view key, std::string_view what) const
  {
    require(holds, parameters.has(key) && parameters[key].is_set() ? key : "Space/Method",
            fmt::format("{} needs {}; Space/Method = galerkin has no such restriction", method_name,
                        what));
  }

  void check_finite_volume() const
  {
    method_needs(settings.space.degree == 3, "Space/Degree", "Space/Degree = 3");
    const AdaptivitySettings &control = settings.adaptivity;
    if (has_tolerance() || mode == AdaptivityMode::fixed_fraction)
      method_needs(control.norm == AdaptivitySettings::Norm::l2_h1, "Adaptivity/Norm",
                   "Adaptivity/Norm = L2H1");
    method_needs(mode != AdaptivityMode::estimator || control.relative_tolerance == 0,
                 "Adaptivity/Relative tolerance", "an absolute Adaptivity/Tolerance");
    if (form.dim == 1)
      return;
    method_needs(is_box, "Mesh/Geometry", "Mesh/Geometry = box in 2D and 3D");
    method_needs(mode == AdaptivityMode::off || mode == AdaptivityMode::sequence, "Adaptivity/Mode",
                 "Adaptivity/Mode = off or sequence in 2D and 3D");
  }

  void check_h1_galerkin() const
  {
    method_needs(form.dim == 1, "Space/Method", "Dimension = 1");
    method_needs(settings.space.degree >= 3, "Space/Degree", "Space/Degree = 3 or more");
    for (const char *key : {"Boundary/Neumann", "Boundary/Robin", "Boundary/Periodic"})
      method_needs(!is_given(key), key, "Dirichlet conditions on all of the boundary");
    // Where the diffusion jumps, so does u_x, which a C1 function cannot follow.
    for (const Term &term : terms.terms)
      method_needs(!term.coefficient.depends_on(Variable::material) &&
                       !term.coefficient.may_jump_in(Variable::x) &&
                       !term.coefficient.may_jump_in(Variable::u),
                   "Equation/" + term.name,
                   "a continuous diffusion, with no condition or step function of x or u and no "
                   "'material' (min, max and abs are fine)");
  }

  void check_split_mixed() const
  {
    if (form.order() == 2)
    {
      method_needs(!is_given("Boundary/Robin"), "Boundary/Robin",
                   "Dirichlet or Neumann conditions");
      method_needs(terms.reaction.is_zero(), "Equation/Reaction", "Reaction = 0");
      for (const Term &term : terms.terms)
        method_needs(term.coefficient.constant().has_value(), "Equation/" + term.name,
                     "constant coefficients");
      return;
    }
    method_needs(is_multiple_of_u(terms.reaction), "Equation/Reaction",
                 "a reaction c*u with a constant c");
    method_needs(std::ranges::count(terms.terms, Form::diffusion, &Term::form) > 0,
                 "Equation/Diffusion", "a positive diffusion");
    for (const Term &term : terms.terms)
      method_needs(!term.coefficient.depends_on(Variable::u), "Equation/" + term.name,
                   "a diffusion that does not depend on u");
  }

  const Settings &settings;
  const WeakForm &form;
  const Terms &terms;
  const OwnIntegrals *own;
  const Parameters &parameters;
  bool is_box;
  AdaptivityMode mode;
  SpaceMethod method;
  std::string method_name;
};
} // namespace

void check_combinations(const Settings &settings, const Model &model, const Parameters &parameters)
{
  const Rules rules(settings, model, parameters);
  rules.check_mesh();
  rules.check_element();
  rules.check_engine();
  rules.check_forgotten_choices();
  rules.check_weight();
  rules.check_time();
  rules.check_method();
  rules.check_adaptivity();
  rules.check_goal();
  rules.check_adapted_degrees();
}
} // namespace slabfem::input
