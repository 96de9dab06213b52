// Finding out which nodes cells share is the costly part of a numbering, and multigrid asks for
// several degrees. So lower degrees are read off the highest: each of their nodes is represented
// by a node on the same vertex, edge, face or interior, chosen alike from all sides.
#include "forest.h"

#include "partition.h"

#include <limits>

namespace slabfem
{
namespace
{
constexpr unsigned unused = std::numeric_limits<unsigned>::max();

/// For each node of degree `low`, the nodes of degree `high` that are as far from the ends. A
/// middle node may have two on an axis; then the lowest number among them counts.
std::vector<std::vector<unsigned>> candidates(unsigned dim, unsigned low, unsigned high)
{
  std::vector<std::vector<unsigned>> all(power(low + 1, dim), {0});
  for (unsigned node = 0; node < all.size(); ++node)
    for (unsigned a = 0; a < dim; ++a)
    {
      const unsigned i = node / power(low + 1, a) % (low + 1);
      const unsigned first = 2 * i < low ? i : 2 * i > low ? i + high - low : high / 2;
      const unsigned last = 2 * i == low ? high - first : first;
      std::vector<unsigned> product;
      for (const unsigned start : all[node])
        for (unsigned j = first; j <= last; ++j)
          product.push_back(start + j * power(high + 1, a));
      all[node] = std::move(product);
    }
  return all;
}

/// Asks the owners for the new global numbers of the ghosts in use, and completes `renumbered`.
void renumber_ghosts(const ForestNodes &fine, const std::vector<bool> &is_used,
                     std::vector<unsigned> &renumbered, ForestNodes &coarse,
                     const Communicator &communicator)
{
  const Cuts fine_cuts = current_cuts(fine.n_owned, communicator);
  const Cuts coarse_cuts = current_cuts(coarse.n_owned, communicator);
  Gather::Lists questions;
  std::vector<std::pair<std::uint64_t, unsigned>> ghosts;
  for (unsigned g = 0; g < fine.ghosts.size(); ++g)
    if (is_used[g])
    {
      const int rank = owner(fine_cuts, fine.ghosts[g]);
      questions[rank].push_back(static_cast<unsigned>(fine.ghosts[g] - fine_cuts[rank]));
      ghosts.emplace_back(coarse_cuts[rank], fine.n_owned + g);
    }

  Gather::Lists answers = slabfem::exchange(questions, communicator);
  for (auto &[rank, indices] : answers)
    for (unsigned &index : indices)
      index = renumbered[index];
  auto ghost = ghosts.begin();
  for (const auto &[rank, indices] : slabfem::exchange(answers, communicator))
    for (const unsigned index : indices)
      ghost++->first += index;

  std::ranges::sort(ghosts);
  for (const auto &[global, fine_index] : ghosts)
  {
    renumbered[fine_index] = coarse.n_owned + static_cast<unsigned>(coarse.ghosts.size());
    coarse.ghosts.push_back(global);
  }
}

/// The order of the new numbers. A group of cells, as many as the widest SIMD batch holds, is gone
/// through node by node, the upper ones first: those are seldom in an earlier cell, so the group's
/// copies of one node mostly get consecutive numbers. 1D keeps its narrow band instead.
template <typename Visit>
void visit_nodes(unsigned dim, std::size_t n_cells, std::size_t n_nodes, const Visit &visit)
{
  const std::size_t group = dim == 1 ? 1 : 8;
  for (std::size_t first = 0; first < n_cells; first += group)
    for (std::size_t k = 0; k < n_nodes; ++k)
      for (std::size_t cell = first; cell < std::min(n_cells, first + group); ++cell)
        visit(cell, dim == 1 ? k : n_nodes - 1 - k);
}

ForestNodes thin_out(const ForestNodes &fine, unsigned degree, unsigned dim,
                     const Communicator &communicator)
{
  const auto choices = candidates(dim, degree, fine.degree);
  ForestNodes coarse{degree, 0, {}, {}, fine.hanging_codes};
  coarse.cell_indices.resize(choices.size() * fine.hanging_codes.size());
  std::vector<unsigned> renumbered(fine.n_owned + fine.ghosts.size(), unused);
  std::vector<bool> is_used_ghost(fine.ghosts.size());
  const std::size_t n_fine_nodes = power(fine.degree + 1, dim);
  visit_nodes(dim, fine.hanging_codes.size(), choices.size(),
              [&](std::size_t cell, std::size_t coarse_node)
              {
                unsigned index = unused;
                for (const unsigned node : choices[coarse_node])
                  index = std::min(index, fine.cell_indices[cell * n_fine_nodes + node]);
                coarse.cell_indices[cell * choices.size() + coarse_node] = index;
                if (index >= fine.n_owned)
                  is_used_ghost[index - fine.n_owned] = true;
                else if (renumbered[index] == unused)
                  renumbered[index] = coarse.n_owned++;
              });

  renumber_ghosts(fine, is_used_ghost, renumbered, coarse, communicator);
  for (unsigned &index : coarse.cell_indices)
    index = renumbered[index];
  return coarse;
}
} // namespace

ForestNodes Forest::nodes(unsigned degree) const
{
  if (degree > finest.degree)
  {
    finest = number_nodes(degree);
    finest.degree = degree;
  }
  // Also for the highest degree itself, as p4est numbers in an order of its own.
  return thin_out(finest, degree, dimension, ranks);
}
} // namespace slabfem
