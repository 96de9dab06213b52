#include "samples.h"

#include <slabfem/mesh/overlay.h>
#include <slabfem/mesh/slab_field.h>

#include <algorithm>
#include <cmath>

namespace slabfem::test
{
namespace
{
/// Checks that the pieces tile each target cell and are the same region in both of their cells.
/// Returns their number.
std::uint64_t check_overlay(const Cells &source, const Cells &target)
{
  const Overlay overlay(source, target);
  std::vector<double> own;
  for (const Point &node : source.mapping_nodes)
    own.insert(own.end(), node.begin(), node.end());
  const auto fetched = overlay.fetch(own, 3 * power(source.mapping_degree + 1, source.dim));
  Cells slots = source;
  slots.mapping_nodes.clear();
  for (std::size_t i = 0; i < fetched.size(); i += 3)
    slots.mapping_nodes.push_back({fetched[i], fetched[i + 1], fetched[i + 2]});

  EXPECT_TRUE(std::ranges::is_sorted(overlay.pieces(), {}, &Overlay::Piece::target_cell));
  const double tolerance = source.mapping_degree > 2 ? 0.05 : 1e-13;
  std::vector<double> covered(target.size());
  for (const auto &[cell, slot, in_target, in_source] : overlay.pieces())
  {
    EXPECT_LT(
        distance(target.position(cell, in_target.lower), slots.position(slot, in_source.lower)),
        tolerance);
    EXPECT_LT(
        distance(target.position(cell, in_target.upper), slots.position(slot, in_source.upper)),
        tolerance);
    double share = 1;
    for (unsigned a = 0; a < 3; ++a)
      share *= in_target.upper[a] - in_target.lower[a];
    EXPECT_TRUE(share < 1 - 1e-9 || in_target == ReferenceBox{});
    covered.at(cell) += share;
  }
  for (const double share : covered)
    EXPECT_NEAR(share, 1, 1e-13);
  return target.communicator.sum(std::uint64_t{overlay.pieces().size()});
}
} // namespace

TEST_P(EveryMesh, OverlaysWithOtherRefinements)
{
  const auto base = Mesh::create(GetParam().settings, 3, Communicator())->cells();
  const auto mesh = irregular_mesh(GetParam().settings);
  const auto before = mesh->cells();
  shuffle(*mesh, 17);
  EXPECT_EQ(check_overlay(*before, *before), before->n_global);
  EXPECT_EQ(check_overlay(*before, *base), before->n_global);
  EXPECT_EQ(check_overlay(*base, *before), before->n_global);
  EXPECT_EQ(check_overlay(*before, *mesh->cells()), check_overlay(*mesh->cells(), *before));
}

TEST(Overlay, OfUnrelatedBoxesHasNoSlivers)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
  {
    MeshSettings settings = box(dim, 1);
    settings.lower_corner = {-0.7, 0.1, 3};
    settings.upper_corner = {0.2, 1.4, 3.3};
    const auto mesh = Mesh::create(settings, 1, Communicator());
    for (const auto &[m, n, n_pieces] :
         {std::array{7U, 11U, 17U}, {6U, 9U, 12U}, {1U, 5U, 5U}, {10U, 1U, 10U}})
    {
      mesh->rebuild_box(m);
      const auto source = mesh->cells();
      mesh->rebuild_box(n);
      EXPECT_EQ(check_overlay(*source, *mesh->cells()), power(n_pieces, dim));
    }
  }
}

TEST(Overlay, OfUnrelatedRefinedBoxesIsSymmetric)
{
  for (unsigned dim = 1; dim <= 3; ++dim)
  {
    const auto a = irregular_mesh(box(dim, 3))->cells();
    const auto b = irregular_mesh(box(dim, 2, 1))->cells();
    EXPECT_EQ(check_overlay(*a, *b), check_overlay(*b, *a));
  }
}

TEST(SlabField, InterpolatesInTime)
{
  SlabField field;
  field.times = {0, 0.4, 1};
  for (const double t : field.times)
    field.snapshots.push_back({1, 1, {t * t, 1 - t}});
  EXPECT_NEAR(field.at(0.7).values[0], 0.49, 1e-15);
  EXPECT_NEAR(field.at(0.7).values[1], 0.3, 1e-15);
  field.times.resize(1);
  field.snapshots.resize(1);
  EXPECT_EQ(field.at(0.7).values, field.snapshots[0].values);
}
} // namespace slabfem::test
