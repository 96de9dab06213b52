#include "samples.h"

#include <slabfem/base/error.h>

#include <cmath>
#include <numbers>

namespace slabfem::test
{
TEST(Geometry, CurvedVolumesConvergeAtTwiceTheMappingDegree)
{
  for (const Geometry geometry : {Geometry::ball, Geometry::shell})
    for (const unsigned dim : {2, 3})
      for (const unsigned degree : {1, 2, 3})
      {
        const double hole = geometry == Geometry::shell ? std::pow(0.5, dim) : 0;
        const double exact = std::numbers::pi * (dim == 2 ? 1 : 4.0 / 3) * (1 - hole);
        const auto error = [&](unsigned refinements)
        {
          const auto mesh = Mesh::create(shape(geometry, dim, refinements), degree, Communicator());
          return std::abs(volume(*mesh->cells()) - exact);
        };
        EXPECT_GT(std::log2(error(1) / error(2)), 2 * degree - 0.6) << dim << "D, " << degree;
      }
}

TEST(Geometry, ShellNamesItsSpheres)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
  {
    const auto mesh = Mesh::create(shape(Geometry::shell, dim, 1), 4, Communicator());
    const auto parts = mesh->boundary_parts();
    ASSERT_EQ(parts.size(), 2);
    EXPECT_EQ(parts[0].name, "inner");
    EXPECT_EQ(parts[1].name, "outer");
    for (const auto &[id, nodes] : mesh->numbering(4)->boundary_nodes)
      for (const Point &point : nodes.points)
        EXPECT_NEAR(distance(point, {}), id == 0 ? 0.5 : 1, 1e-14);
  }
}

TEST(Geometry, BoxNamesTheSidesThatAreNotPeriodic)
{
  MeshSettings settings = box(3, 2);
  settings.periodic[1] = true;
  const auto mesh = irregular_mesh(settings);
  std::string names;
  for (const BoundaryPart &part : mesh->boundary_parts())
    names += std::to_string(part.id) + part.name + (part.on_axis ? "! " : " ");
  EXPECT_EQ(names, "0xmin! 1xmax 4zmin 5zmax ");
  for (const auto &[id, nodes] : mesh->numbering(2)->boundary_nodes)
    for (const Point &point : nodes.points)
      EXPECT_EQ(point[id / 2], id % 2);
}

TEST(Geometry, LShapeLacksTheFourthQuadrant)
{
  for (const unsigned dim : {2, 3})
  {
    const auto cells = Mesh::create(shape(Geometry::l_shape, dim, 1), 2, Communicator())->cells();
    EXPECT_TRUE(cells->cartesian);
    EXPECT_NEAR(volume(*cells), 3, 1e-14);
    EXPECT_FALSE(locate(*cells, {0.01, -0.01, 0}));
    EXPECT_TRUE(Communicator().any(locate(*cells, {0, 0, 0}).has_value()));
  }
}

TEST(Geometry, RefusesImpossibleSettings)
{
  MeshSettings flat = box(2, 1);
  flat.upper_corner[1] = 0;
  MeshSettings solid_shell = shape(Geometry::shell, 2);
  solid_shell.inner_radius = 1;
  MeshSettings periodic_ball = shape(Geometry::ball, 2);
  periodic_ball.periodic[0] = true;
  for (const MeshSettings &settings : {flat, solid_shell, periodic_ball, box(3, 100000),
                                       box(3, 1, 15), box(1, 1, 70), shape(Geometry::l_shape, 1)})
    EXPECT_THROW(Mesh::create(settings, 1, Communicator()), InputError);
  EXPECT_EQ(estimated_cell_count(box(3, 100000, 2)), 64e15);
}

TEST_P(EveryMesh, LocatesItsOwnPoints)
{
  const auto cells = irregular_mesh(GetParam().settings)->cells();
  EXPECT_GT(volume(*cells), 0);
  EXPECT_FALSE(locate(*cells, {50, 0, 0}));
  for (unsigned cell = 0; cell < cells->size(); cell += 1 + cells->size() / 40)
    for (const Point &reference : {Point{0.3, 0.9, 0.05}, Point{1, 0, 1}})
    {
      const Point point = cells->position(cell, reference);
      const Location found = locate(*cells, point).value_or(Location{cell, {}, 1});
      EXPECT_EQ(found.distance, 0);
      EXPECT_LT(distance(cells->position(found.cell, found.reference), point), 1e-12);
    }
}

TEST(Geometry, LocatesPointsOfTheExactCircle)
{
  for (const unsigned degree : {1, 2})
  {
    const auto cells = Mesh::create(shape(Geometry::ball, 2, 4), degree, Communicator())->cells();
    for (unsigned i = 0; i < 60; ++i)
    {
      const Point point{std::cos(i), std::sin(i), 0};
      EXPECT_TRUE(Communicator().any(locate(*cells, point).has_value()));
      EXPECT_FALSE(locate(*cells, {1.01 * point[0], 1.01 * point[1], 0}));
    }
  }
}
} // namespace slabfem::test
