// A supplier of cell and face integrals: one summand F(t, y, y′, y″) of the discrete equations in
// space. A weak form supplies such summands, and so does an application's own code. They know
// nothing of the scheme in time. Nothing here communicates, except where it says so.
#pragma once

#include <slabfem/fe/matrices.h>

#include <functional>
#include <map>

namespace slabfem::fe
{
/// The coefficients of all fields, and of their time derivatives. Those not in use are empty.
using LocalState = std::array<LocalVector, 3>;

/// For each field, the orders of time derivative that occur.
using Usage = std::vector<std::array<bool, 3>>;

/// Test field × trial field: which blocks of a matrix are wanted.
using Coupling = std::vector<std::vector<bool>>;

/// Of F, at one time and state.
class Derivative
{
public:
  virtual ~Derivative() = default;

  /// Adds its product with the direction.
  virtual void apply(const LocalState &direction, LocalVector &result) const = 0;
  /// Adds its transpose's product with a function of the test space, to the orders that are in use.
  /// Only a weak form's terms need it.
  virtual void apply_transposed(const LocalVector &tests, LocalState &result) const;

  /// By the time derivative of that order. It is assembled once, collectively, and kept.
  const AssembledMatrix &matrix(const MatrixPattern &pattern, unsigned order,
                                const Coupling &coupling, bool is_transposed = false)
  {
    const auto [place, is_new] =
        matrices.try_emplace({order, coupling, is_transposed}, pattern, is_transposed);
    if (is_new)
    {
      assemble(order, coupling, place->second);
      place->second.compress();
    }
    return place->second;
  }

private:
  virtual void assemble(unsigned order, const Coupling &coupling,
                        AssembledMatrix &result) const = 0;

  std::map<std::tuple<unsigned, Coupling, bool>, AssembledMatrix> matrices;
};

class Integrals
{
public:
  virtual ~Integrals() = default;

  virtual void add_residual(double t, const LocalState &state, LocalVector &residual) = 0;
  /// With `is_picard`, it may leave out what Picard's iteration does.
  virtual std::shared_ptr<Derivative> linearize(double t, const LocalState &state,
                                                bool is_picard) = 0;

  /// The same two at several times, for suppliers that can share work between them.
  virtual void add_residuals(std::span<const double> times, std::span<const LocalState> states,
                             std::span<LocalVector> residuals);
  virtual std::vector<std::shared_ptr<Derivative>>
  linearize_all(std::span<const double> times, std::span<const LocalState> states, bool is_picard);

  Usage usage;
  /// Whether the derivative is the same at all times and states.
  bool has_constant_derivative = false;
  /// If so, F is its derivative times the state.
  bool is_linear = false;
  /// If not, the preconditioner does without it.
  bool is_assembled = true;
};

/// A derivative as dense matrices on cells or faces.
class LocalMatrices : public Derivative
{
public:
  /// `dofs` must outlive it.
  explicit LocalMatrices(const Dofs &dofs) : dofs(dofs) {}

  void apply(const LocalState &direction, LocalVector &result) const override;
  void apply_transposed(const LocalVector &tests, LocalState &result) const override;

  struct Entry
  {
    /// Those of one cell or two.
    std::span<const unsigned> dofs;
    /// By order; those not in use are empty.
    std::array<Matrix, 3> matrices;
  };
  std::vector<Entry> entries;

private:
  void assemble(unsigned order, const Coupling &coupling, AssembledMatrix &result) const override;

  const Dofs &dofs;
};
} // namespace slabfem::fe
