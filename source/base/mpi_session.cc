#include <slabfem/base/communicator.h>

#include <deal.II/base/mpi.h>

namespace slabfem
{
struct MpiSession::Libraries
{
  Libraries(int &argc, char **&argv) : guard(argc, argv, 1) {}

  dealii::Utilities::MPI::MPI_InitFinalize guard;
};

MpiSession::MpiSession(int &argc, char **&argv)
{
  // PETSc, which deal.II starts, would read the user's options as its own.
  int n_arguments = argc > 0 ? 1 : 0;
  libraries = std::make_unique<Libraries>(n_arguments, argv);
}

MpiSession::~MpiSession() = default;
} // namespace slabfem
