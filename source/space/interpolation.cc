#include <slabfem/space/interpolation.h>
#include <slabfem/space/tensor_product.h>

namespace slabfem
{
CellField interpolate(const Cells &cells, unsigned degree, const std::vector<Expression> &functions,
                      double t)
{
  const AxisMatrix mapping = lagrange_values(lobatto_rule(cells.mapping_degree + 1).points,
                                             lobatto_rule(degree + 1).points);
  const std::size_t n = power(degree + 1, cells.dim);
  const std::size_t n_functions = functions.size();
  CellField field{degree, static_cast<unsigned>(n_functions),
                  std::vector<double>(cells.size() * n_functions * n)};
  std::vector<Batch> nodes(power(cells.mapping_degree + 1, cells.dim));
  std::vector<Batch> variables((cells.dim + 1) * n);
  std::vector<Batch> scratch;
  Program program(functions);
  program.set_time(t);
  for (unsigned batch = 0; batch < n_batches(cells); ++batch)
  {
    program.set_points(n * n_lanes);
    for (unsigned axis = 0; axis < cells.dim; ++axis)
    {
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        for (std::size_t node = 0; node < nodes.size(); ++node)
          nodes[node][lane] =
              cells.mapping_nodes[cell_of(cells, batch, lane) * nodes.size() + node][axis];
      apply_tensor(cells.dim, {&mapping, &mapping, &mapping}, nodes.data(), &variables[axis * n],
                   scratch);
      program.set(coordinate(axis), lanes(&variables[axis * n]));
    }
    std::fill_n(&variables[cells.dim * n], n, materials_of(cells, batch));
    program.set(Variable::material, lanes(&variables[cells.dim * n]));
    program.run();
    for (unsigned f = 0; f < n_functions; ++f)
    {
      const double *values = program.output(f);
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        for (std::size_t node = 0; node < n; ++node)
          field.values[(cell_of(cells, batch, lane) * n_functions + f) * n + node] =
              values[node * n_lanes + lane];
    }
  }
  return field;
}
} // namespace slabfem
