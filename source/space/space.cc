#include <slabfem/space/space.h>

#include <cmath>

namespace slabfem
{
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
      n_nodes(unknowns->nodes_per_cell()), batch_indices(n_nodes, stride() - 1)
{
  for (const auto &[id, nodes] : unknowns->boundary_nodes)
    if (parts.contains(id))
      dirichlet.insert(dirichlet.end(), nodes.indices.begin(), nodes.indices.end());
  std::sort(dirichlet.begin(), dirichlet.end());
  dirichlet.erase(std::unique(dirichlet.begin(), dirichlet.end()), dirichlet.end());

  std::vector<unsigned> places(std::size_t{n_nodes} * n_lanes);
  for (unsigned batch = 0; batch < n_batches(cells()); ++batch)
  {
    list_indices(batch, places);
    batch_indices.append(places);
    unsigned end = batch > 0 ? reaches.back() : 0;
    for (const unsigned index : places)
      end = std::max(end, index < n_owned() ? index + 1 : 0);
    reaches.push_back(end);
  }
  find_strays();
}

void Space::list_indices(unsigned batch, std::vector<unsigned> &places) const
{
  for (unsigned lane = 0; lane < n_lanes; ++lane)
  {
    const unsigned *of_cell =
        &unknowns->cell_indices[std::size_t{cell_of(cells(), batch, lane)} * n_nodes];
    for (std::size_t node = 0, n = n_nodes; node < n; ++node)
      places[node * n_lanes + lane] = of_cell[node];
  }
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

const BatchIndices &Space::first_indices() const
{
  if (once_indices)
    return *once_indices;
  std::vector<char> is_wanted(unknowns->n_local());
  std::fill_n(is_wanted.begin(), n_owned(), 1);
  for (const auto &[index, share] : borrowed)
    is_wanted[index] = 1;
  const unsigned spare = stride() - 1;
  once_indices.emplace(n_nodes, spare);
  std::vector<unsigned> places(std::size_t{n_nodes} * n_lanes);
  for (unsigned batch = 0; batch < n_batches(cells()); ++batch)
  {
    list_indices(batch, places);
    // From the last node down, as the mesh numbers them, so that lanes stay consecutive.
    for (unsigned node = n_nodes; node-- > 0;)
      for (unsigned &index : std::span(places).subspan(node * n_lanes, n_lanes))
        index = std::exchange(is_wanted[index], 0) != 0 ? index : spare;
    once_indices->append(places);
  }
  return *once_indices;
}
} // namespace slabfem
