#include <slabfem/method/error_norms.h>
#include <slabfem/method/method.h>

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

namespace slabfem
{
namespace
{
struct Case
{
  std::string solution;
  std::string diffusion;
  Scheme scheme = Scheme::dg;
  unsigned degree = 2;
  unsigned n_slabs = 32;
  std::vector<unsigned> cells{16};
  ProjectionKind transfer = ProjectionKind::l2;
};

struct Outcome
{
  double effectivity() const { return std::sqrt(space + time + transfer) / error; }

  /// The parts are squared.
  double space = 0, time = 0, transfer = 0, error = 0;
};

WeakForm form_of(const Case &given)
{
  using enum Variable;
  const Vocabulary vocabulary{{x, t, u}, {}};
  const Expression exact = parse_expression(given.solution, vocabulary);
  const Expression a = parse_expression(given.diffusion, vocabulary);
  WeakForm form;
  form.dim = 1;
  FieldEquation &field = form.fields.emplace_back();
  field.name = "u";
  field.integrand = {FieldSymbol{0, 1, 0}, {a * FieldSymbol{0, 0, 1}}};
  field.source.value =
      exact.derivative(t) - (a.substitute(u, exact) * exact.derivative(x)).derivative(x);
  field.initial_value = exact.substitute(t, 0.);
  field.boundary[0] = field.boundary[1] = {true, {exact, {}}};
  field.exact_solution = exact;
  return form;
}

Outcome run(const Case &given)
{
  Settings settings;
  settings.mesh.dim = 1;
  settings.mesh.cells[0] = given.cells[0];
  settings.space = {SpaceMethod::finite_volume, 3, ProjectionKind::l2};
  settings.time.scheme = given.scheme;
  settings.time.degree = given.degree;
  settings.adaptivity.transfer = given.transfer;
  const WeakForm form = form_of(given);
  const Communicator world;
  const auto mesh = Mesh::create(settings.mesh, 1, world);
  Timings timings;
  const auto method = create_method(form, settings, timings);
  ErrorNorms norms(form, settings);

  Outcome outcome;
  method->start(*mesh);
  for (unsigned i = 0; i < given.n_slabs; ++i)
  {
    const Slab slab{1. * i / given.n_slabs, 1. / given.n_slabs};
    mesh->rebuild_box(given.cells[i % given.cells.size()]);
    method->solve(*mesh, slab);
    const Estimate estimate = method->estimate(*mesh);
    const double shares = std::reduce(estimate.indicators.begin(), estimate.indicators.end());
    EXPECT_NEAR(std::sqrt(world.sum(shares)), estimate.space, 1e-12 * estimate.space);
    outcome.space += estimate.space * estimate.space;
    outcome.time += estimate.time * estimate.time;
    outcome.transfer += estimate.transfer * estimate.transfer;
    norms.add(mesh->cells(), slab, method->fields());
    method->accept();
  }
  outcome.error = norms.table().at("u").at("L2H1");
  return outcome;
}

void expect_effective(const Outcome &outcome)
{
  EXPECT_GT(outcome.effectivity(), 1);
  EXPECT_LT(outcome.effectivity(), 2.2);
}

TEST(FiniteVolumeEstimator, FindsTheErrorInSpace)
{
  for (const char *diffusion : {"1", "100", "0.01", "1e-4", "1e-7", "1 + x + u^2"})
  {
    SCOPED_TRACE(diffusion);
    const Outcome outcome = run({"exp(-t)*sin(9*x + 1)", diffusion, Scheme::dg, 3});
    expect_effective(outcome);
    EXPECT_GT(outcome.space, 100 * outcome.time);
    EXPECT_EQ(outcome.transfer, 0);
  }
}

TEST(FiniteVolumeEstimator, FindsTheErrorInTime)
{
  for (const char *diffusion : {"1", "0.01"})
    for (const auto &[scheme, degree] : {std::pair{Scheme::dg, 0U},
                                         {Scheme::dg, 1},
                                         {Scheme::dg, 2},
                                         {Scheme::cg, 1},
                                         {Scheme::cg, 2}})
    {
      SCOPED_TRACE(std::string(diffusion) + ", degree " + std::to_string(degree));
      const Outcome outcome = run({"cos(5*t)*sin(pi*x)", diffusion, scheme, degree, 16, {64}});
      expect_effective(outcome);
      EXPECT_GT(outcome.time, 100 * outcome.space);
    }
}

TEST(FiniteVolumeEstimator, CountsWhatTransfersLose)
{
  for (const char *diffusion : {"1", "0.01", "1e-4"})
    for (const ProjectionKind kind : {ProjectionKind::l2, ProjectionKind::elliptic})
    {
      SCOPED_TRACE(diffusion);
      const Outcome outcome =
          run({"exp(-t)*sin(9*x + 1)", diffusion, Scheme::dg, 3, 32, {7, 40}, kind});
      expect_effective(outcome);
      EXPECT_GT(outcome.transfer, 0);
    }
}
} // namespace
} // namespace slabfem
