// What VTK's legacy and XML files have in common: arrays of numbers, and the cells they describe.
#pragma once

#include "element_list.h"

namespace slabfem
{
struct VtkNumberType
{
  enum Kind : std::uint8_t
  {
    integer,
    natural,
    real
  };
  Kind kind = natural;
  unsigned size = 1;

  /// From its name in XML files, such as "Int32".
  static VtkNumberType named(std::string_view name);
  /// A double holds every index and group that a file within the limits can have.
  std::vector<double> decode(std::string_view bytes, bool is_big_endian) const;
};

/// The cell arrays that Gmsh, meshio and deal.II put groups into. The first that a file has counts.
inline constexpr std::array<std::string_view, 3> vtk_group_arrays{"MaterialID", "gmsh:physical",
                                                                  "CellEntityIds"};

struct VtkGrid
{
  /// Three coordinates each.
  std::vector<double> points;
  std::vector<double> connectivity;
  /// Where each cell ends in `connectivity`.
  std::vector<double> offsets;
  std::vector<double> types;
  /// One a cell, or empty. A negative one stands for none.
  std::vector<double> groups;
  bool has_cell_data = false;

  /// Appends the nodes and the cells, with their nodes in Gmsh's order.
  void add_to(ElementList &list) const;
};

/// Refuses a value that is no whole number from 0 to below `end`. `what` names it.
std::size_t as_index(double value, std::size_t end, std::string_view what);
} // namespace slabfem
