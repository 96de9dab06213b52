// The files in data/meshes were written by Gmsh. The strip is [0, 3] × [0, 1] with material 5 left
// of x = 1 and 6 right of it; the ring is a quarter of 1 < r < 2, of height 1 in 3D.
#include "samples.h"

#include "../../source/mesh/file/import.h"

#include <slabfem/base/error.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <numbers>
#include <sstream>

namespace slabfem::test
{
namespace
{
std::string contents(const std::string &name)
{
  std::ostringstream bytes;
  bytes << std::ifstream(stored(name, 2).file, std::ios::binary).rdbuf();
  return bytes.str();
}

std::string refusal(const std::string &text, unsigned dim = 2, const std::string &format = ".msh")
{
  try
  {
    parse_mesh(text, format, dim);
  }
  catch (const InputError &error)
  {
    return error.what();
  }
  return "accepted";
}

/// A file of format 2.2. Nodes are "x y z"; elements are "type n_tags tags nodes".
std::string gmsh(const std::vector<std::string> &nodes, const std::vector<std::string> &elements)
{
  const auto numbered = [](const std::vector<std::string> &lines)
  {
    std::string text = fmt::format("{}\n", lines.size());
    for (std::size_t i = 0; i < lines.size(); ++i)
      text += fmt::format("{} {}\n", i + 1, lines[i]);
    return text;
  };
  return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n" + numbered(nodes) +
         "$EndNodes\n$Elements\n" + numbered(elements) + "$EndElements\n";
}

const std::vector<std::string> square{"0 0 0", "1 0 0", "1 1 0", "0 1 0", "0.2 0.2 0", "2 0 0"};

#define EXPECT_SAYS(text, part) EXPECT_PRED_FORMAT2(testing::IsSubstring, part, text)

std::string joined(const std::vector<std::string> &notes)
{
  return fmt::format("{}", fmt::join(notes, "\n"));
}
} // namespace

TEST(MeshFile, AllFormatsGiveTheSameStrip)
{
  for (const std::string name :
       {"strip-2.2.msh", "strip-2.2-binary.msh", "strip-4.1.msh", "strip-4.1-binary.msh",
        "strip-parametric.msh", "strip.vtk", "strip.unv", "strip.inp"})
  {
    SCOPED_TRACE(name);
    const auto mesh = irregular_mesh(stored(name, 2));
    EXPECT_NEAR(volume(*mesh->cells(), 5), 1, 1e-12);
    EXPECT_NEAR(volume(*mesh->cells(), 6), 2, 1e-12);
    const auto parts = mesh->boundary_parts();
    ASSERT_EQ(parts.size(), 4);
    EXPECT_TRUE(parts[1].on_axis && !parts[0].on_axis);
    EXPECT_EQ(parts[2].name, name.ends_with(".vtk")   ? ""
                             : name.ends_with(".inp") ? "SIDE2"
                                                      : "side2");
    for (const auto &[id, nodes] : mesh->numbering(2)->boundary_nodes)
      for (const Point &p : nodes.points)
        EXPECT_NEAR((std::array{p[1] - 1, p[0], p[0] - 3, p[1]}.at(id)), 0, 1e-12);
    for (const char *note : {"triangles and", "inverted", "inside the domain", "part 0"})
      EXPECT_SAYS(joined(mesh->notes()), note);
  }
}

TEST(MeshFile, SecondOrderCellsStayCurved)
{
  // Four parabolic arcs replace each quarter circle.
  const double angle = std::numbers::pi / 16;
  const double area = 3 * 4 * std::sin(angle) * (std::cos(angle) + 4 * (1 - std::cos(angle)) / 3);
  for (const auto &[name, dim] : {std::pair{"ring-tri6.msh", 2},
                                  {"ring-quad8.msh", 2},
                                  {"ring-quad9.msh", 2},
                                  {"ring-tet10.msh", 3},
                                  {"ring-tet10.vtk", 3},
                                  {"ring-hex20.msh", 3},
                                  {"ring-hex27.msh", 3}})
    EXPECT_NEAR(volume(*irregular_mesh(stored(name, dim))->cells()), area, 1e-7) << name;
}

TEST(MeshFile, TetrahedraKeepTheirTags)
{
  const auto mesh = Mesh::create(stored("block-tetrahedra.msh", 3), 2, Communicator());
  std::string parts;
  for (const BoundaryPart &part : mesh->boundary_parts())
    parts += fmt::format("{}{} ", part.id, part.name);
  EXPECT_EQ(parts, "1hot 2cold 7 ");
  EXPECT_SAYS(joined(mesh->notes()), "tetrahedra were split");
  EXPECT_EQ(mesh->cells()->n_global, estimated_cell_count(stored("block-tetrahedra.msh", 3)));
}

TEST(MeshFile, IntervalsAreSorted)
{
  const auto mesh = irregular_mesh(stored("rod.msh", 1));
  EXPECT_NEAR(volume(*mesh->cells(), 6), 2, 1e-12);
  EXPECT_TRUE(mesh->cells()->cartesian);
  EXPECT_EQ(mesh->boundary_parts().at(1).name, "right");
}

TEST(MeshFile, TheSmallerOfOverlappingGroupsWins)
{
  const CoarseMesh mesh = parse_mesh(gmsh(square, {"1 1 1 1 2", "1 1 1 2 3", "1 1 7 1 2",
                                                   "3 1 4 1 2 3 4", "3 1 3 1 2 3 4", "1 1 8 2 6"}),
                                     ".msh", 2);
  ASSERT_EQ(mesh.trees.size(), 1);
  EXPECT_EQ(mesh.vertices.size(), 4);
  EXPECT_EQ(mesh.trees[0].material, 3);
  EXPECT_EQ(mesh.trees[0].boundary_ids[1], 1);
  EXPECT_EQ(mesh.trees[0].boundary_ids[2], 7);
  EXPECT_SAYS(joined(mesh.notes), "Boundary groups 7 and 1 overlap");
  EXPECT_SAYS(joined(mesh.notes), "belong to no cell");
}

TEST(MeshFile, TellsOfCellsThatAreNotJoined)
{
  const std::string text =
      gmsh({"0 0 0", "1 0 0", "0 1 0", "1 1 0", "1 0 0", "0 1 0"}, {"2 0 1 2 3", "2 0 4 6 5"});
  EXPECT_SAYS(joined(parse_mesh(text, ".msh", 2).notes), "not joined");
}

TEST(MeshFile, PartsCellsThatOnlyTouch)
{
  // Unit cubes in a grid of 3 × 3 × 4 nodes, by their first node.
  const auto cubes = [](const std::vector<unsigned> &firsts)
  {
    std::vector<std::string> nodes;
    for (unsigned i = 0; i < 36; ++i)
      nodes.push_back(fmt::format("{} {} {}", i % 3, i / 3 % 3, i / 9));
    std::vector<std::string> elements;
    elements.reserve(firsts.size());
    for (const unsigned i : firsts)
      elements.push_back(fmt::format("5 0 {} {} {} {} {} {} {} {}", i + 1, i + 2, i + 5, i + 4,
                                     i + 10, i + 11, i + 14, i + 13));
    return gmsh(nodes, elements);
  };
  for (const unsigned second : {4, 13})
  {
    const CoarseMesh mesh = parse_mesh(cubes({0, second}), ".msh", 3);
    EXPECT_EQ(mesh.vertices.size(), 16);
    EXPECT_SAYS(joined(mesh.notes), "touch at a vertex or edge only");
  }
  // Two diagonal cubes between full layers, which join both ends of the edge between them.
  EXPECT_SAYS(refusal(cubes({0, 1, 3, 4, 9, 13, 18, 19, 21, 22}), 3), "along an edge only");
}

TEST(MeshFile, ReadsWindowsText)
{
  std::string text = "\xef\xbb\xbf";
  for (const char c : contents("strip-4.1.msh"))
    text += c == '\n' ? std::string("\r\n") : std::string(1, c);
  const CoarseMesh mesh = parse_mesh(text, ".MSH", 2);
  EXPECT_EQ(mesh.fingerprint(), parse_mesh(contents("strip-4.1.msh"), ".msh", 2).fingerprint());
  EXPECT_EQ(mesh.boundary_names.at(1), "side1");
}

TEST(MeshFile, ReadsUcdAndAbaqusSurfacesAndVtk5)
{
  for (const auto &[text, format] :
       {std::pair{"# a square\n4 2 0 0 0\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n"
                  "1 2 quad 1 2 3 4\n2 3 line 2 3\n",
                  ".inp"},
        {"*HEADING\nx\n** note\n*Node\n1, 0., 0.\n2, 1., 0.\n3, 1., 1.\n4, 0., 1.\n"
         "*ELEMENT, TYPE=CPS4R, ELSET=EB2\n9, 1, 2,\n 3, 4\n*ELSET, ELSET=SS3_E2, GENERATE\n9, 9\n"
         "*SURFACE, NAME=SS3\nSS3_E2, S2\n",
         ".inp"},
        {"# vtk DataFile Version 5.1\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n"
         "0 0 0 1 0 0 0 1 0 1 1 0\nCELLS 3 6\nOFFSETS vtktypeint64\n0 4 6\n"
         "CONNECTIVITY vtktypeint64\n0 1 2 3 1 3\nCELL_TYPES 2\n8 3\nCELL_DATA 2\n"
         "FIELD FieldData 1\ngmsh:physical 1 2 int\n2 3\n",
         ".vtk"}})
  {
    const CoarseMesh mesh = parse_mesh(text, format, 2);
    EXPECT_TRUE(mesh.is_cartesian()) << text;
    EXPECT_EQ(mesh.trees.at(0).material, 2) << text;
    EXPECT_EQ(mesh.trees.at(0).boundary_ids[1], 3) << text;
    EXPECT_EQ(mesh.trees.at(0).boundary_ids[0], 0) << text;
  }
}

TEST(MeshFile, EveryTruncationIsRefused)
{
  for (const char *name :
       {"strip-2.2.msh", "strip-2.2-binary.msh", "strip-4.1.msh", "strip-4.1-binary.msh"})
  {
    const std::string text = contents(name);
    for (std::size_t size = 11; size + 1 < text.size(); ++size)
      ASSERT_PRED_FORMAT2(testing::IsSubstring, "truncated", refusal(text.substr(0, size))) << size;
  }
}

TEST(MeshFile, BadCellsAreRefusedWithTheCause)
{
  EXPECT_SAYS(refusal(gmsh(square, {"3 0 1 2 4 3"})), "element 1 near (0.5, 0.5) is tangled");
  EXPECT_SAYS(refusal(gmsh(square, {"3 0 1 2 5 4"})), "tangled");
  EXPECT_SAYS(refusal(gmsh(square, {"2 0 1 2 6"})), "degenerate");
  EXPECT_SAYS(refusal(gmsh(square, {"3 0 1 2 3 3"})), "a node twice");
  EXPECT_SAYS(refusal(gmsh(square, {"2 0 1 2 3", "2 0 1 2 4"})), "same side");
  EXPECT_SAYS(refusal(gmsh(square, {"2 0 1 2 9"})), "node 9, which is not defined");
  EXPECT_SAYS(refusal(gmsh(square, {"21 0 1 2 3"})), "order 1 or 2");
  EXPECT_SAYS(refusal(gmsh({"0 0 0", "1 0 0", "nan 1 0"}, {"2 0 1 2 3"})), "no number");
  EXPECT_SAYS(refusal(gmsh({"0 0 0", "2 0 0", "1 0 0", "3 0 0"}, {"1 0 1 2", "1 0 3 4"}), 1),
              "overlaps");
  EXPECT_SAYS(
      refusal(gmsh({"0 0 0", "1 0 0", "0 1 0", "1 1 0", "0.5 0 0", "0.55 0.55 0", "0 0.5 0"},
                   {"9 0 1 2 3 5 6 7", "2 0 2 4 3"})),
      "not its shape");
  EXPECT_SAYS(refusal(contents("ring-prisms.msh"), 3), "prisms");
}

TEST(MeshFile, WrongFilesAreRefusedWithTheCause)
{
  EXPECT_SAYS(refusal(contents("ring-hex27.msh"), 2), "dimension 3, but Dimension is 2");
  EXPECT_SAYS(refusal(contents("strip-4.1.msh"), 3), "Dimension is 3");
  EXPECT_SAYS(refusal(gmsh({"0 0 0", "1 0 0", "0 1 1"}, {"2 0 1 2 3"})), "x-y plane");
  EXPECT_SAYS(refusal(contents("plate.geo")), "never run");
  EXPECT_SAYS(refusal(contents("plate.geo"), 2, ".geo"), "never run");
  EXPECT_SAYS(refusal("$MeshFormat\n4 0 8\n$EndMeshFormat\n"), "save the mesh as 4.1");
  EXPECT_SAYS(refusal("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n99999999999\n"), "announces");
  EXPECT_SAYS(refusal(" \n"), "empty");
  EXPECT_SAYS(refusal("solid", 3, ".stl"), "format is not supported");
  for (const char *name : {"missing.msh", ".", "ring-prisms.msh"})
    EXPECT_THROW(Mesh::create(stored(name, 3), 1, Communicator()), InputError);
}
} // namespace slabfem::test
