// A method that lists its own integrals on deal.II's spaces. It supplies its spaces and forms on
// one mesh. The accepted state, the trial and checkpoints are kept for it, the same way for all of
// them.
#pragma once

#include <slabfem/method/assembled/lexicographic_space.h>
#include <slabfem/method/method.h>

namespace slabfem::assembled
{
/// Its solver is the direct one.
struct Context : SlabContext
{
  /// The arguments must outlive it.
  Context(const WeakForm &form, const Settings &settings, Timings &timings);

  SlabRules rules(const Slab &slab) const;

  /// The only one.
  const FieldEquation &field;
  /// dG(0) for a steady problem.
  const TimeScheme scheme;
  /// Of the boundary data and the flux.
  const SwitchingTimes nodal_switches;
};

/// Cell-wise coefficients of the fields that the next slab starts from.
using State = std::vector<Vector>;
/// Of each of them.
using StateSpaces = std::vector<std::shared_ptr<const LexicographicSpace>>;

struct SlabSolution
{
  State end;
  std::vector<SlabField> fields;
  /// Its counts of solves and of u's unknowns in space, and the balance.
  SolveReport report;
  /// The field that was solved for, if the method has an estimate or a tested flux.
  Columns u;
};

/// A trial, and the accepted state that it started from.
struct TrialSlab
{
  Slab slab;
  const Columns &u;
  const Cells &previous_cells;
  const State &previous;
};

/// All calls are collective. The context must outlive it.
class MethodOnMesh
{
public:
  MethodOnMesh() = default;
  MethodOnMesh(const MethodOnMesh &) = delete;
  MethodOnMesh &operator=(const MethodOnMesh &) = delete;
  virtual ~MethodOnMesh() = default;

  virtual StateSpaces state_spaces() const = 0;
  virtual State initial_state(double t) = 0;
  virtual State transfer(const StateSpaces &from, const State &state, double t) = 0;
  /// From a state that meets the data at time `before`, one that meets them at `after`.
  virtual State after_switch(const State &state, double before, double after) = 0;
  /// Its end meets the data at the rules' end.
  virtual SlabSolution solve(const State &start, const SlabRules &rules) = 0;
  /// Those of the solution's fields that the state holds.
  virtual std::map<std::string, CellField> fields(const State &state, double t) = 0;
  virtual Invariants invariants(const State &state, double t) = 0;
  virtual std::optional<Estimate> estimate(const TrialSlab &) { return std::nullopt; }
  /// As Method::tested_flux, from SlabSolution::u.
  virtual Vector tested_flux(const Columns &, const SlabRules &,
                             const std::set<unsigned> & /*parts*/)
  {
    return {};
  }
};

/// A method, for one run.
struct Recipe
{
  std::function<std::unique_ptr<MethodOnMesh>(Context &, const Mesh &)> on_mesh;
  /// As Method::notes.
  std::vector<std::string> notes{};
};

/// The references must outlive it.
std::unique_ptr<Method> create_assembled_method(Recipe recipe, const WeakForm &form,
                                                const Settings &settings, Timings &timings);

/// The memory that such a method needs at its peak, for each of the degree^dim unknowns that a cell
/// counts as. It solves for so many functions a cell, with so many points an axis.
double assembled_bytes_per_unknown(unsigned n_functions, unsigned n_points,
                                   const Settings &settings);
} // namespace slabfem::assembled
