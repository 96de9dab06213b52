// The values of u and of w on the Dirichlet boundary. Where parts meet, the highest id counts.
#pragma once

#include <slabfem/expression/program.h>
#include <slabfem/method/galerkin/stencil.h>
#include <slabfem/space/space.h>

#include <tuple>

namespace slabfem
{
class DirichletData
{
public:
  DirichletData(const Problem &problem, double start);

  const std::set<unsigned> &parts() const { return ids; }

  /// Sets the blocks from `first` on, one for each row of the weights, to a time derivative of the
  /// data of u, or of w. Collective. Throws a RunError if they are not finite.
  void impose(const Space &space, const TimeSamples &samples, unsigned derivative, bool auxiliary,
              BlockVector &vector, unsigned first);

  /// Sets the first block to u at time t, and at the start the next one to u_t. Later, p keeps its
  /// values: they are the scheme's derivative of the data, of one order less, and the interior has
  /// adapted to them. A projection with gradients would spread any change over the whole domain.
  void impose_state(const Space &space, double t, unsigned n_fields, BlockVector &vector);

  /// A time derivative of one part's data of u, or of w, compiled once.
  Program &program(unsigned id, unsigned derivative, bool auxiliary);

private:
  const Problem &problem;
  double start;
  std::set<unsigned> ids;
  /// By part, derivative and field.
  std::map<std::tuple<unsigned, unsigned, bool>, Program> programs;
};

/// The value at one time.
inline TimeSamples instant(double t)
{
  return {{t}, Matrix::identity(1)};
}
} // namespace slabfem
