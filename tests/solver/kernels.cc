#include <slabfem/mesh/mesh.h>
#include <slabfem/space/block_operator.h>
#include <slabfem/space/constraints.h>

#include <gtest/gtest.h>

#include <random>

namespace slabfem
{
namespace
{
std::vector<double> random_numbers(std::size_t n, unsigned seed)
{
  std::mt19937 random(seed);
  std::vector<double> numbers(n);
  std::ranges::generate(numbers, [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
  return numbers;
}

void expect_near(std::span<const double> found, std::span<const double> expected, double tolerance)
{
  ASSERT_EQ(found.size(), expected.size());
  for (std::size_t i = 0; i < found.size(); ++i)
    ASSERT_NEAR(found[i], expected[i], tolerance) << "entry " << i;
}

std::unique_ptr<Mesh> graded_box(unsigned dim)
{
  MeshSettings settings;
  settings.dim = dim;
  settings.upper_corner = {2, 1, 0.5};
  settings.refinements = 1;
  auto mesh = Mesh::create(settings, 1, Communicator());
  mesh->prescribe(2.2 - 2 * Expression(Variable::x) - Variable::y - Variable::z, 0, 2);
  return mesh;
}

TEST(AxisMatrix, MultipliesAtEverySizeAndSymmetry)
{
  constexpr unsigned inner = 3;
  for (unsigned size = 0; size < 144; ++size)
    for (const double mirror : {0, 1, -1})
    {
      Matrix matrix(size / 12 + 1, size % 12 + 1);
      const std::vector<double> entries = random_numbers(matrix.entries.size(), size);
      for (std::size_t k = 0; k < entries.size(); ++k)
        matrix.entries[k] = entries[k] + mirror * entries[entries.size() - 1 - k];
      Matrix in(matrix.columns, inner);
      in.entries = random_numbers(in.entries.size(), 1);
      std::vector<double> out(std::size_t{matrix.rows} * inner, 7);
      AxisMatrix(matrix).apply(in.entries.data(), out.data(), inner, 1);
      AxisMatrix(matrix).apply(in.entries.data(), out.data(), inner, 1, true);
      expect_near(out, (2 * matrix * in).entries, 1e-13);
    }
}

TEST(BatchIndices, MoveConsecutiveScatteredAndAbsentNodes)
{
  constexpr unsigned n_nodes = 5;
  constexpr unsigned count = 20;
  constexpr unsigned absent = 60;
  std::mt19937 random(5);
  std::vector<unsigned> places;
  for (unsigned node = 0; node < count * n_nodes; ++node)
    for (unsigned lane = 0, kind = random() % 3, first = random() % 50; lane < n_lanes; ++lane)
      places.push_back(kind == 0 ? first + lane : kind == 1 ? random() % absent : absent);
  BatchIndices indices(n_nodes, absent);
  for (unsigned batch = 0; batch < count; ++batch)
    indices.append(std::span(places).subspan(batch * n_nodes * n_lanes, n_nodes * n_lanes));

  std::vector<double> vector = random_numbers(absent, 2);
  vector.push_back(0);
  std::vector<Batch> nodal(count * n_nodes, broadcast(7));
  indices.read(vector.data(), 0, count, nodal.data());
  std::vector<double> sums(vector.size());
  std::vector<double> expected(vector.size());
  indices.add(nodal.data(), 0, count, sums.data());
  for (std::size_t k = 0; k < places.size(); ++k)
  {
    EXPECT_EQ(lanes(nodal.data())[k], vector[places[k]]);
    expected[places[k]] += vector[places[k]];
  }
  expect_near(sums, expected, 1e-13);
}

TEST(Constraints, ApplyTheNumberingsRowsAndTheirTranspose)
{
  const auto mesh = graded_box(3);
  for (unsigned degree = 1; degree <= 7; ++degree)
  {
    const Numbering &numbering = *mesh->numbering(degree);
    EXPECT_TRUE(Communicator().any(numbering.n_constrained() > 0));
    std::vector<double> distributed = random_numbers(numbering.n_local(), degree);
    std::vector<double> condensed = distributed;
    std::vector<double> by_rows = distributed;
    std::vector<double> by_columns = distributed;
    const unsigned first = numbering.n_owned + numbering.n_ghosts();
    std::fill(by_rows.begin() + first, by_rows.end(), 0);
    for (unsigned row = 0; row < numbering.n_constrained(); ++row)
      for (auto k = numbering.constraint_starts[row]; k < numbering.constraint_starts[row + 1]; ++k)
      {
        const unsigned master = numbering.constraint_masters[k];
        by_rows[first + row] += numbering.constraint_weights[k] * distributed[master];
        by_columns[master] += numbering.constraint_weights[k] * distributed[first + row];
      }
    const Constraints constraints(numbering);
    constraints.distribute(distributed.data());
    constraints.condense(condensed.data());
    expect_near(distributed, by_rows, 1e-11);
    expect_near(condensed, by_columns, 1e-11);
  }
}

TEST(BoxTerms, AgreeWithQuadrature)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
  {
    const auto mesh = graded_box(dim);
    for (unsigned degree = 1; degree <= 8; ++degree)
    {
      const Space space(mesh->numbering(degree), {0});
      CellKernel kernel(mesh->cells(), degree, degree + 1, 0);
      const unsigned n_blocks = 1 + (degree + dim) % 7;
      BlockOperator on_boxes(space, kernel, n_blocks, n_blocks);
      BlockOperator at_points(space, kernel, n_blocks, n_blocks);
      // Terms 0 to 3 have one number for a coefficient, the others one for each cell.
      for (unsigned term = 0; term < 7; ++term)
      {
        Matrix time(n_blocks, n_blocks);
        time.entries = random_numbers(time.entries.size(), term);
        SampledCoefficient by_cell(n_batches(space.cells()), 1);
        SampledCoefficient by_point(n_batches(space.cells()), kernel.n_points());
        for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
        {
          *by_cell.on(batch) = broadcast(term < 4 ? 3 : 1 + batch % term);
          std::fill_n(by_point.on(batch), kernel.n_points(), *by_cell.on(batch));
        }
        const Pairing pairing = term % 2 == 0 ? Pairing::mass : Pairing::diffusion;
        on_boxes.add(pairing, Channels::kronecker(time), {term < 4 ? 3.0 : by_cell});
        at_points.add(pairing, Channels::kronecker(time), {by_point});
      }
      BlockVector source = space.create_vector(n_blocks);
      std::ranges::copy(random_numbers(n_blocks * source.stride(), degree), source[0]);
      BlockVector found = source;
      BlockVector expected = source;
      on_boxes.apply(source, found);
      at_points.apply(source, expected);
      found.add(-1, expected);
      EXPECT_LT(space.norm(found), 1e-12 * space.norm(expected)) << dim << "D Q" << degree;
    }
  }
}
} // namespace
} // namespace slabfem
