// An approximate inverse of Σ T ⊗ A, for small matrices T in time and assembled ones A in space. In
// the eigenvectors of the scheme's derivative each T is nearly diagonal, which leaves one real or
// complex problem in space for each time mode.
#pragma once

#include <slabfem/engine/dealii/dirichlet_values.h>

namespace slabfem::general
{
/// A field that the equations determine up to a constant, as they do the pressure of an enclosed
/// flow. Its mean is kept at zero, and its equations hold up to a constant source.
struct FloatingField
{
  unsigned field = 0;
  /// As blocks: the function 1, and the functional that gives the mean.
  BlockVector one, mean;

  /// These are collective. The second returns the sum that it has taken off.
  void remove_mean(const Communicator &communicator, double *block) const;
  double balance(const Communicator &communicator, double *residual) const;
};

/// By mode, then by matrix.
using ModeWeights = std::vector<std::vector<std::complex<double>>>;

/// The diagonal entries of the stage × stage matrices in the basis of the modes.
ModeWeights mode_weights(const std::vector<TimeMode> &modes, const std::vector<Matrix> &in_time);

class ModePreconditioner : public SlabPreconditioner
{
public:
  struct System
  {
    std::vector<TimeMode> modes;
    std::vector<bool> is_solved;
    ModeWeights weights;
    /// For `amg`, without the couplings between fields.
    std::vector<const fe::AssembledMatrix *> matrices;
    std::vector<FloatingField> floating;
    bool is_elliptic = true;
    /// If not, the factors of `direct` may have few digits.
    bool is_exact = true;
  };

  /// Collective. The spaces must outlive it; the matrices need not. `is_fixed` goes by local index.
  ModePreconditioner(const Spaces &spaces, const std::vector<bool> &is_fixed, System own_system,
                     const Strategy &strategy);

  void apply(const BlockVector &residual, BlockVector &result) override;

  bool suits(const ModeWeights &weights, const std::vector<bool> &is_solved) const;

private:
  struct Solver
  {
    std::unique_ptr<fe::MatrixInverse> inverse;
    bool is_complex = false;
  };

  void pin(const FloatingField &floating);
  /// Makes the diagonal of each field positive, for the multigrid's smoother.
  void choose_signs();
  void apply_mode(const TimeMode &mode, Solver &solver, const BlockVector &residual,
                  BlockVector &result);

  const Spaces &spaces;
  System system;
  /// For each owned degree of freedom; 0 if it is not solved for.
  std::vector<double> row_factors;
  std::vector<Solver> solvers;
  std::vector<double> right, left;
};
} // namespace slabfem::general
