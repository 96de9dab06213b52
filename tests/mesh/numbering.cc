#include "samples.h"

#include <slabfem/base/polynomial.h>

#include <algorithm>
#include <cmath>

namespace slabfem::test
{
namespace
{
std::vector<unsigned> degrees(const Cells &cells)
{
  if (cells.dim < 3)
    return {1, 2, 3, 4, 5, 6, 7, 8};
  return cells.n_global < 200 ? std::vector<unsigned>{1, 2, 3, 8} : std::vector<unsigned>{1, 2, 3};
}

/// The local vector whose unknowns are `value(global number)`.
template <typename Value>
std::vector<double> local_vector(const Numbering &numbering, const Value &value)
{
  std::vector<double> local;
  for (unsigned i = 0; i < numbering.n_owned; ++i)
    local.push_back(value(numbering.first_owned + i));
  for (const std::uint64_t ghost : numbering.ghosts)
    local.push_back(value(ghost));
  const std::size_t n_free = local.size();
  for (unsigned i = 0; i < numbering.n_constrained(); ++i)
  {
    double sum = 0;
    for (unsigned k = numbering.constraint_starts[i]; k < numbering.constraint_starts[i + 1]; ++k)
    {
      EXPECT_LT(numbering.constraint_masters[k], n_free);
      sum += numbering.constraint_weights[k] * local.at(numbering.constraint_masters[k]);
    }
    local.push_back(sum);
  }
  return local;
}

/// The largest jump over any interior face of the function `value(cell, node)`, up to multiples
/// of `period`.
template <typename Value>
double largest_jump(const Mesh &mesh, unsigned degree, const Value &value, double period = 1e9)
{
  const Cells &cells = *mesh.cells();
  const std::vector<Point> nodes = nodes_of(cells.dim, degree);
  std::vector<double> own;
  for (unsigned cell = 0; cell < cells.size(); ++cell)
    for (unsigned face = 0; face < 2 * cells.dim; ++face)
      for (unsigned node = 0; node < nodes.size(); ++node)
        if (nodes[node][face / 2] == face % 2)
          own.push_back(value(cell, node));
  const unsigned width = power(degree + 1, cells.dim - 1);
  const std::vector<double> remote = mesh.interior_faces()->exchange(own, width);

  const std::vector<double> points = lobatto_rule(degree + 1).points;
  const auto evaluate = [&](std::span<const double> values, const FacePoint &s)
  {
    const Matrix basis = lagrange_values(points, s);
    double sum = 0;
    for (unsigned i = 0; i < width; ++i)
      sum += values[i] * (cells.dim > 1 ? basis(0, i % (degree + 1)) : 1) *
             (cells.dim > 2 ? basis(1, i / (degree + 1)) : 1);
    return sum;
  };
  double largest = 0;
  for (const Contact &contact : mesh.interior_faces()->contacts)
  {
    const FacePoint s{0.23, 0.61};
    const unsigned slot = 2 * cells.dim * contact.cell + contact.face;
    const double jump = evaluate(std::span(own).subspan(slot * width), contact.own_point(s)) -
                        evaluate(InteriorFaces::neighbour_data(contact, own, remote, width),
                                 contact.neighbour_point(s));
    largest = std::max(largest, std::abs(std::remainder(jump, period)));
  }
  return cells.communicator.max(largest);
}

/// The position of each unknown, taken from the cells of all ranks.
std::vector<Point> support_points(const Numbering &numbering)
{
  const Cells &cells = *numbering.cells;
  const std::vector<Point> nodes = nodes_of(cells.dim, numbering.degree);
  std::vector<double> all(3 * numbering.n_global, -1e9);
  for (std::size_t k = 0; k < numbering.cell_indices.size(); ++k)
    if (const unsigned i = numbering.cell_indices[k]; i < numbering.n_owned + numbering.n_ghosts())
      std::ranges::copy(
          cells.position(k / nodes.size(), nodes[k % nodes.size()]),
          &all[3 * (i < numbering.n_owned ? numbering.first_owned + i
                                          : numbering.ghosts[i - numbering.n_owned])]);
  cells.communicator.max(all);
  std::vector<Point> points;
  for (std::size_t i = 0; i < all.size(); i += 3)
    points.push_back({all[i], all[i + 1], all[i + 2]});
  return points;
}

std::unique_ptr<Mesh> refined(MeshSettings settings, unsigned refinements)
{
  settings.refinements = refinements;
  return Mesh::create(settings, 1, Communicator());
}

bool is_periodic(const MeshSettings &settings)
{
  return settings.periodic != std::array<bool, 3>{};
}
} // namespace

TEST_P(EveryMesh, ContactsAndBoundaryFacesCoverEachFaceOnce)
{
  const auto mesh = irregular_mesh(GetParam().settings);
  const Cells &cells = *mesh->cells();
  std::vector<double> covered(2 * cells.dim * cells.size());
  for (const BoundaryFace &face : cells.boundary_faces)
    covered[2 * cells.dim * face.cell + face.face] += 1;
  for (const Contact &contact : mesh->interior_faces()->contacts)
    covered[2 * cells.dim * contact.cell + contact.face] +=
        contact.own_part == Contact::whole ? 1 : 2.0 / (1U << cells.dim);
  EXPECT_EQ(covered, std::vector<double>(covered.size(), 1));
}

TEST_P(EveryMesh, HasNoGaps)
{
  const auto mesh = irregular_mesh(GetParam().settings);
  const Cells &cells = *mesh->cells();
  const unsigned n = power(cells.mapping_degree + 1, cells.dim);
  for (unsigned a = 0; a < cells.dim; ++a)
    EXPECT_LT(largest_jump(
                  *mesh, cells.mapping_degree,
                  [&](unsigned cell, unsigned node)
                  { return cells.mapping_nodes[cell * n + node][a]; },
                  GetParam().settings.periodic[a] ? 1 : 1e9),
              1e-13);
}

TEST_P(EveryMesh, AnyVectorIsAContinuousFunction)
{
  for (const auto &mesh : {refined(GetParam().settings, 0), refined(GetParam().settings, 1),
                           irregular_mesh(GetParam().settings)})
    for (const unsigned degree : degrees(*mesh->cells()))
    {
      const Numbering &numbering = *mesh->numbering(degree);
      const auto local = local_vector(numbering, [](std::uint64_t i) { return scramble(i); });
      const auto value = [&](unsigned cell, unsigned node)
      { return local.at(numbering.cell_indices[cell * numbering.nodes_per_cell() + node]); };
      EXPECT_LT(largest_jump(*mesh, degree, value), 1e-12) << "degree " << degree;
    }
}

/// p4est numbers the refined mesh, but not the coarse one.
TEST_P(EveryMesh, RefiningAddsAsManyUnknownsAsDoublingTheDegree)
{
  const auto coarse = refined(GetParam().settings, 0);
  const auto fine = refined(GetParam().settings, 1);
  for (const unsigned degree : {1, 2, 3})
    EXPECT_EQ(coarse->numbering(2 * degree)->n_global, fine->numbering(degree)->n_global);
}

TEST_P(EveryMesh, InterpolationReproducesPolynomials)
{
  if (is_periodic(GetParam().settings))
    return;
  const auto mesh = irregular_mesh(GetParam().settings);
  const Cells &cells = *mesh->cells();
  for (const unsigned degree : degrees(cells))
  {
    const auto polynomial = [&](const Point &p)
    { return std::pow(0.2 + 0.5 * p[0] - 0.3 * p[1] + 0.1 * p[2], degree / cells.mapping_degree); };
    const Numbering &numbering = *mesh->numbering(degree);
    const std::vector<Point> points = support_points(numbering);
    const auto local =
        local_vector(numbering, [&](std::uint64_t i) { return polynomial(points[i]); });
    const std::vector<Point> nodes = nodes_of(cells.dim, degree);
    double error = 0;
    for (std::size_t k = 0; k < numbering.cell_indices.size(); ++k)
    {
      const Point point = cells.position(k / nodes.size(), nodes[k % nodes.size()]);
      error = std::max(error, std::abs(local[numbering.cell_indices[k]] - polynomial(point)));
    }
    EXPECT_LT(error, 1e-12) << "degree " << degree;
  }
}

TEST_P(EveryMesh, NumberingsDoNotDependOnTheOrderOfAsking)
{
  const auto rising = irregular_mesh(GetParam().settings);
  for (const unsigned highest : {5, 6})
  {
    const auto falling = irregular_mesh(GetParam().settings);
    falling->numbering(highest);
    for (unsigned degree = 1; degree < highest; ++degree)
    {
      const Numbering &expected = *rising->numbering(degree);
      const Numbering &found = *falling->numbering(degree);
      EXPECT_TRUE(found.cell_indices == expected.cell_indices) << degree << " after " << highest;
      EXPECT_TRUE(found.constraint_masters == expected.constraint_masters);
      EXPECT_TRUE(found.ghosts == expected.ghosts);
    }
  }
}

TEST_P(EveryMesh, RanksAgreeOnWhatTheyShare)
{
  const auto mesh = irregular_mesh(GetParam().settings);
  const Numbering &numbering = *mesh->numbering(3);
  const Communicator world;
  EXPECT_EQ(numbering.first_owned, world.offset(numbering.n_owned));
  EXPECT_TRUE(std::ranges::is_sorted(numbering.ghosts));

  std::map<int, std::vector<char>> sent;
  std::map<int, std::vector<char>> expected;
  unsigned n_listed = 0;
  for (const auto &neighbour : numbering.neighbours)
  {
    for (const unsigned i : neighbour.shared)
      sent[neighbour.rank].push_back(static_cast<char>(numbering.first_owned + i));
    for (unsigned g = 0; g < neighbour.n_ghosts; ++g, ++n_listed)
      expected[neighbour.rank].push_back(
          static_cast<char>(numbering.ghosts[neighbour.first_ghost + g]));
  }
  EXPECT_EQ(n_listed, numbering.n_ghosts());
  EXPECT_EQ(world.exchange(sent), expected);
  EXPECT_EQ(
      numbering.n_global,
      irregular_mesh(GetParam().settings, Communicator(MPI_COMM_SELF))->numbering(3)->n_global);
}

TEST_P(EveryMesh, BoundaryNodesAreThoseThatShapeTheBoundaryValues)
{
  const auto mesh = irregular_mesh(GetParam().settings);
  const auto serial = irregular_mesh(GetParam().settings, Communicator(MPI_COMM_SELF));
  const Cells &cells = *mesh->cells();
  const Numbering &numbering = *mesh->numbering(3);
  const std::vector<Point> points = support_points(numbering);
  const std::vector<Point> nodes = nodes_of(cells.dim, 3);
  EXPECT_EQ(numbering.boundary_nodes.size(), mesh->boundary_parts().size());

  for (const auto &[id, boundary] : numbering.boundary_nodes)
  {
    std::vector<double> is_free(numbering.n_owned, 1);
    for (std::size_t k = 0; k < boundary.indices.size(); ++k)
    {
      is_free.at(boundary.indices[k]) = 0;
      const Point &point = points[numbering.first_owned + boundary.indices[k]];
      EXPECT_TRUE(is_periodic(GetParam().settings) || distance(boundary.points[k], point) < 1e-13);
    }
    is_free = concatenate(is_free);
    const auto local = local_vector(numbering, [&](std::uint64_t i) { return is_free[i]; });
    for (const BoundaryFace &face : cells.boundary_faces)
      for (unsigned node = 0; face.id == id && node < nodes.size(); ++node)
        EXPECT_TRUE(nodes[node][face.face / 2] != face.face % 2 ||
                    local[numbering.cell_indices[face.cell * nodes.size() + node]] == 0);
    EXPECT_EQ(cells.communicator.sum(std::uint64_t{boundary.indices.size()}),
              serial->numbering(3)->boundary_nodes.at(id).indices.size());
  }
}

TEST(Numbering, GivesANodeOfSuccessiveCellsSuccessiveNumbers)
{
  for (const unsigned dim : {2, 3})
  {
    const auto numbering = Mesh::create(box(dim, 3, 2), 1, Communicator())->numbering(3);
    const unsigned n = numbering->nodes_per_cell();
    const unsigned inner_node = dim == 2 ? 5 : 21;
    const unsigned *indices = &numbering->cell_indices[inner_node];
    for (unsigned cell = 1; cell < numbering->cells->size(); ++cell)
    {
      const unsigned step = indices[cell * n] - indices[(cell - 1) * n];
      EXPECT_TRUE(cell % 8 == 0 ? step <= 16 * n : step == 1) << "cell " << cell;
    }
  }
}

TEST(Numbering, CountsTheNodesOfUniformBoxes)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
    for (const unsigned trees : {1, 2, 3})
      for (const unsigned refinements : {0, 1})
        for (unsigned axes = 0; axes < 1U << dim; ++axes)
        {
          MeshSettings settings = box(dim, trees, refinements);
          settings.periodic = {(axes & 1U) != 0, (axes & 2U) != 0, (axes & 4U) != 0};
          const auto mesh = Mesh::create(settings, 1, Communicator());
          for (const unsigned degree : {1, 4})
          {
            std::uint64_t expected = 1;
            for (unsigned a = 0; a < dim; ++a)
              expected *= (trees << refinements) * degree + (settings.periodic[a] ? 0 : 1);
            EXPECT_EQ(mesh->numbering(degree)->n_global, expected)
                << dim << "D, " << trees << " trees, axes " << axes;
          }
        }
}
} // namespace slabfem::test
