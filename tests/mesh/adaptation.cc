#include "samples.h"

#include <slabfem/base/error.h>

#include <algorithm>
#include <cmath>

namespace slabfem::test
{
namespace
{
std::vector<double> labels(const std::vector<CellKey> &keys)
{
  std::vector<double> result;
  result.reserve(keys.size());
  for (const CellKey &key : keys)
    result.push_back(scramble(key, 0));
  return result;
}

bool adapt_all(Mesh &mesh, unsigned level)
{
  return mesh.adapt(std::vector<unsigned>(mesh.cells()->size(), level));
}

Expression peak(double centre)
{
  const Expression x = Expression(Variable::x) - centre - Expression(Variable::t);
  const Expression y = Expression(Variable::y) - 0.4;
  return 6 * exp(-4 * (x * x + y * y));
}
} // namespace

TEST_P(EveryMesh, CoarsensToParentsOnTheSameRank)
{
  const auto mesh = irregular_mesh(GetParam().settings);
  std::vector<unsigned> finer(mesh->cells()->size());
  for (unsigned cell = 0; cell < finer.size(); ++cell)
    finer[cell] = mesh->cells()->level(cell) + 1;
  mesh->adapt(finer);
  const Cells &cells = *mesh->cells();
  const std::optional<Coarsening> coarsening = mesh->coarsen(cells);
  if (!coarsening)
  {
    // With a few cells only, the families that the ranks split are too large a share.
    EXPECT_TRUE(cells.dim == 1 || cells.n_global < 100);
    return;
  }
  const Cells &coarser = *coarsening->numbering->cells;
  ASSERT_EQ(coarsening->parents.size(), cells.size());
  for (unsigned cell = 0; cell < cells.size(); ++cell)
  {
    const CellKey &key = cells.keys[cell];
    const CellKey parent{
        key.tree, key.depth - 1, {key.index[0] / 2, key.index[1] / 2, key.index[2] / 2}};
    const CellKey &found = coarser.keys.at(coarsening->parents[cell]);
    EXPECT_TRUE(found == key || found == parent);
  }
  EXPECT_LT(coarser.n_global, cells.n_global * 2 / 3);
}

TEST_P(EveryMesh, AdaptsAlikeOnAnyNumberOfRanks)
{
  const auto mesh = irregular_mesh(GetParam().settings);
  const auto serial = irregular_mesh(GetParam().settings, Communicator(MPI_COMM_SELF));
  EXPECT_EQ(concatenate(labels(mesh->cells()->keys)), labels(serial->cells()->keys));
  EXPECT_EQ(mesh->fingerprint(), serial->fingerprint());
  const double share = double(mesh->cells()->n_global) / Communicator().size();
  EXPECT_LT(std::abs(mesh->cells()->size() - share), 1);
}

TEST_P(EveryMesh, CoarsensToTheBaseInOneStep)
{
  const auto mesh = irregular_mesh(GetParam().settings);
  EXPECT_TRUE(adapt_all(*mesh, 0));
  EXPECT_EQ(mesh->cells()->n_global, estimated_cell_count(GetParam().settings));
}

TEST_P(EveryMesh, IsRestoredFromStretchesCutAnywhere)
{
  const auto written = irregular_mesh(GetParam().settings, Communicator(MPI_COMM_SELF));
  const std::vector<CellKey> &all = written->cells()->keys;
  const Communicator world;
  // The first of several ranks gets nothing.
  const auto cut = [&](int rank) {
    return all.data() + (rank == world.size() ? all.size() : rank < 2 ? 0 : all.size() / 7);
  };
  const std::vector<CellKey> stretch(cut(world.rank()), cut(world.rank() + 1));

  const auto mesh = Mesh::create(GetParam().settings, 3, world);
  mesh->restore(stretch);
  EXPECT_EQ(concatenate(labels(mesh->cells()->keys)), labels(all));
  EXPECT_EQ(redistribute(*mesh->cells(), labels(stretch), 1), labels(mesh->cells()->keys));
}

TEST(Adaptation, RefusesToRestoreWhatIsNoMesh)
{
  const auto mesh = Mesh::create(box(1, 2), 1, Communicator());
  const std::vector<std::vector<CellKey>> broken{
      {},
      {{0, 0, {}}},
      {{1, 0, {}}, {0, 0, {}}},
      {{0, 0, {}}, {1, 0, {}}, {2, 0, {}}},
      {{0, 0, {}}, {1, 40, {}}},
      {{0, 0, {}}, {1, 2, {}}, {1, 2, {1}}, {1, 1, {1}}}};
  for (const auto &keys : broken)
    EXPECT_THROW(mesh->restore(Communicator().is_root() ? keys : broken[0]), RunError);
  EXPECT_EQ(mesh->cells()->n_global, 2);
  EXPECT_THROW(redistribute(*mesh->cells(), std::vector<double>(5), 1), RunError);
}

TEST(Adaptation, OneCellHoldsBackItsAncestorsOnly)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
  {
    const auto mesh = Mesh::create(box(dim, 1), 1, Communicator());
    EXPECT_TRUE(adapt_all(*mesh, 4));
    EXPECT_EQ(mesh->cells()->n_global, 1U << (4 * dim));
    std::vector<unsigned> levels(mesh->cells()->size());
    if (Communicator().rank() + 1 == Communicator().size())
      levels.back() = 3;
    EXPECT_TRUE(mesh->adapt(levels));
    EXPECT_EQ(mesh->cells()->n_global, 1 + 3 * ((1U << dim) - 1));
  }
}

