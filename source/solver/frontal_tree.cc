#include <slabfem/solver/frontal_tree.h>

#include <cassert>
#include <cmath>

namespace slabfem
{
namespace
{
constexpr int front_tag = 7301;
constexpr unsigned nowhere = -1U;
/// Cells with this many nodes in all make one front, as smaller fronts leave lanes idle.
constexpr unsigned nodes_per_leaf = 64;

template <typename T>
void send_vector(const Communicator &communicator, const std::vector<T> &items, int rank)
{
  static_assert(sizeof(T) % sizeof(std::uint64_t) == 0);
  MPI_Send(items.data(), static_cast<int>(items.size() * (sizeof(T) / sizeof(std::uint64_t))),
           MPI_UINT64_T, rank, front_tag, communicator.handle());
}

template <typename T>
void receive_vector(const Communicator &communicator, std::vector<T> &items, int rank)
{
  MPI_Status status;
  MPI_Probe(rank, front_tag, communicator.handle(), &status);
  int count = 0;
  MPI_Get_count(&status, MPI_UINT64_T, &count);
  items.resize(count / (sizeof(T) / sizeof(std::uint64_t)));
  MPI_Recv(items.data(), count, MPI_UINT64_T, rank, front_tag, communicator.handle(),
           MPI_STATUS_IGNORE);
}

/// Sorts the cells into two halves by a plane, across the axis on which that meets the fewest
/// unknowns. Returns the size of the first.
std::size_t bisect(std::span<unsigned> cells, const CellGraph &graph, std::vector<unsigned> &marks)
{
  std::vector<unsigned> order(cells.begin(), cells.end());
  std::size_t best_size = cells.size() / 2;
  double least_cost = HUGE_VAL;
  for (unsigned axis = 0; axis < graph.dim; ++axis)
  {
    const auto place = [&](unsigned cell) { return graph.centres[cell][axis]; };
    const auto middle = order.begin() + static_cast<std::ptrdiff_t>(order.size() / 2);
    std::ranges::nth_element(order, middle, {}, place);
    // A layer of cells whose centres differ by round-off stays on one side.
    const double plane = place(*middle) - 1e-10 * std::abs(place(*middle));
    const auto end =
        std::partition(order.begin(), middle, [&](unsigned cell) { return place(cell) < plane; });
    const std::span<const unsigned> first(order.begin(), end);
    if (4 * first.size() < order.size())
      continue;
    const auto mark = [&](std::span<const unsigned> part, unsigned value)
    {
      unsigned n_changed = 0;
      for (const unsigned cell : part)
        for (const unsigned unknown : graph.unknowns_of(cell))
          n_changed += std::exchange(marks[unknown], value) != value ? 1 : 0;
      return n_changed;
    };
    mark(first, 0);
    const double n_shared = mark({end, order.end()}, nowhere);
    mark(first, nowhere);
    if (const double cost = n_shared / static_cast<double>(first.size()); cost < least_cost)
    {
      least_cost = cost;
      best_size = first.size();
      std::ranges::copy(order, cells.begin());
    }
  }
  return best_size;
}
} // namespace

CellGraph::CellGraph(const Cells &cells)
    : communicator(cells.communicator), dim(cells.dim), centres(cells.size())
{
  const std::size_t n_nodes = power(cells.mapping_degree + 1, dim);
  for (std::size_t k = 0; k < n_nodes * cells.size(); ++k)
    for (unsigned axis = 0; axis < dim; ++axis)
      centres[k / n_nodes][axis] += cells.mapping_nodes[k][axis] / static_cast<double>(n_nodes);
}

FrontalTree::FrontalTree(const CellGraph &graph, Structure structure, unsigned n_fields)
    : communicator(graph.communicator), n_fields(n_fields),
      places(graph.n_owned + graph.ghosts.size(), nowhere), is_late(graph.is_late)
{
  factors.structure = structure;
  is_late.resize(places.size());
  std::vector<double> counts(places.size());
  for (unsigned cell = 0; cell < graph.centres.size(); ++cell)
    if (!graph.unknowns_of(cell).empty())
    {
      cells.push_back(cell);
      for (const unsigned unknown : graph.unknowns_of(cell))
        ++counts[unknown];
    }
  graph.sum_over_ranks(counts);
  n_cells.assign(counts.begin(), counts.end());
  join_ranks(dissect(cells, graph), graph);

  for (unsigned slot = 0; slot < n_cells.size(); ++slot)
    if (n_cells[slot] > 0)
      (slot < graph.n_owned ? owned : foreign).push_back(slot);
  split_slots();
}

void FrontalTree::split_slots()
{
  assert(n_fields == 1 || factors.structure == Structure::general);
  values.resize(n_cells.size() * n_fields);
  places.resize(values.size());
  if (n_fields == 1)
    return;
  for (Front &front : fronts)
  {
    front.n_pivots *= n_fields;
    for (std::vector<unsigned> *slots : {&front.slots, &front.child_slots})
      for (const unsigned slot : std::exchange(*slots, {}))
        for (unsigned field = 0; field < n_fields; ++field)
          slots->push_back(slot * n_fields + field);
  }
}

std::vector<FrontalTree::Open> FrontalTree::dissect(std::span<unsigned> part,
                                                    const CellGraph &graph)
{
  Front front;
  std::vector<Open> open;
  if (part.size() <= std::max(1U, nodes_per_leaf / graph.cell_size))
  {
    front.cells = part;
    for (const unsigned cell : part)
      for (const unsigned unknown : graph.unknowns_of(cell))
        open.push_back({unknown, 1});
  }
  else
  {
    const std::size_t half = bisect(part, graph, places);
    front.n_children = 2;
    open = dissect(part.first(half), graph);
    const std::vector<Open> others = dissect(part.subspan(half), graph);
    open.insert(open.end(), others.begin(), others.end());
  }
  return add_front(std::move(front), open);
}

void FrontalTree::join_ranks(std::vector<Open> open, const CellGraph &graph)
{
  struct Record
  {
    std::uint64_t global;
    unsigned n_cells_so_far;
    unsigned n_cells : 31;
    unsigned is_late : 1;
  };
  std::vector<std::uint64_t> globals = graph.ghosts;
  std::map<std::uint64_t, unsigned> foreign_slots;
  for (unsigned k = 0; k < globals.size(); ++k)
    foreign_slots[globals[k]] = graph.n_owned + k;
  const auto slot_of = [&](const Record &record) -> unsigned
  {
    if (record.global - graph.first_owned < graph.n_owned)
      return record.global - graph.first_owned;
    const auto [known, is_new] = foreign_slots.try_emplace(record.global, n_cells.size());
    if (is_new)
    {
      globals.push_back(record.global);
      n_cells.push_back(record.n_cells);
      is_late.push_back(record.is_late != 0);
      places.push_back(nowhere);
    }
    return known->second;
  };

  std::vector<Record> records;
  for (int distance = 1; distance < communicator.size() && parent_rank < 0; distance *= 2)
    if (communicator.rank() % (2 * distance) != 0)
      parent_rank = communicator.rank() - distance;
    else if (communicator.rank() + distance < communicator.size())
    {
      Front front;
      front.n_children = 1;
      front.child_rank = communicator.rank() + distance;
      receive_vector(communicator, records, front.child_rank);
      for (const Record &record : records)
        open.push_back({front.child_slots.emplace_back(slot_of(record)), record.n_cells_so_far});
      open = add_front(std::move(front), open);
    }
  assert(parent_rank >= 0 || open.empty());
  if (parent_rank < 0)
    return;
  records.clear();
  for (const auto &[slot, count] : open)
    records.push_back(
        {slot < graph.n_owned ? graph.first_owned + slot : globals[slot - graph.n_owned], count,
         n_cells[slot], is_late[slot] ? 1U : 0U});
  send_vector(communicator, records, parent_rank);
}

std::vector<FrontalTree::Open> FrontalTree::add_front(Front front, const std::vector<Open> &open)
{
  std::vector<Open> merged;
  merged.reserve(open.size());
  for (const Open &unknown : open)
    if (unsigned &place = places[unknown.slot]; place != nowhere)
      merged[place].n_cells += unknown.n_cells;
    else
    {
      place = merged.size();
      merged.push_back(unknown);
    }
  // A few cells may have no other pivot that is coupled to a late one, as in a triangle's corner.
  const bool defers = !front.cells.empty() && front.cells.size() < cells.size();
  const auto is_pivot = [&](const Open &each)
  { return each.n_cells == n_cells[each.slot] && !(defers && is_late[each.slot]); };
  const auto border = std::stable_partition(merged.begin(), merged.end(), is_pivot);
  std::stable_partition(merged.begin(), border,
                        [&](const Open &each) { return !is_late[each.slot]; });
  front.n_pivots = border - merged.begin();
  front.slots.reserve(merged.size());
  for (const Open &unknown : merged)
  {
    places[unknown.slot] = nowhere;
    front.slots.push_back(unknown.slot);
  }
  n_multiplications += (std::pow(merged.size(), 3) - std::pow(front.border().size(), 3)) / 3;
  fronts.push_back(std::move(front));
  return {border, merged.end()};
}

void FrontalTree::factorise(const AddCell &add_cell)
{
  std::size_t length = 0;
  for (const Front &front : fronts)
  {
    length += FrontalFactors::length(front.slots.size(), front.n_pivots);
    dense.resize(std::max(dense.size(), front.slots.size() / n_lanes + 1));
  }
  factors.reserve(length);

  std::vector<std::pair<const Front *, FrontalMatrix>> waiting;
  std::vector<unsigned> rows;
  const auto places_of = [&](std::span<const unsigned> slots) -> std::span<const unsigned>
  {
    rows.clear();
    for (const unsigned slot : slots)
      rows.push_back(places[slot]);
    return rows;
  };
  for (Front &front : fronts)
  {
    for (unsigned k = 0; k < front.slots.size(); ++k)
      places[front.slots[k]] = k;
    FrontalMatrix matrix(front.slots.size(), factors.structure);
    for (const unsigned cell : front.cells)
      add_cell(cell, places, matrix);
    for (unsigned k = 0; k < front.n_children; ++k, waiting.pop_back())
      matrix.add(waiting.back().second, places_of(waiting.back().first->border()));
    if (front.child_rank >= 0)
    {
      std::vector<std::complex<double>> complement;
      receive_vector(communicator, complement, front.child_rank);
      const auto within = places_of(front.child_slots);
      matrix.add(complement.data(), within, within);
    }
    front.place = factors.end();
    matrix.eliminate(front.n_pivots, factors);
    waiting.emplace_back(&front, std::move(matrix));
  }
  if (parent_rank >= 0)
    send_vector(communicator, waiting.back().second.trailing(fronts.back().border().size()),
                parent_rank);
}

void FrontalTree::solve()
{
  for (const unsigned slot : foreign)
    std::fill_n(&values[std::size_t{slot} * n_fields], n_fields, 0);
  for (const Front &front : fronts)
  {
    if (front.child_rank >= 0)
      receive(front.child_slots, front.child_rank, true);
    gather(front);
    factors.solve_lower(front.place, front.slots.size(), front.n_pivots, dense.data());
    scatter(front, front.slots.size());
  }
  if (parent_rank >= 0)
  {
    send(fronts.back().border(), parent_rank);
    receive(fronts.back().border(), parent_rank, false);
  }
  for (auto front = fronts.rbegin(); front != fronts.rend(); ++front)
  {
    gather(*front);
    factors.solve_upper(front->place, front->slots.size(), front->n_pivots, dense.data());
    scatter(*front, front->n_pivots);
    if (front->child_rank >= 0)
      send(front->child_slots, front->child_rank);
  }
}

void FrontalTree::gather(const Front &front)
{
  dense[front.slots.size() / n_lanes] = ComplexBatch{};
  for (unsigned k = 0; k < front.slots.size(); ++k)
    entries(dense)[k] = values[front.slots[k]];
}

void FrontalTree::scatter(const Front &front, unsigned count)
{
  for (unsigned k = 0; k < count; ++k)
    values[front.slots[k]] = entries(dense)[k];
}

void FrontalTree::send(std::span<const unsigned> slots, int rank)
{
  if (slots.empty())
    return;
  message.clear();
  for (const unsigned slot : slots)
    message.push_back(values[slot]);
  send_vector(communicator, message, rank);
}

void FrontalTree::receive(std::span<const unsigned> slots, int rank, bool adds)
{
  if (slots.empty())
    return;
  receive_vector(communicator, message, rank);
  for (unsigned k = 0; k < slots.size(); ++k)
    values[slots[k]] = adds ? values[slots[k]] + message[k] : message[k];
}
} // namespace slabfem
