// Preloaded into a run, it counts each rank's collective MPI calls, Trilinos's and p4est's too,
// and prints them with the largest amount that one call received and the rank's peak memory.
#include <mpi.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstdio>
#include <numeric>

namespace
{
long n_collectives = 0;
long largest_bytes = 0;

void count(long n_items, MPI_Datatype type)
{
  int size = 0;
  PMPI_Type_size(type, &size);
  ++n_collectives;
  largest_bytes = std::max(largest_bytes, n_items * size);
}

long size_of(MPI_Comm comm)
{
  int size = 0;
  PMPI_Comm_size(comm, &size);
  return size;
}
} // namespace

int MPI_Allreduce(const void *in, void *out, int n, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
  count(n, type);
  return PMPI_Allreduce(in, out, n, type, op, comm);
}

int MPI_Scan(const void *in, void *out, int n, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
  count(n, type);
  return PMPI_Scan(in, out, n, type, op, comm);
}

int MPI_Reduce_scatter_block(const void *in, void *out, int n, MPI_Datatype type, MPI_Op op,
                             MPI_Comm comm)
{
  count(n * size_of(comm), type);
  return PMPI_Reduce_scatter_block(in, out, n, type, op, comm);
}

int MPI_Bcast(void *data, int n, MPI_Datatype type, int root, MPI_Comm comm)
{
  count(n, type);
  return PMPI_Bcast(data, n, type, root, comm);
}

int MPI_Barrier(MPI_Comm comm)
{
  count(0, MPI_BYTE);
  return PMPI_Barrier(comm);
}

int MPI_Allgather(const void *in, int n_in, MPI_Datatype in_type, void *out, int n,
                  MPI_Datatype type, MPI_Comm comm)
{
  count(n * size_of(comm), type);
  return PMPI_Allgather(in, n_in, in_type, out, n, type, comm);
}

int MPI_Allgatherv(const void *in, int n_in, MPI_Datatype in_type, void *out, const int *counts,
                   const int *offsets, MPI_Datatype type, MPI_Comm comm)
{
  count(std::accumulate(counts, counts + size_of(comm), 0L), type);
  return PMPI_Allgatherv(in, n_in, in_type, out, counts, offsets, type, comm);
}

int MPI_Gather(const void *in, int n_in, MPI_Datatype in_type, void *out, int n, MPI_Datatype type,
               int root, MPI_Comm comm)
{
  count(n_in * size_of(comm), in_type);
  return PMPI_Gather(in, n_in, in_type, out, n, type, root, comm);
}

int MPI_Finalize()
{
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("counted %ld %ld %ld\n", n_collectives, largest_bytes, 1024 * usage.ru_maxrss);
  std::fflush(stdout);
  return PMPI_Finalize();
}
