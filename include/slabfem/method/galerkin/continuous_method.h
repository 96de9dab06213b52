// What the methods in continuous Q_p share: the state on its mesh, and how it gets to another.
#pragma once

#include <slabfem/method/galerkin/slab_solver.h>

namespace slabfem
{
class ContinuousMethod : public Method
{
public:
  ContinuousMethod(const Problem &problem, const Settings &settings, Timings &timings);

  Invariants invariants() const override { return accepted_invariants; }
  std::map<std::string, CellField> state_fields() const override;
  MethodState save() const override;
  void load(const Mesh &mesh, const MethodState &state) override;

protected:
  /// Brings `discretization` and `solver` to the mesh as it is now. Returns whether it has changed.
  bool follow(const Mesh &mesh);

  /// The initial u, and p for second order in time.
  BlockVector initial_fields();

  /// Makes a vector on the present mesh, which begins with u and p, the accepted state.
  void set_state(BlockVector vector, double t);

  /// The field whose snapshots are the rows of `combination` applied to expanded blocks.
  SlabField field(std::string name, const std::optional<Expression> &exact,
                  std::vector<double> times, const Matrix &combination,
                  const BlockVector &blocks) const;

  /// The exact solution's time derivative of that order, if there is one.
  std::optional<Expression> exact(unsigned derivative) const;

  RunContext context;
  std::unique_ptr<Discretization> discretization;
  std::unique_ptr<SlabSolver> solver;

  std::shared_ptr<const Space> state_space;
  /// Expanded.
  BlockVector state;
  double state_time = 0;

private:
  Invariants accepted_invariants;
};

/// cG or dG, with or without a streamline term. The arguments must outlive the method.
std::unique_ptr<Method> create_galerkin_method(const Problem &problem, const Settings &settings,
                                               Timings &timings);
/// The three-level difference scheme, for second order in time.
std::unique_ptr<Method> create_three_level_method(const Problem &problem, const Settings &settings,
                                                  Timings &timings);
} // namespace slabfem
