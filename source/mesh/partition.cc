#include "partition.h"

#include <slabfem/base/error.h>
#include <slabfem/mesh/gather.h>
#include <slabfem/mesh/mesh.h>

namespace slabfem
{
namespace
{
constexpr int recut_tag = 7201;
constexpr int gather_tag = 7202;

/// Messages are counted in items, so that they may exceed 2 GB.
class Transfers
{
public:
  Transfers(std::size_t item_size, int tag, const Communicator &communicator)
      : tag(tag), comm(communicator.handle())
  {
    MPI_Type_contiguous(static_cast<int>(item_size), MPI_BYTE, &item);
    MPI_Type_commit(&item);
  }
  Transfers(const Transfers &) = delete;
  Transfers &operator=(const Transfers &) = delete;
  ~Transfers() { MPI_Type_free(&item); }

  void send(const void *items, std::size_t n, int rank)
  {
    MPI_Isend(items, static_cast<int>(n), item, rank, tag, comm, &requests.emplace_back());
  }
  void receive(void *items, std::size_t n, int rank)
  {
    MPI_Irecv(items, static_cast<int>(n), item, rank, tag, comm, &requests.emplace_back());
  }
  void wait()
  {
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  }

private:
  int tag;
  MPI_Comm comm;
  MPI_Datatype item = MPI_DATATYPE_NULL;
  std::vector<MPI_Request> requests;
};

/// Calls `visit(rank, first, n)` for each rank of `others` that shares n > 0 items with this
/// rank's stretch of `own`; `first` is counted from the start of that stretch.
template <typename Visit>
void for_overlaps(const Cuts &own, const Cuts &others, int me, const Visit &visit)
{
  for (std::uint64_t first = own[me]; first < own[me + 1];)
  {
    const int rank = owner(others, first);
    const std::uint64_t end = std::min(own[me + 1], others[rank + 1]);
    visit(rank, first - own[me], end - first);
    first = end;
  }
}
} // namespace

void recut(const void *items, const Cuts &from, void *result, const Cuts &to, std::size_t item_size,
           const Communicator &communicator)
{
  Transfers transfers(item_size, recut_tag, communicator);
  for_overlaps(to, from, communicator.rank(),
               [&](int rank, std::size_t first, std::size_t n)
               { transfers.receive(static_cast<char *>(result) + first * item_size, n, rank); });
  for_overlaps(from, to, communicator.rank(),
               [&](int rank, std::size_t first, std::size_t n)
               { transfers.send(static_cast<const char *>(items) + first * item_size, n, rank); });
  transfers.wait();
}

std::vector<double> redistribute(const Cells &target, std::span<const double> data, unsigned width)
{
  if (width == 0)
    return {};
  const Communicator &communicator = target.communicator;
  const Cuts from = current_cuts(data.size() / width, communicator);
  if (communicator.any(data.size() % width != 0) || from.back() != target.n_global)
    throw RunError("the stored cell data does not have the size of the mesh");
  std::vector<double> result(std::size_t{target.size()} * width);
  recut(data.data(), from, result.data(), current_cuts(target.size(), communicator),
        width * sizeof(double), communicator);
  return result;
}

Gather::Gather(const Lists &wanted, const Communicator &communicator)
    : communicator(communicator), to_send(slabfem::exchange(wanted, communicator))
{
  for (const auto &[rank, items] : wanted)
    if (!items.empty())
      n_to_receive[rank] = static_cast<unsigned>(items.size());
}

std::vector<double> Gather::operator()(std::span<const double> data, unsigned width) const
{
  if (width == 0)
    return {};
  const auto pack = [&](const std::vector<unsigned> &items, double *out)
  {
    for (const std::size_t item : items)
      out = std::copy_n(data.data() + item * width, width, out);
  };

  std::size_t n_slots = 0;
  for (const auto &[rank, n] : n_to_receive)
    n_slots += n;
  std::vector<double> result(n_slots * width);

  Transfers transfers(width * sizeof(double), gather_tag, communicator);
  std::vector<std::vector<double>> buffers;
  for (const auto &[rank, items] : to_send)
    if (rank != communicator.rank())
    {
      double *buffer = buffers.emplace_back(items.size() * width).data();
      pack(items, buffer);
      transfers.send(buffer, items.size(), rank);
    }
  double *place = result.data();
  for (const auto &[rank, n] : n_to_receive)
  {
    if (rank == communicator.rank())
      pack(to_send.at(rank), place);
    else
      transfers.receive(place, n, rank);
    place += std::size_t{n} * width;
  }
  transfers.wait();
  return result;
}
} // namespace slabfem
