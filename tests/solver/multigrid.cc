#include <slabfem/solver/gmres.h>
#include <slabfem/solver/multigrid.h>

#include <gtest/gtest.h>

#include <random>

namespace slabfem
{
namespace
{
const Expression x = Variable::x;
const Expression y = Variable::y;

/// Solves (shift · M + K) e = r for a random e, checks the result, and returns the GMRES steps.
unsigned count_steps(const Mesh &mesh, unsigned degree, SolverType type, Complex shift,
                     double scale = 1)
{
  SpaceHierarchy hierarchy(mesh, degree, {0});
  const Space &space = hierarchy.finest();
  CellKernel &kernel = hierarchy.kernel(0);
  ShiftedForm shifted;
  shifted.parts = {{Pairing::mass, scale, shift}, {Pairing::diffusion, scale, 1}};
  const auto solver = shifted_solver(hierarchy, kernel, shifted, {type});

  Matrix product(2, 2);
  product.entries = {shift.real(), -shift.imag(), shift.imag(), shift.real()};
  BlockOperator matrix(space, kernel, 2, 2);
  matrix.add(Pairing::mass, Channels::kronecker(product), {scale});
  matrix.add(Pairing::diffusion, Channels::kronecker(Matrix::identity(2)), {scale});
  BlockVector error = space.create_vector(2);
  std::mt19937 random(7 + space.communicator().rank());
  std::generate_n(error[0], 2 * error.stride(),
                  [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
  space.zero_dirichlet(error);
  BlockVector residual = error.like(2);
  matrix.apply(error, residual);
  const double before = space.norm(error);
  const std::array<Complex, 2> from{1.0, Complex(0, 1)};
  const std::array<Complex, 2> to{1.0, Complex(0, -1)};
  const auto outcome =
      Gmres(space.communicator())
          .correct([&](BlockVector &in, BlockVector &out) { matrix.apply(in, out); },
                   [&](BlockVector &in, BlockVector &out)
                   {
                     out.set_zero();
                     solver->apply(in, from, to, out);
                   },
                   residual, error, {1e-10 * space.norm(residual)}, 200);
  EXPECT_LT(space.norm(error), 1e-6 * before);
  return outcome.iterations;
}

std::unique_ptr<Mesh> create(unsigned dim, Geometry geometry, unsigned refinements,
                             unsigned cells_along_y = 1)
{
  MeshSettings settings;
  settings.dim = dim;
  settings.geometry = geometry;
  settings.refinements = refinements;
  settings.cells[1] = cells_along_y;
  return Mesh::create(settings, 4, Communicator());
}

TEST(ShiftedSolvers, PreconditionAComplexShiftAtAnyScale)
{
  const auto mesh = create(2, Geometry::ball, 1);
  mesh->prescribe(1.4 - 2 * x - y, 0, 2);
  for (const double scale : {1e-40, 1.0, 1e40})
  {
    EXPECT_EQ(count_steps(*mesh, 4, SolverType::direct, {30, 40}, scale), 1);
    EXPECT_LE(count_steps(*mesh, 4, SolverType::multigrid, {30, 40}, scale), 16);
    EXPECT_LE(count_steps(*mesh, 4, SolverType::amg, {30, 40}, scale), 70);
  }
}

TEST(Multigrid, NeedsFewStepsThroughManyCoarserMeshes)
{
  for (const unsigned dim : {2, 3})
  {
    const auto mesh = create(dim, Geometry::box, dim == 2 ? 6 : 4);
    mesh->prescribe(2.2 - 4 * x - 3 * y, 0, 2);
    EXPECT_TRUE(SpaceHierarchy(*mesh, 1, {}).has_level(2));
    for (const unsigned degree : {1, 2})
      EXPECT_LE(count_steps(*mesh, degree, SolverType::multigrid, {3, 4}), 12);
  }
}

TEST(Multigrid, CopesWithStretchedCells)
{
  // Counts reach 55, and vary with the ranks; smoothing alone needs 7 times the stretch.
  constexpr unsigned most_steps = 70;
  for (const unsigned dim : {2, 3})
  {
    const auto mesh = create(dim, Geometry::box, 5 - dim, dim == 2 ? 64 : 16);
    for (const unsigned degree : {1, 3})
      EXPECT_LE(count_steps(*mesh, degree, SolverType::multigrid, {30, 40}), most_steps);
    EXPECT_LE(count_steps(*mesh, 2, SolverType::amg, {30, 40}), most_steps);
    mesh->prescribe(1 - 2 * x - 2 * y, 0, 1);
    EXPECT_LE(count_steps(*mesh, 2, SolverType::multigrid, {30, 40}), most_steps);
  }
}
} // namespace
} // namespace slabfem
