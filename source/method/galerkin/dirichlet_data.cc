#include <slabfem/base/error.h>
#include <slabfem/method/galerkin/dirichlet_data.h>

#include <cmath>

namespace slabfem
{
DirichletData::DirichletData(const Problem &problem, double start) : problem(problem), start(start)
{
  for (const auto &[id, condition] : problem.boundary)
    if (condition.kind == BoundaryKind::dirichlet)
      ids.insert(id);
}

Program &DirichletData::program(unsigned id, unsigned derivative, bool auxiliary)
{
  const std::tuple key{id, derivative, auxiliary};
  if (!programs.contains(key))
  {
    const BoundaryCondition &condition = problem.boundary.at(id);
    Expression data = auxiliary ? condition.auxiliary : condition.datum.value;
    for (unsigned k = 0; k < derivative; ++k)
      data = data.derivative(Variable::t);
    programs.emplace(key, Program({data}));
  }
  return programs.at(key);
}

void DirichletData::impose(const Space &space, const TimeSamples &samples, unsigned derivative,
                           bool auxiliary, BlockVector &vector, unsigned first)
{
  bool is_finite = true;
  for (const auto &[id, nodes] : space.numbering().boundary_nodes)
  {
    if (!ids.contains(id))
      continue;
    Program &program = this->program(id, derivative, auxiliary);

    const std::size_t n = nodes.indices.size();
    std::array<std::vector<double>, 3> positions;
    const std::vector<double> materials(nodes.materials.begin(), nodes.materials.end());
    program.set_points(n);
    program.set(Variable::material, materials.data());
    for (unsigned axis = 0; axis < space.dim(); ++axis)
    {
      for (const Point &point : nodes.points)
        positions[axis].push_back(point[axis]);
      program.set(coordinate(axis), positions[axis].data());
    }
    for (unsigned j = 0; j < samples.times.size(); ++j)
    {
      program.set_time(samples.times[j]);
      program.run();
      const double *values = program.output(0);
      for (unsigned i = 0; i < samples.weights.rows; ++i)
        for (std::size_t k = 0; k < n; ++k)
        {
          double &entry = vector[first + i][nodes.indices[k]];
          entry = (j == 0 ? 0 : entry) + samples.weights(i, j) * values[k];
          is_finite = is_finite && std::isfinite(entry);
        }
    }
  }
  if (space.communicator().any(!is_finite))
    throw RunError(derivative == 0 ? "a Dirichlet value is not finite (NaN or infinity)"
                                   : "the time derivative of a Dirichlet value is not finite");
}

void DirichletData::impose_state(const Space &space, double t, unsigned n_fields,
                                 BlockVector &vector)
{
  const unsigned n_imposed = t == start ? n_fields : 1;
  for (unsigned field = 0; field < n_imposed; ++field)
    impose(space, instant(t), field, false, vector, field);
}
} // namespace slabfem
