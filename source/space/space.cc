#include <slabfem/space/space.h>

#include <cmath>
#include <cstring>

namespace slabfem
{
namespace
{
/// Entries of either kind are moved as 8 bytes.
using Entry = double __attribute__((may_alias));
using Pair = float __attribute__((vector_size(8)));
using EntryBatch = double __attribute__((vector_size(sizeof(Batch)), may_alias));

void read_entries(const Entry *vector, const unsigned *places, unsigned n_nodes, EntryBatch *nodal)
{
  for (unsigned node = 0; node < n_nodes; ++node, places += n_lanes)
    nodal[node] = [&]<std::size_t... lane>(std::index_sequence<lane...>)
    {
      return EntryBatch{vector[places[lane]]...};
    }
  (std::make_index_sequence<n_lanes>());
}

template <typename Number>
void add_entries(const Number *nodal, const unsigned *places, unsigned n_nodes, Number *vector)
{
  for (unsigned node = 0; node < n_nodes; ++node, places += n_lanes, nodal += n_lanes)
#pragma GCC unroll 8
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      vector[places[lane]] += nodal[lane];
}
} // namespace

void gather(const Cells &cells, const CellField &field, unsigned component, unsigned batch,
            Batch *nodal)
{
  const std::size_t n_nodes = power(field.degree + 1, cells.dim);
  for (unsigned lane = 0; lane < n_lanes; ++lane)
  {
    const std::size_t cell = cell_of(cells, batch, lane);
    const double *values = &field.values[(cell * field.n_components + component) * n_nodes];
    for (std::size_t node = 0; node < n_nodes; ++node)
      lanes(nodal)[node * n_lanes + lane] = values[node];
  }
}

Space::Space(std::shared_ptr<const Numbering> numbering, std::set<unsigned> dirichlet_parts)
    : unknowns(std::move(numbering)), parts(std::move(dirichlet_parts)), ghost_exchange(*unknowns),
      n_nodes(unknowns->nodes_per_cell())
{
  for (const auto &[id, nodes] : unknowns->boundary_nodes)
    if (parts.contains(id))
      dirichlet.insert(dirichlet.end(), nodes.indices.begin(), nodes.indices.end());
  std::sort(dirichlet.begin(), dirichlet.end());
  dirichlet.erase(std::unique(dirichlet.begin(), dirichlet.end()), dirichlet.end());

  batch_indices.resize(std::size_t{n_batches(cells())} * n_nodes * n_lanes);
  for (std::size_t batch = 0; batch < n_batches(cells()); ++batch)
    for (unsigned lane = 0; lane < n_lanes; ++lane)
    {
      const std::size_t cell = cell_of(cells(), batch, lane);
      for (unsigned node = 0; node < n_nodes; ++node)
        batch_indices[(batch * n_nodes + node) * n_lanes + lane] =
            unknowns->cell_indices[cell * n_nodes + node];
    }
  find_strays();
}

void Space::find_strays()
{
  std::vector<char> is_node(unknowns->n_local());
  for (const unsigned index : unknowns->cell_indices)
    is_node[index] = 1;
  for (unsigned index = 0; index < n_owned(); ++index)
    if (is_node[index] == 0)
      strays.push_back(index);
  has_strays = communicator().any(!strays.empty());
  if (!has_strays)
    return;

  BlockVector counts = create_vector(1);
  std::copy_n(is_node.begin(), n_owned() + unknowns->n_ghosts(), counts[0]);
  condense(counts);
  for (unsigned index = 0; index < n_owned(); ++index)
    if (is_node[index] != 0)
      counts[0][index] = 0;
  expand(counts);
  for (unsigned index = n_owned(); index < n_owned() + unknowns->n_ghosts(); ++index)
    if (is_node[index] != 0 && counts[0][index] > 0)
      borrowed.emplace_back(index, 1 / counts[0][index]);
}

void Space::lend(ComplexFloat *vector) const
{
  if (!has_strays)
    return;
  ghost_exchange.expand(vector);
  for (const auto &[index, share] : borrowed)
    vector[index] *= static_cast<float>(share);
}

template <typename Number>
void Space::collect(Number *vector) const
{
  if (!has_strays)
    return;
  std::vector<Number> values;
  values.reserve(borrowed.size());
  for (const auto &[index, share] : borrowed)
    values.push_back(vector[index] * static_cast<Number>(share));
  std::fill(vector + n_owned(), vector + stride(), Number{});
  for (const unsigned index : strays)
    vector[index] = 0;
  for (std::size_t k = 0; k < values.size(); ++k)
    vector[borrowed[k].first] = values[k];
  ghost_exchange.condense(vector);
}

template void Space::collect(double *) const;
template void Space::collect(ComplexFloat *) const;

void Space::expand(BlockVector &vector, unsigned n_blocks) const
{
  ghost_exchange.expand(vector[0], std::min(n_blocks, vector.n_blocks()), vector.stride());
}

void Space::condense(BlockVector &vector) const
{
  ghost_exchange.condense(vector[0], vector.n_blocks(), vector.stride());
}

void Space::zero_dirichlet(BlockVector &vector) const
{
  for (unsigned block = 0; block < vector.n_blocks(); ++block)
    for (const unsigned index : dirichlet)
      vector[block][index] = 0;
}

double Space::norm(const BlockVector &vector) const
{
  return std::sqrt(communicator().sum(vector.local_dot(vector)));
}

CellField Space::to_cells(const BlockVector &vector, unsigned first, unsigned count) const
{
  CellField field{degree(), count, std::vector<double>(unknowns->cell_indices.size() * count)};
  double *value = field.values.data();
  for (std::size_t cell = 0; cell < cells().size(); ++cell)
    for (unsigned block = first; block < first + count; ++block)
      for (unsigned node = 0; node < n_nodes; ++node)
        *value++ = vector[block][unknowns->cell_indices[cell * n_nodes + node]];
  return field;
}

BlockVector Space::from_cells(const CellField &field) const
{
  BlockVector vector = create_vector(field.n_components);
  const double *value = field.values.data();
  for (std::size_t cell = 0; cell < cells().size(); ++cell)
    for (unsigned block = 0; block < field.n_components; ++block)
      for (unsigned node = 0; node < n_nodes; ++node)
        vector[block][unknowns->cell_indices[cell * n_nodes + node]] = *value++;
  for (unsigned block = 0; block < field.n_components; ++block)
    collect(vector[block]);
  return vector;
}

const std::vector<unsigned> &Space::first_indices() const
{
  if (once_indices.size() != batch_indices.size())
  {
    std::vector<char> is_wanted(unknowns->n_local());
    std::fill_n(is_wanted.begin(), n_owned(), 1);
    for (const auto &[index, share] : borrowed)
      is_wanted[index] = 1;
    const unsigned spare = stride() - 1;
    once_indices.reserve(batch_indices.size());
    for (const unsigned index : batch_indices)
      once_indices.push_back(std::exchange(is_wanted[index], 0) != 0 ? index : spare);
  }
  return once_indices;
}

void Space::scatter_once(const ComplexBatch *nodal, unsigned batch, ComplexFloat *vector) const
{
  const unsigned *places = indices(first_indices(), batch);
  for (unsigned k = 0; k < n_nodes * n_lanes; ++k)
    reinterpret_cast<Entry *>(vector)[places[k]] = reinterpret_cast<const Entry *>(nodal)[k];
}

void Space::read(const double *vector, const unsigned *places, Batch *nodal) const
{
  read_entries(vector, places, n_nodes, nodal);
}

void Space::read(const ComplexFloat *vector, const unsigned *places, ComplexBatch *nodal) const
{
  read_entries(reinterpret_cast<const Entry *>(vector), places, n_nodes,
               reinterpret_cast<EntryBatch *>(nodal));
}

void Space::add(const Batch *nodal, const unsigned *places, double *vector) const
{
  add_entries(lanes(nodal), places, n_nodes, vector);
}

void Space::add(const ComplexBatch *nodal, const unsigned *places, ComplexFloat *vector) const
{
  add_entries(reinterpret_cast<const Pair *>(nodal), places, n_nodes,
              reinterpret_cast<Pair *>(vector));
}
} // namespace slabfem
