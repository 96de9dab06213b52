#include <slabfem/space/batch_indices.h>

#include <algorithm>
#include <type_traits>

namespace slabfem
{
namespace
{
/// Entries of either kind are moved as 8 bytes.
using Entry = double __attribute__((may_alias));
using EntryBatch = double __attribute__((vector_size(sizeof(Batch)), may_alias));
using Pair = float __attribute__((vector_size(8)));

/// Later batches mostly have later entries, but in an order that the processor does not foresee.
void fetch_ahead(const void *entry)
{
  constexpr std::size_t distance = 6144;
  __builtin_prefetch(static_cast<const char *>(entry) + distance);
}

template <std::size_t... lane>
[[gnu::always_inline]] inline EntryBatch pick(const Entry *vector, const unsigned *places,
                                              std::index_sequence<lane...>)
{
  return EntryBatch{vector[places[lane]]...};
}
} // namespace

void BatchIndices::append(std::span<const unsigned> places)
{
  const std::size_t first = orders.size();
  Layout layout{indices.size(), static_cast<unsigned>(first / n_nodes)};
  orders.resize(first + n_nodes);
  std::uint16_t *order = &orders[first];
  unsigned rest = n_nodes;
  for (unsigned node = 0; node < n_nodes; ++node)
  {
    const unsigned *lanes = &places[node * n_lanes];
    unsigned gaps = 0;
    for (unsigned lane = 1; lane < n_lanes; ++lane)
      gaps |= lanes[lane] - lanes[0] - lane;
    if (gaps == 0)
      indices.push_back(lanes[0]);
    order[gaps == 0 ? layout.n_consecutive++ : --rest] = node;
  }
  layout.n_present = layout.n_consecutive;
  for (; rest < n_nodes; ++rest)
  {
    const auto lanes = places.subspan(order[rest] * n_lanes, n_lanes);
    if (std::ranges::count(lanes, absent) == n_lanes)
      continue;
    indices.insert(indices.end(), lanes.begin(), lanes.end());
    std::swap(order[layout.n_present++], order[rest]);
  }
  if (first > 0 && std::equal(order, order + n_nodes, order - n_nodes))
  {
    orders.resize(first);
    --layout.order;
  }
  layouts.push_back(layout);
  has_absent_nodes = has_absent_nodes || layout.n_present < n_nodes;
}

template <typename OnConsecutive, typename OnScattered>
inline void BatchIndices::visit(unsigned first, unsigned count, const OnConsecutive &consecutive,
                                const OnScattered &scattered) const
{
  const std::size_t n = n_nodes;
  const std::uint16_t *all_orders = orders.data();
  const unsigned *index = indices.data() + layouts[first].first_index;
  for (std::size_t offset = 0; const Layout layout : std::span(layouts).subspan(first, count))
  {
    const std::uint16_t *order = all_orders + layout.order * n;
    std::size_t k = 0;
    for (; k < layout.n_consecutive; ++k)
      consecutive(offset + order[k], *index++);
    for (; k < layout.n_present; ++k, index += n_lanes)
      scattered(offset + order[k], index);
    offset += n;
  }
}

template <typename Number, typename Value>
void BatchIndices::read(const Number *vector, unsigned first, unsigned count, Value *nodal) const
{
  if (has_absent_nodes)
    std::fill_n(nodal, count * n_nodes, Value{});
  const auto *from = reinterpret_cast<const Entry *>(vector);
  auto *to = reinterpret_cast<EntryBatch *>(nodal);
  visit(
      first, count,
      [=](std::size_t node, unsigned place)
      {
        fetch_ahead(from + place);
        to[node] = load(from + place);
      },
      [=](std::size_t node, const unsigned *places)
      { to[node] = pick(from, places, std::make_index_sequence<n_lanes>()); });
}

template <typename Number, typename Value>
void BatchIndices::write(const Value *nodal, unsigned first, unsigned count, Number *vector) const
{
  const auto *from = reinterpret_cast<const EntryBatch *>(nodal);
  auto *to = reinterpret_cast<Entry *>(vector);
  visit(
      first, count,
      [=](std::size_t node, unsigned place)
      {
        fetch_ahead(to + place);
        store(from[node], to + place);
      },
      [=](std::size_t node, const unsigned *places)
      {
        for (unsigned lane = 0; lane < n_lanes; ++lane)
          to[places[lane]] = from[node][lane];
      });
}

template <typename Number, typename Value>
void BatchIndices::add(const Value *nodal, unsigned first, unsigned count, Number *vector) const
{
  using Lane = std::conditional_t<std::is_same_v<Number, double>, double, Pair>;
  auto *to = reinterpret_cast<Lane *>(vector);
  visit(
      first, count,
      [=](std::size_t node, unsigned place)
      {
        fetch_ahead(to + place);
        Value sum;
        std::memcpy(&sum, to + place, sizeof(sum));
        sum += nodal[node];
        std::memcpy(to + place, &sum, sizeof(sum));
      },
      [=](std::size_t node, const unsigned *places)
      {
        const auto *from = reinterpret_cast<const Lane *>(nodal + node);
#pragma GCC unroll 8
        for (unsigned lane = 0; lane < n_lanes; ++lane)
          to[places[lane]] += from[lane];
      });
}

template void BatchIndices::read(const double *, unsigned, unsigned, Batch *) const;
template void BatchIndices::read(const ComplexFloat *, unsigned, unsigned, ComplexBatch *) const;
template void BatchIndices::write(const ComplexBatch *, unsigned, unsigned, ComplexFloat *) const;
template void BatchIndices::add(const Batch *, unsigned, unsigned, double *) const;
template void BatchIndices::add(const ComplexBatch *, unsigned, unsigned, ComplexFloat *) const;
} // namespace slabfem
