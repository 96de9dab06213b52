// The groups of one dimension in a mesh file. They may overlap, but a cell has one material and a
// face one boundary id.
#pragma once

#include "element_list.h"

#include <set>

namespace slabfem
{
class Groups
{
public:
  Groups(const ElementList &list, unsigned dim);

  /// The group of something that is in both: the smaller, as it says more. 0 stands for none.
  unsigned choose(unsigned a, unsigned b);

  /// On the overlaps that `choose` has met, and on named groups without elements.
  void add_notes(std::string_view kind, std::vector<std::string> &notes) const;

private:
  std::string describe(unsigned group) const;

  const ElementList &list;
  unsigned dim;
  std::map<unsigned, std::size_t> sizes;
  /// The winner first.
  std::set<std::pair<unsigned, unsigned>> overlaps;
};
} // namespace slabfem
