// The collective operations that the library needs, on one MPI communicator.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace slabfem
{
/// Starts MPI and the libraries on it, with one thread a rank, and ends them.
class MpiSession
{
public:
  MpiSession(int &argc, char **&argv);
  MpiSession(const MpiSession &) = delete;
  MpiSession &operator=(const MpiSession &) = delete;
  ~MpiSession();

private:
  struct Libraries;
  std::unique_ptr<Libraries> libraries;
};

class Communicator
{
public:
  explicit Communicator(MPI_Comm handle = MPI_COMM_WORLD);

  MPI_Comm handle() const { return comm; }
  int rank() const { return my_rank; }
  int size() const { return n_ranks; }
  bool is_root() const { return my_rank == 0; }

  double sum(double value) const;
  std::uint64_t sum(std::uint64_t value) const;
  void sum(std::span<double> values) const;
  double max(double value) const;
  void max(std::span<double> values) const;
  double min(double value) const;
  bool any(bool value) const;

  /// The sum of `value` over the lower ranks.
  std::uint64_t offset(std::uint64_t value) const;

  void broadcast(std::string &text, int root = 0) const;

  /// Sends each message to the rank that is its key, and returns the received ones by sender.
  /// Receivers need not know their senders.
  std::map<int, std::vector<char>> exchange(const std::map<int, std::vector<char>> &messages) const;

  /// Runs `work`, which must not communicate. If it throws on any rank, all ranks throw the
  /// lowest such rank's error: an InputError or SolverFailure as such, all else as a RunError.
  void collectively(const std::function<void()> &work) const;

private:
  MPI_Comm comm;
  int my_rank = 0;
  int n_ranks = 1;
};
} // namespace slabfem
