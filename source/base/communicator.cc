#include <slabfem/base/communicator.h>
#include <slabfem/base/error.h>

#include <new>

namespace slabfem
{
namespace
{
constexpr int exchange_tag = 7101;

void reduce(std::span<double> values, MPI_Op operation, const Communicator &communicator)
{
  if (communicator.size() > 1)
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE,
                  operation, communicator.handle());
}
} // namespace

Communicator::Communicator(MPI_Comm handle) : comm(handle)
{
  MPI_Comm_rank(comm, &my_rank);
  MPI_Comm_size(comm, &n_ranks);
}

double Communicator::sum(double value) const
{
  reduce({&value, 1}, MPI_SUM, *this);
  return value;
}

std::uint64_t Communicator::sum(std::uint64_t value) const
{
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_SUM, comm);
  return value;
}

void Communicator::sum(std::span<double> values) const
{
  reduce(values, MPI_SUM, *this);
}

double Communicator::max(double value) const
{
  reduce({&value, 1}, MPI_MAX, *this);
  return value;
}

void Communicator::max(std::span<double> values) const
{
  reduce(values, MPI_MAX, *this);
}

double Communicator::min(double value) const
{
  return -max(-value);
}

bool Communicator::any(bool value) const
{
  return max(value ? 1.0 : 0.0) > 0;
}

std::uint64_t Communicator::offset(std::uint64_t value) const
{
  std::uint64_t inclusive = 0;
  MPI_Scan(&value, &inclusive, 1, MPI_UINT64_T, MPI_SUM, comm);
  return inclusive - value;
}

void Communicator::broadcast(std::string &text, int root) const
{
  std::uint64_t length = text.size();
  MPI_Bcast(&length, 1, MPI_UINT64_T, root, comm);
  text.resize(length);
  MPI_Bcast(text.data(), static_cast<int>(length), MPI_CHAR, root, comm);
}

std::map<int, std::vector<char>>
Communicator::exchange(const std::map<int, std::vector<char>> &messages) const
{
  // Counting the senders also separates this exchange's messages from the next one's.
  std::vector<int> is_receiver(n_ranks);
  for (const auto &[receiver, message] : messages)
    is_receiver[receiver] = 1;
  int n_senders = 0;
  MPI_Reduce_scatter_block(is_receiver.data(), &n_senders, 1, MPI_INT, MPI_SUM, comm);

  std::vector<MPI_Request> requests;
  for (const auto &[receiver, message] : messages)
    MPI_Isend(message.data(), static_cast<int>(message.size()), MPI_CHAR, receiver, exchange_tag,
              comm, &requests.emplace_back());

  std::map<int, std::vector<char>> received;
  for (int i = 0; i < n_senders; ++i)
  {
    MPI_Status status;
    MPI_Probe(MPI_ANY_SOURCE, exchange_tag, comm, &status);
    int length = 0;
    MPI_Get_count(&status, MPI_CHAR, &length);
    std::vector<char> &message = received[status.MPI_SOURCE];
    message.resize(length);
    MPI_Recv(message.data(), length, MPI_CHAR, status.MPI_SOURCE, exchange_tag, comm,
             MPI_STATUS_IGNORE);
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return received;
}

void Communicator::collectively(const std::function<void()> &work) const
{
  // The first letter tells the kind of error.
  std::string failure;
  try
  {
    work();
  }
  catch (const InputError &error)
  {
    failure = std::string("I") + error.what();
  }
  catch (const SolverFailure &error)
  {
    failure = std::string("S") + error.what();
  }
  catch (const std::bad_alloc &)
  {
    failure = "Rout of memory";
  }
  catch (const std::exception &error)
  {
    failure = std::string("R") + error.what();
  }

  const int first = static_cast<int>(min(failure.empty() ? n_ranks : my_rank));
  if (first == n_ranks)
    return;
  broadcast(failure, first);
  if (failure[0] == 'I')
    throw InputError(failure.substr(1));
  if (failure[0] == 'S')
    throw SolverFailure(failure.substr(1));
  throw RunError(failure.substr(1));
}
} // namespace slabfem