TEST(Adaptation, KeepsItsSnapshotsIfBalanceUndoesTheWish)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
  {
    const auto mesh = Mesh::create(box(dim, 2), 1, Communicator());
    const auto wish = [&]
    {
      std::vector<unsigned> levels;
      for (const CellKey &key : mesh->cells()->keys)
        levels.push_back(key.tree == 0 ? 3 : 0);
      return levels;
    };
    EXPECT_TRUE(mesh->adapt(wish()));
    const auto cells = mesh->cells();
    const auto numbering = mesh->numbering(2);
    const auto faces = mesh->interior_faces();
    EXPECT_FALSE(mesh->adapt(wish()));
    EXPECT_EQ(mesh->cells(), cells);
    EXPECT_EQ(mesh->numbering(2), numbering);
    EXPECT_EQ(mesh->interior_faces(), faces);
  }
}

TEST(Adaptation, StopsAtTheGreatestDepth)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
  {
    const auto mesh = Mesh::create(box(dim, 1), 1, Communicator());
    unsigned n_changes = 0;
    for (bool has_changed = true; has_changed; n_changes += has_changed ? 1 : 0)
    {
      const auto cells = mesh->cells();
      std::vector<unsigned> levels;
      for (const CellKey &key : cells->keys)
        levels.push_back(key.index == CellKey{}.index ? key.depth + 1 : 0);
      has_changed = mesh->adapt(levels);
    }
    EXPECT_EQ(n_changes, dim == 3 ? 18 : 29);
    EXPECT_EQ(mesh->numbering(1)->n_global,
              (1U << dim) + power(3, dim) - (1U << dim) + (n_changes - 1) * ((1U << dim) - 1));
  }
}

TEST(Prescription, MeetsTheLevelAndForgetsTheMeshBefore)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
  {
    const unsigned limit = dim == 3 ? 3 : 5;
    const auto mesh = irregular_mesh(box(dim, 2, 1));
    EXPECT_TRUE(mesh->prescribe(peak(0.1), 0.2, limit));
    const auto cells = mesh->cells();
    for (unsigned cell = 0; cell < cells->size(); ++cell)
    {
      const Point centre = cells->position(cell, {0.5, 0.5, 0.5});
      const double wanted =
          peak(0.3).evaluate({{Variable::x, centre[0]}, {Variable::y, centre[1]}});
      EXPECT_GE(cells->level(cell), std::min<double>(limit, std::round(wanted)));
      EXPECT_LE(cells->level(cell), limit);
    }
    EXPECT_FALSE(mesh->prescribe(peak(0.3), 0, limit));
    EXPECT_EQ(mesh->cells(), cells);

    const auto fresh = Mesh::create(box(dim, 2, 1), 1, Communicator(MPI_COMM_SELF));
    fresh->prescribe(peak(0.3), 0, limit);
    EXPECT_EQ(concatenate(labels(cells->keys)), labels(fresh->cells()->keys));
  }
}

TEST(Prescription, RoundsAndRefusesWhatIsNoNumber)
{
  const auto mesh = Mesh::create(box(2, 3), 1, Communicator());
  EXPECT_FALSE(mesh->prescribe(-3, 0, 5));
  EXPECT_FALSE(mesh->prescribe(0.49, 0, 5));
  EXPECT_TRUE(mesh->prescribe(1.5, 0, 5));
  EXPECT_EQ(mesh->cells()->n_global, 9 * 16);
  EXPECT_THROW(mesh->prescribe(sqrt(Expression(Variable::x) - 0.3), 0, 5), RunError);
  EXPECT_EQ(mesh->numbering(1)->n_global, 13 * 13);
}

TEST(Adaptation, RebuildsABox)
{
  const auto mesh = Mesh::create(box(2, 3, 1), 1, Communicator());
  const std::uint64_t fingerprint = mesh->fingerprint();
  EXPECT_FALSE(mesh->rebuild_box(3));
  EXPECT_TRUE(mesh->rebuild_box(5));
  EXPECT_EQ(mesh->numbering(1)->n_global, 11 * 11);
  EXPECT_NE(mesh->fingerprint(), fingerprint);
  EXPECT_TRUE(mesh->rebuild_box(3));
  EXPECT_EQ(mesh->fingerprint(), fingerprint);
}
} // namespace slabfem::test
