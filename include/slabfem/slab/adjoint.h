// What the backward sweep needs of an engine beyond engine.h, on one mesh with continuous Lagrange
// elements. Moments are products with the test functions. All calls are collective.
#pragma once

#include <slabfem/slab/engine.h>

namespace slabfem
{
/// With the Jacobian A of a slab: the equations Aᵀ z = c in the rows of the free stages. The
/// Dirichlet entries of z stay as they are given.
class AdjointEquations : public SlabEquations
{
public:
  /// `primal` has been evaluated, and must outlive it.
  explicit AdjointEquations(const SlabEquations &primal)
      : SlabEquations(primal.matrices), original(primal)
  {
  }

  /// Aᵀ z in all rows: those of the Dirichlet unknowns and of the known vectors too.
  virtual BlockVector product(BlockVector &z) const = 0;
  /// The same for a memory term's flux coefficient · ∇u, and each of the first field's stages.
  virtual BlockVector memory_product(const Expression &coefficient, BlockVector stages) const = 0;

  void impose_dirichlet(BlockVector &) const final {}
  bool is_nonlinear() const final { return false; }
  bool varies() const final { return original.varies(); }
  std::optional<KroneckerSum> as_kronecker_sum() const final
  {
    std::optional<KroneckerSum> sum = original.as_kronecker_sum();
    for (std::size_t k = 0; sum && k < sum->time.size(); ++k)
      sum->time[k] = transpose(sum->time[k]);
    return sum;
  }
  void check_coefficients() const final {}
  std::vector<double> outward_flux(BlockVector &, unsigned, const std::set<unsigned> &) final
  {
    return {};
  }

private:
  const SlabEquations &original;
};

class AdjointOperations
{
public:
  virtual ~AdjointOperations() = default;

  /// `primal` comes from the same discretisation, and was evaluated at `blocks`. `right` is c.
  virtual std::unique_ptr<AdjointEquations>
  equations(const SlabEquations &primal, const BlockVector &blocks, BlockVector right) = 0;

  /// A field's owned entries that data fix.
  virtual const std::vector<unsigned> &dirichlet_unknowns(unsigned field) const = 0;
  /// Sets them in the field's block of a state.
  virtual void impose_dirichlet(unsigned field, double t, BlockVector &state) = 0;
  /// At each of them, the share of its residual that SlabEquations::outward_flux gives to those
  /// Dirichlet parts.
  virtual BlockVector flux_shares(unsigned field, const std::set<unsigned> &parts) = 0;

  /// The L2 moments of a state on spaces of the same engine, which may be this mesh's.
  virtual BlockVector mass_products(const FieldSpaces &from, BlockVector state) = 0;
  /// The function with zero Dirichlet values that has one block of L2 moments.
  virtual BlockVector riesz_representative(unsigned field, BlockVector moments) = 0;

  /// The transpose of FieldSpaces::to_cells.
  virtual BlockVector from_cell_moments(unsigned field, const CellField &moments) const = 0;
  /// Shares one block of numbers out equally among the cells of each unknown, and adds them up by
  /// cell. A hanging node counts as a fraction of its masters.
  virtual void add_by_cell(unsigned field, BlockVector numbers, std::span<double> sums) const = 0;
};
} // namespace slabfem
