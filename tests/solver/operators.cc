#include <slabfem/solver/assembly.h>
#include <slabfem/solver/shifted_form.h>
#include <slabfem/space/interpolation.h>

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>

namespace slabfem
{
namespace
{
const Expression x = Variable::x;
const Expression y = Variable::y;
const Channels one = Channels::kronecker(Matrix::identity(1));

std::unique_ptr<Mesh> graded_mesh(unsigned dim, Geometry geometry, unsigned mapping_degree)
{
  MeshSettings settings;
  settings.dim = dim;
  settings.geometry = geometry;
  settings.upper_corner = {2, 1, 0.5};
  settings.refinements = dim == 3 && geometry == Geometry::ball ? 0 : 1;
  auto mesh = Mesh::create(settings, mapping_degree, Communicator());
  mesh->prescribe(1.4 - 2 * x - y, 0, 2);
  return mesh;
}

BlockVector random_vector(const Space &space, unsigned n_blocks)
{
  std::mt19937 random(7 + space.communicator().rank());
  BlockVector vector = space.create_vector(n_blocks);
  for (unsigned block = 0; block < n_blocks; ++block)
    std::generate_n(vector[block], vector.n_owned(),
                    [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
  space.zero_dirichlet(vector);
  return vector;
}

/// The form of one term, between two functions of the space.
double form(const Space &space, CellKernel &kernel, Pairing pairing,
            const SampledCoefficient &coefficient, const Expression &trial, const Expression &test)
{
  BlockOperator term(space, kernel, 1, 1);
  term.add(pairing, one, {coefficient});
  BlockVector u = space.from_cells(interpolate(space.cells(), space.degree(), {trial}, 0));
  BlockVector tested = u.like(1);
  term.apply(u, tested);
  return space.communicator().sum(
      tested.local_dot(space.from_cells(interpolate(space.cells(), space.degree(), {test}, 0))));
}

TEST(BlockOperator, IntegratesPolynomialsOnABox)
{
  const auto mesh = graded_mesh(2, Geometry::box, 2);
  for (unsigned degree = 2; degree <= 8; ++degree)
  {
    const Space space(mesh->numbering(degree), {});
    CellKernel kernel(mesh->cells(), degree, degree + 1, 0);
    const SampledCoefficient linear(kernel, {x}, 0);
    const SampledCoefficient velocity(kernel, {y, 1.0}, 0, true);
    EXPECT_NEAR(form(space, kernel, Pairing::mass, 3.0, x * x, y), 4, 1e-11);
    EXPECT_NEAR(form(space, kernel, Pairing::mass, linear, x * x, y), 2, 1e-11);
    EXPECT_NEAR(form(space, kernel, Pairing::diffusion, 3.0, x * x, x * y), 6, 1e-10);
    EXPECT_NEAR(form(space, kernel, Pairing::diffusion, linear, x * x, x * y), 8.0 / 3, 1e-10);
    EXPECT_NEAR(form(space, kernel, Pairing::convection, velocity, x * x + y, 1.0), 4, 1e-11);
    EXPECT_NEAR(form(space, kernel, Pairing::drift, velocity, 1.0, x * x + y), 4, 1e-11);
  }
}

TEST(BlockOperator, IntegratesAFractionalWeight)
{
  const auto mesh = graded_mesh(2, Geometry::box, 2);
  const Space space(mesh->numbering(3), {});
  CellKernel kernel(mesh->cells(), 3, points_for_products(3, 0.5), 0.5);
  EXPECT_NEAR(form(space, kernel, Pairing::mass, 1.0, 1.0, 1.0), std::pow(2, 1.5) / 1.5, 1e-11);
  EXPECT_NEAR(form(space, kernel, Pairing::mass, 1.0, x, x * x), std::pow(2, 4.5) / 4.5, 1e-11);
}

TEST(BlockOperator, MeasuresADiskAndItsBoundary)
{
  const auto mesh = graded_mesh(2, Geometry::ball, 6);
  const Space space(mesh->numbering(6), {});
  CellKernel kernel(mesh->cells(), 6, 7, 0);
  EXPECT_NEAR(form(space, kernel, Pairing::diffusion, 1.0, x + y, x), std::numbers::pi, 1e-8);

  const BoundaryQuadrature circle(space, {0}, kernel.rule(), 0);
  Program program({x * Expression(Variable::normal_x)});
  circle.bind(program);
  program.run();
  BlockVector tested = space.create_vector(1);
  circle.integrate(program.output(0), tested[0]);
  space.condense(tested);
  const BlockVector ones = space.from_cells(interpolate(space.cells(), 6, {1.0}, 0));
  EXPECT_NEAR(space.communicator().sum(tested.local_dot(ones)), std::numbers::pi, 1e-8);
}

TEST(Space, InterpolatesUnknownsThatTheirOwnerHasOnNoCell)
{
  MeshSettings settings;
  settings.geometry = Geometry::ball;
  settings.refinements = 1;
  const auto mesh = Mesh::create(settings, 1, Communicator());
  std::mt19937 random(3);
  for (unsigned trial = 0; trial < 20; ++trial)
  {
    const Expression offset = std::uniform_real_distribution(0.0, 6.0)(random);
    mesh->prescribe(2 * sin(3 * x + offset) * cos(4 * y - 2 * offset), 0, 2);
    const Space space(mesh->numbering(3), {});
    const BlockVector ones = space.from_cells(interpolate(space.cells(), 3, {1.0}, 0));
    EXPECT_NEAR(std::pow(space.norm(ones), 2), space.numbering().n_global, 1e-9);
  }
}

TEST(Assembly, AgreesWithTheMatrixFreeOperator)
{
  for (const auto &[dim, geometry] : {std::pair{1U, Geometry::box}, std::pair{2U, Geometry::box},
                                      std::pair{3U, Geometry::box}, std::pair{3U, Geometry::ball}})
  {
    const auto mesh = graded_mesh(dim, geometry, 2);
    const Space space(mesh->numbering(2), {1});
    CellKernel kernel(mesh->cells(), 2, 3, 0);
    const BoundaryQuadrature faces(space, {0}, kernel.rule(), 0);
    BlockOperator sum(space, kernel, 1, 1);
    sum.add(Pairing::mass, one, {2.0});
    sum.add(Pairing::diffusion, one, {SampledCoefficient(kernel, {2 + sin(x)}, 0)});
    sum.add(Pairing::convection, one,
            {SampledCoefficient(kernel, std::vector<Expression>(dim, 1 + x), 0, true)});
    sum.add_boundary_mass(faces, one, {std::vector(faces.size(), 5.0)});

    BlockVector u = random_vector(space, 1);
    BlockVector free = u.like(1);
    BlockVector assembled = u.like(1);
    sum.apply(u, free);
    assemble(sum).apply(u[0], assembled[0]);
    assembled.add(-1, free);
    EXPECT_LT(space.norm(assembled), 1e-13 * space.norm(free));
  }
}
} // namespace
} // namespace slabfem
