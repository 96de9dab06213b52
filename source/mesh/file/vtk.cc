// Legacy VTK unstructured grids as text, with cells in the form of version 5 or the older one.
#include "element_list.h"
#include "scanner.h"

#include <fmt/core.h>

#include <algorithm>

namespace slabfem
{
namespace
{
/// Fills `element_nodes`, and returns where each cell starts and the last one ends.
std::vector<std::size_t> read_cells(Scanner &in, ElementList &list)
{
  in.section = "CELLS";
  const std::size_t n = in.count();
  const std::size_t n_entries = in.count();
  std::vector<std::size_t> starts;
  if (in.peek() == "OFFSETS")
  {
    in.rest_of_line();
    for (std::size_t i = 0; i < n; ++i)
      starts.push_back(in.natural());
    if (n == 0 || !std::ranges::is_sorted(starts) || starts.back() != n_entries)
      in.fail("the OFFSETS do not match the CONNECTIVITY");
    in.expect("CONNECTIVITY");
    in.rest_of_line();
    for (std::size_t i = 0; i < n_entries; ++i)
      list.element_nodes.push_back(in.natural());
    return starts;
  }
  starts.push_back(0);
  for (std::size_t i = 0; i < n; ++i)
  {
    for (std::size_t k = in.count(); k > 0; --k)
      list.element_nodes.push_back(in.natural());
    starts.push_back(list.element_nodes.size());
  }
  return starts;
}

/// Also puts the cell's nodes into Gmsh's order.
ElementType read_type(Scanner &in, std::span<std::uint64_t> nodes)
{
  static const std::map<std::int64_t, ElementType> types{
      {1, {Shape::point, 1}},          {3, {Shape::line, 2}},
      {5, {Shape::triangle, 3}},       {8, {Shape::quadrilateral, 4}},
      {9, {Shape::quadrilateral, 4}},  {10, {Shape::tetrahedron, 4}},
      {11, {Shape::hexahedron, 8}},    {12, {Shape::hexahedron, 8}},
      {21, {Shape::line, 3}},          {22, {Shape::triangle, 6}},
      {23, {Shape::quadrilateral, 8}}, {24, {Shape::tetrahedron, 10}},
      {28, {Shape::quadrilateral, 9}}};
  const std::int64_t code = in.integer();
  if (code == 13 || code == 14)
    refuse_shape(code == 13 ? "prisms" : "pyramids");
  if (!types.contains(code))
    in.fail(fmt::format("VTK cell type {} is not supported; use Gmsh's format", code));
  if (types.at(code).n_nodes != nodes.size())
    in.fail(fmt::format("a cell of VTK type {} has {} nodes", code, nodes.size()));
  if (code == 8 || code == 11)
    std::swap(nodes[2], nodes[3]);
  if (code == 11)
    std::swap(nodes[6], nodes[7]);
  if (code == 24)
    std::swap(nodes[8], nodes[9]);
  return types.at(code);
}

/// From the array that deal.II, Gmsh or meshio writes, as SCALARS or in a FIELD.
void read_groups(Scanner &in, ElementList &list)
{
  in.section = "CELL_DATA";
  if (!in.skip_past("CELL_DATA"))
    return;
  for (const std::string_view name : {"MaterialID ", "gmsh:physical ", "CellEntityIds "})
    if (in.skip_past(name))
    {
      in.rest_of_line();
      if (in.peek() == "LOOKUP_TABLE")
        in.rest_of_line();
      for (Element &element : list.elements)
        if (in.peek().starts_with('-'))
          in.word();
        else
          element.group = in.group();
      return;
    }
  list.notes.emplace_back("The file's cell data is ignored: no array is called MaterialID, "
                          "gmsh:physical or CellEntityIds.");
}
} // namespace

ElementList read_vtk(std::string_view text)
{
  Scanner in(text);
  ElementList list(text.size());
  const auto enter = [&](const std::string &section)
  {
    in.section = section;
    if (!in.skip_past(section))
      in.fail(fmt::format("no {} follow; the file may be truncated", section));
  };
  in.section = "the header";
  if (!in.rest_of_line().starts_with("# vtk"))
    in.fail("it does not start with '# vtk', so it is no legacy VTK file");
  in.rest_of_line();
  if (in.peek() == "BINARY")
    in.fail("binary VTK is not supported; save the mesh as ASCII");
  for (const std::string_view word : {"ASCII", "DATASET", "UNSTRUCTURED_GRID"})
    in.expect(word);

  enter("POINTS");
  const std::size_t n_nodes = in.count();
  in.word();
  for (std::size_t i = 0; i < n_nodes; ++i)
    list.nodes.push_back({i, in.point()});

  enter("CELLS");
  const std::vector<std::size_t> starts = read_cells(in, list);
  enter("CELL_TYPES");
  if (in.count() + 1 != starts.size())
    in.fail("CELLS and CELL_TYPES differ in number");
  for (std::size_t i = 0; i + 1 < starts.size(); ++i)
  {
    const auto nodes = std::span(list.element_nodes).subspan(starts[i], starts[i + 1] - starts[i]);
    list.elements.push_back({read_type(in, nodes), 0, i, starts[i]});
  }
  read_groups(in, list);
  return list;
}
} // namespace slabfem
