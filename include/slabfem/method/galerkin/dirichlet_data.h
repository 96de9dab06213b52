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
  explicit DirichletData(const Problem &problem);

  const std::set<unsigned> &parts() const { return ids; }

  /// Sets the blocks from `first` on, one for each row of the weights, to a time derivative of the
  /// data of u, or of w. Collective. Throws a RunError if they are not finite.
  void impose(const Space &space, const TimeSamples &samples, unsigned derivative, bool auxiliary,
              BlockVector &vector, unsigned first);

  /// Sets the leading blocks to u, u_t, … at time t.
  void impose_state(const Space &space, double t, unsigned n_fields, BlockVector &vector);

  /// A time derivative of one part's data of u, or of w, compiled once.
  Program &program(unsigned id, unsigned derivative, bool auxiliary);

private:
  const Problem &problem;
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
