// What a mesh file says, in any format, before it is checked.
#pragma once

#include <slabfem/input/settings.h>

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace slabfem
{
enum class Shape : std::uint8_t
{
  point,
  line,
  triangle,
  quadrilateral,
  tetrahedron,
  hexahedron
};

constexpr unsigned dimension(Shape shape)
{
  return std::array{0U, 1U, 2U, 2U, 3U, 3U}[static_cast<unsigned>(shape)];
}

constexpr bool is_simplex(Shape shape)
{
  return shape == Shape::triangle || shape == Shape::tetrahedron;
}

constexpr unsigned n_corners(Shape shape)
{
  return is_simplex(shape) ? dimension(shape) + 1 : 1U << dimension(shape);
}

struct ElementType
{
  Shape shape = Shape::point;
  /// The corners, then those of second order, all in Gmsh's order.
  std::uint8_t n_nodes = 1;
};

/// One that belongs to several groups is listed once for each.
struct Element
{
  ElementType type;
  /// 0 for none.
  unsigned group = 0;
  /// In the file, for messages.
  std::uint64_t number = 0;
  std::size_t first_node = 0;
};

class ElementList
{
public:
  /// Groups can repeat elements at no cost in the file, so its size limits their number.
  explicit ElementList(std::size_t file_size) : element_limit(file_size + 1000) {}

  struct Node
  {
    std::uint64_t number = 0;
    Point point{};
  };
  std::vector<Node> nodes;
  std::vector<Element> elements;
  /// The numbers of the elements' nodes.
  std::vector<std::uint64_t> element_nodes;
  /// By dimension and group.
  std::map<std::pair<unsigned, unsigned>, std::string> names;
  std::vector<std::string> notes;

  std::span<const std::uint64_t> nodes_of(const Element &element) const
  {
    return std::span(element_nodes).subspan(element.first_node, element.type.n_nodes);
  }

  /// Adds an element whose node numbers come from `next_node`.
  template <typename NextNode>
  void add(ElementType type, std::uint64_t number, unsigned group, NextNode next_node)
  {
    elements.push_back({type, group, number, element_nodes.size()});
    for (unsigned i = 0; i < type.n_nodes; ++i)
      element_nodes.push_back(next_node());
  }

  /// Puts an element into one more group.
  void tag(std::size_t element, unsigned group);

private:
  std::size_t element_limit;
};

/// The error for a kind of cell that cannot be split into hexahedra that match, such as "prisms".
[[noreturn]] void refuse_shape(std::string_view shapes);

/// They throw an InputError that names the cause and the place.
ElementList read_gmsh(std::string_view text);
ElementList read_vtk(std::string_view text);
ElementList read_vtu(std::string_view text);
ElementList read_tecplot(std::string_view text);
ElementList read_xda(std::string_view text);
ElementList read_ucd(std::string_view text);
ElementList read_unv(std::string_view text);
ElementList read_abaqus(std::string_view text);
} // namespace slabfem
