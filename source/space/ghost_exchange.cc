#include <slabfem/space/batch.h>
#include <slabfem/space/ghost_exchange.h>

#include <algorithm>

namespace slabfem
{
namespace
{
constexpr int ghost_tag = 7102;
} // namespace

GhostExchange::GhostExchange(const Numbering &numbering)
    : numbering(numbering), constraints(numbering)
{
  for (const auto &neighbour : numbering.neighbours)
    n_shared += neighbour.shared.size();
}

template <bool to_owners, typename Number>
void GhostExchange::communicate(Number *vector, unsigned n_blocks, std::size_t stride) const
{
  static_assert(sizeof(Number) == sizeof(double));
  if (numbering.neighbours.empty())
    return;
  buffer.resize(std::max(buffer.size(), n_blocks * (n_shared + numbering.n_ghosts())));
  requests.clear();

  // Visits each neighbour's stretch of the buffer for its shared entries, then for its ghosts.
  const auto for_each_neighbour = [&](const auto &visit)
  {
    auto *shared = reinterpret_cast<Number *>(buffer.data());
    for (const auto &neighbour : numbering.neighbours)
    {
      Number *ghosts = shared + n_blocks * neighbour.shared.size();
      visit(neighbour, shared, ghosts);
      shared = ghosts + n_blocks * neighbour.n_ghosts;
    }
  };
  const auto start = [&](auto operation, Number *data, std::size_t count, int rank)
  {
    if (count > 0)
      operation(data, static_cast<int>(n_blocks * count * sizeof(Number)), MPI_BYTE, rank,
                ghost_tag, numbering.cells->communicator.handle(), &requests.emplace_back());
  };
  const auto ghosts_of = [&](const Numbering::Neighbour &neighbour, unsigned block)
  { return vector + block * stride + numbering.n_owned + neighbour.first_ghost; };

  for_each_neighbour(
      [&](const Numbering::Neighbour &neighbour, Number *shared, Number *ghosts)
      {
        const std::size_t count = neighbour.shared.size();
        for (unsigned block = 0; block < n_blocks; ++block)
          if (to_owners)
            std::copy_n(ghosts_of(neighbour, block), neighbour.n_ghosts,
                        ghosts + block * neighbour.n_ghosts);
          else
            for (std::size_t i = 0; i < count; ++i)
              shared[block * count + i] = vector[block * stride + neighbour.shared[i]];
        start(MPI_Irecv, to_owners ? shared : ghosts, to_owners ? count : neighbour.n_ghosts,
              neighbour.rank);
        start(MPI_Isend, to_owners ? ghosts : shared, to_owners ? neighbour.n_ghosts : count,
              neighbour.rank);
      });
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  for_each_neighbour(
      [&](const Numbering::Neighbour &neighbour, const Number *shared, const Number *ghosts)
      {
        for (unsigned block = 0; block < n_blocks; ++block)
          if (to_owners)
            for (const unsigned index : neighbour.shared)
              vector[block * stride + index] += *shared++;
          else
            std::copy_n(ghosts + block * neighbour.n_ghosts, neighbour.n_ghosts,
                        ghosts_of(neighbour, block));
      });
}

template <typename Number>
void GhostExchange::expand(Number *vector, unsigned n_blocks, std::size_t stride) const
{
  communicate<false>(vector, n_blocks, stride);
  for (unsigned block = 0; block < n_blocks; ++block)
    constraints.distribute(vector + block * stride);
}

template <typename Number>
void GhostExchange::condense(Number *vector, unsigned n_blocks, std::size_t stride) const
{
  for (unsigned block = 0; block < n_blocks; ++block)
    constraints.condense(vector + block * stride);
  communicate<true>(vector, n_blocks, stride);
}

template void GhostExchange::expand(double *, unsigned, std::size_t) const;
template void GhostExchange::expand(ComplexFloat *, unsigned, std::size_t) const;
template void GhostExchange::condense(double *, unsigned, std::size_t) const;
template void GhostExchange::condense(ComplexFloat *, unsigned, std::size_t) const;
} // namespace slabfem
