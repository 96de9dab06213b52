#include <slabfem/solver/projection.h>
#include <slabfem/space/interpolation.h>

#include <gtest/gtest.h>

#include <cmath>

namespace slabfem
{
namespace
{
Expression parse(const char *text)
{
  return parse_expression(text, {{Variable::x, Variable::y, Variable::z, Variable::t}, {}});
}

/// A space on a mesh of its own, which is refined where `level` says.
struct MeshWithSpace
{
  MeshWithSpace(const MeshSettings &settings, const Expression &level, unsigned degree,
                const std::set<unsigned> &dirichlet)
      : mesh(refined(settings, level)), hierarchy(*mesh, degree, dirichlet),
        space(hierarchy.finest()), kernel(mesh->cells(), degree, degree + 1, 0),
        choice({SolverType::automatic, 1e-13}), projection(hierarchy, kernel, choice)
  {
  }

  static std::unique_ptr<Mesh> refined(const MeshSettings &settings, const Expression &level)
  {
    auto result = Mesh::create(settings, 2, Communicator());
    result->prescribe(level, 0, 10);
    return result;
  }

  BlockVector interpolant(const Expression &function)
  {
    return projection.project(ProjectionKind::interpolation, {function}, [](BlockVector &) {});
  }

  /// The projection's inner product of two of this space's functions.
  double product(ProjectionKind kind, BlockVector a, const BlockVector &b)
  {
    BlockOperator form(space, kernel, 1, 1);
    const Channels one = Channels::kronecker(Matrix::identity(1));
    form.add(Pairing::mass, one, {kind == ProjectionKind::elliptic ? 0.0 : 1.0});
    form.add(Pairing::diffusion, one, {kind == ProjectionKind::l2 ? 0.0 : 1.0});
    BlockVector tested = a.like(1);
    form.apply(a, tested);
    return space.communicator().sum(tested.local_dot(b));
  }

  double integral(const BlockVector &a)
  {
    return space.communicator().sum(projection.integrals().local_dot(a));
  }

  std::unique_ptr<Mesh> mesh;
  SpaceHierarchy hierarchy;
  const Space &space;
  CellKernel kernel;
  SolverChoice choice;
  Projection projection;
};

class Projections : public testing::TestWithParam<std::tuple<unsigned, ProjectionKind, bool>>
{
};

/// The coarse space lies in the fine one, so a coarse test function can be carried over exactly,
/// and (y, v) computed on the fine mesh alone, without the common refinement.
TEST_P(Projections, AreOrthogonalAfterCoarseningBySeveralLevels)
{
  const auto [dim, kind, has_dirichlet] = GetParam();
  MeshSettings settings;
  settings.dim = dim;
  settings.cells = {2, 1, 1};
  settings.refinements = 1;
  const std::set<unsigned> dirichlet = has_dirichlet ? std::set{0U} : std::set<unsigned>();
  MeshWithSpace fine(settings, parse("if(x + y + z < 0.9, 3, 1)"), 2, dirichlet);
  MeshWithSpace coarse(settings, parse("x > 0.7"), 2, dirichlet);
  const auto keep = [](BlockVector &) {};

  const BlockVector y = fine.interpolant(parse("x*sin(40*x + 23*y*y - 17*z) + x"));
  const BlockVector projected = coarse.projection.transfer(kind, fine.space, y, keep);
  const BlockVector interpolated =
      coarse.projection.transfer(ProjectionKind::interpolation, fine.space, y, keep);
  for (const char *test : {"x*cos(91*x + 57*y + 33*z)", "x*exp(y - z)"})
  {
    const BlockVector v = coarse.interpolant(parse(test));
    const double wanted = fine.product(
        kind, y, fine.projection.transfer(ProjectionKind::interpolation, coarse.space, v, keep));
    EXPECT_NEAR(coarse.product(kind, projected, v), wanted, 1e-10);
    if (dim > 1 || kind == ProjectionKind::l2)
    {
      EXPECT_GT(std::abs(coarse.product(kind, interpolated, v) - wanted), 1e-5);
    }
  }
  if (!has_dirichlet)
  {
    EXPECT_NEAR(coarse.integral(projected), fine.integral(y), 1e-11);
  }
}

/// Both boxes' spaces lie in that of the box with the product of their cell counts.
TEST_P(Projections, AreOrthogonalBetweenUnrelatedBoxes)
{
  const auto [dim, kind, has_dirichlet] = GetParam();
  const auto box = [dimension = dim](unsigned n)
  {
    MeshSettings settings;
    settings.dim = dimension;
    settings.cells = {n, n, n};
    return settings;
  };
  const std::set<unsigned> dirichlet = has_dirichlet ? std::set{0U} : std::set<unsigned>();
  MeshWithSpace source(box(3), 0, 3, dirichlet);
  MeshWithSpace target(box(2), 0, 3, dirichlet);
  MeshWithSpace common(box(6), 0, 3, dirichlet);
  const auto keep = [](BlockVector &) {};
  const auto embed = [&](const MeshWithSpace &from, const BlockVector &vector)
  { return common.projection.transfer(ProjectionKind::interpolation, from.space, vector, keep); };

  const BlockVector y = source.interpolant(parse("x*sin(40*x + 23*y*y - 17*z)"));
  const BlockVector v = target.interpolant(parse("x*cos(91*x + 57*y + 33*z)"));
  EXPECT_NEAR(target.product(kind, target.projection.transfer(kind, source.space, y, keep), v),
              common.product(kind, embed(source, y), embed(target, v)), 1e-10);
}

INSTANTIATE_TEST_SUITE_P(All, Projections,
                         testing::Combine(testing::Values(1, 2, 3),
                                          testing::Values(ProjectionKind::l2,
                                                          ProjectionKind::elliptic,
                                                          ProjectionKind::h1),
                                          testing::Bool()));
} // namespace
} // namespace slabfem
