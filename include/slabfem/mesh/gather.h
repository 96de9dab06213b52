// A fixed pattern of point-to-point messages that collects items, such as cells or faces, from
// the ranks that own them.
#pragma once

#include <slabfem/base/communicator.h>

#include <map>
#include <span>
#include <vector>

namespace slabfem
{
class Gather
{
public:
  /// By rank, indices of items. This rank may be among them.
  using Lists = std::map<int, std::vector<unsigned>>;

  Gather() = default;
  /// Collective. The slots are the `wanted` items of each owner, ranks ascending.
  Gather(const Lists &wanted, const Communicator &communicator);

  /// Collective. From `width` numbers for each own item, gives `width` numbers for each slot.
  std::vector<double> operator()(std::span<const double> data, unsigned width) const;

private:
  Communicator communicator;
  Lists to_send;
  std::map<int, unsigned> n_to_receive;
};
} // namespace slabfem
