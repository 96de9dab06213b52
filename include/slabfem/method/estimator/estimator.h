// The a posteriori estimate of the Galerkin method's error in L2(H1), built from the problem's
// terms. Like a method, it has an accepted state and a trial. See docs/error-control.md.
#pragma once

#include <slabfem/method/estimator/cell_residuals.h>
#include <slabfem/method/estimator/slowest_mode.h>
#include <slabfem/method/estimator/time_error.h>
#include <slabfem/method/method.h>

namespace slabfem
{
class Estimator
{
public:
  /// The context must outlive it.
  Estimator(const RunContext &context, const TimeScheme &scheme);
  Estimator(const Estimator &) = delete;
  Estimator &operator=(const Estimator &) = delete;

  /// Collective. `state` is the method's accepted one, from which the slab was solved.
  Estimate estimate(const SolvedSlab &solved, const Mesh &mesh, const Space &state_space,
                    const BlockVector &state);
  void accept();

  /// Must be called before the discretisation that it last saw is destroyed.
  void forget_mesh() { time_error.forget_mesh(); }

  /// Appends its numbers to each cell's; and takes them off again.
  void save(MethodState &state) const;
  void load(MethodState &state);

private:
  Bubbles bubbles;
  TimeScheme bubble_scheme;
  ResidualEvaluator evaluator;
  TimeError time_error;
  SlowestMode slowest_mode;
  /// Of the bubbles, for each cell.
  unsigned width;
  /// None before the first slab.
  std::optional<std::vector<double>> amplitudes, trial_amplitudes;
};
} // namespace slabfem
