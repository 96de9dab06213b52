// Joins cells whose file gives them separate nodes at the same places, as files for plotting do.
#pragma once

#include "element_list.h"

namespace slabfem
{
/// Whether no two cells of the highest dimension have a node in common, or the file's `text` is a
/// plot by deal.II, whose patches of several cells have none.
bool has_separate_cells(const ElementList &list, std::string_view text);

/// Makes one node of those that lie within about a thousandth of the shortest edge, and notes it.
/// Refuses hanging nodes, where the cells would stay apart. Nodes must be numbered 0, 1, 2, ...
void join_coincident_nodes(ElementList &list);
} // namespace slabfem
