// How a cell's nodes on hanging faces and edges follow from its parent's nodes there.
//
// A cell's code is p4est's: its place among its siblings in the low `dim` bits; then for each axis
// whether the face on the parent's boundary hangs; then, in 3D, whether the edge along each axis
// on the parent's edge hangs.
#pragma once

#include <map>
#include <vector>

namespace slabfem
{
class HangingNodes
{
public:
  struct Share
  {
    unsigned parent_node = 0;
    double weight = 0;
  };
  struct Node
  {
    unsigned node = 0;
    /// A single share has the weight 1.
    std::vector<Share> shares;
  };

  HangingNodes(unsigned dim, unsigned degree) : dim(dim), degree(degree) {}

  /// Ascending; empty for the code 0.
  const std::vector<Node> &operator()(unsigned code);

private:
  bool hangs(unsigned code, unsigned node) const;
  std::vector<Share> shares(unsigned code, unsigned node) const;

  unsigned dim;
  unsigned degree;
  std::map<unsigned, std::vector<Node>> by_code;
};
} // namespace slabfem
