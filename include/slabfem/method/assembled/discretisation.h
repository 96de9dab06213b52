// What an assembled method supplies: its spaces and forms on one mesh. The accepted state, the
// trial and checkpoints are kept for it, the same way for all of them.
#pragma once

#include <slabfem/method/assembled/projection.h>
#include <slabfem/method/method.h>

namespace slabfem::assembled
{
struct Context
{
  /// The sum of the coefficients of the terms of that kind.
  Expression coefficient(Form form, unsigned order) const;

  const Problem &problem;
  const Settings &settings;
  Timings &timings;
  TimeScheme scheme;
};

/// Cell-wise coefficients of the fields that the next slab starts from.
using State = std::vector<Vector>;

struct SlabSolution
{
  State end;
  std::vector<SlabField> fields;
  /// Its counts of solves and of u's unknowns in space, and the balance.
  SolveReport report;
  /// Only of a method that has an estimate.
  Columns u;
};

/// A trial, and the accepted state that it started from.
struct SolvedSlab
{
  Slab slab;
  const Columns &u;
  double previous_end = 0;
  const Cells &previous_cells;
  const State &previous;
};

/// All calls are collective. The context must outlive it.
class Discretisation
{
public:
  Discretisation() = default;
  Discretisation(const Discretisation &) = delete;
  Discretisation &operator=(const Discretisation &) = delete;
  virtual ~Discretisation() = default;

  /// The coefficients a cell of each of the state's fields.
  virtual std::vector<unsigned> widths() const = 0;
  virtual State initial_state(double t) = 0;
  virtual State transfer(const Overlay &overlay, const State &state, double t) = 0;
  virtual SlabSolution solve(const State &start, const Slab &slab, const Stencils &stencils) = 0;
  virtual Invariants invariants(const State &state, double t) = 0;
  virtual std::optional<Estimate> estimate(const SolvedSlab &) { return std::nullopt; }
};

/// Throws an InputError for terms or boundary data that the method would pass over.
void check_problem(const Problem &problem, SpaceMethod method);

std::unique_ptr<Discretisation> finite_volume(const Context &context, const Mesh &mesh);
std::unique_ptr<Discretisation> h1_galerkin(const Context &context, const Mesh &mesh);
std::unique_ptr<Discretisation> split_parabolic(const Context &context, const Mesh &mesh);
std::unique_ptr<Discretisation> split_pseudo_hyperbolic(const Context &context, const Mesh &mesh);
} // namespace slabfem::assembled
