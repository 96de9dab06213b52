#include <slabfem/method/assembled/derived_numbering.h>

#include <slabfem/space/ghost_exchange.h>

namespace slabfem::assembled
{
DerivedNumbering::DerivedNumbering(const Numbering &nodes, const std::vector<unsigned> &counts,
                                   unsigned n_inside_cell)
    : first_at_node(counts.size())
{
  const Communicator &communicator = nodes.cells->communicator;
  for (unsigned node = 0; node < nodes.n_owned; ++node)
  {
    first_at_node[node] = first_inside;
    first_inside += counts[node];
  }
  numbering->cells = nodes.cells;
  numbering->n_owned = first_inside + n_inside_cell * nodes.cells->size();
  numbering->first_owned = communicator.offset(numbering->n_owned);
  numbering->n_global = communicator.sum(std::uint64_t{numbering->n_owned});

  std::vector<double> global(nodes.n_local());
  for (unsigned node = 0; node < nodes.n_owned; ++node)
    global[node] = static_cast<double>(numbering->first_owned + first_at_node[node]);
  GhostExchange(nodes).expand(global.data());

  for (const Numbering::Neighbour &other : nodes.neighbours)
  {
    Numbering::Neighbour neighbour{other.rank, numbering->n_ghosts(), 0, {}};
    for (unsigned ghost = 0; ghost < other.n_ghosts; ++ghost)
    {
      const unsigned node = nodes.n_owned + other.first_ghost + ghost;
      first_at_node[node] = numbering->n_owned + numbering->n_ghosts();
      for (unsigned k = 0; k < counts[node]; ++k)
        numbering->ghosts.push_back(static_cast<std::uint64_t>(global[node]) + k);
    }
    neighbour.n_ghosts = numbering->n_ghosts() - neighbour.first_ghost;
    for (const unsigned node : other.shared)
      for (unsigned k = 0; k < counts[node]; ++k)
        neighbour.shared.push_back(first_at_node[node] + k);
    numbering->neighbours.push_back(std::move(neighbour));
  }
}
} // namespace slabfem::assembled
