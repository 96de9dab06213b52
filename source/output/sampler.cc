#include <slabfem/output/sampler.h>

namespace slabfem
{
Sampler::Sampler(unsigned dim, unsigned degree, const std::array<std::vector<double>, 3> &grid)
    : n_nodes(power(degree + 1, dim))
{
  const Rule nodes = lobatto_rule(degree + 1);
  for (unsigned axis = 0; axis < dim; ++axis)
    matrices.push_back(lagrange_values(nodes.points, grid[axis]));
}

std::span<const double> Sampler::operator()(std::span<const double> nodal_values)
{
  // Each pass contracts the fastest index and makes its result the slowest.
  std::span<const double> input = nodal_values;
  for (std::size_t axis = 0; axis < matrices.size(); ++axis)
  {
    const Matrix &matrix = matrices[axis];
    const std::size_t n_lines = input.size() / matrix.columns;
    std::vector<double> &output = stages[axis];
    output.resize(n_lines * matrix.rows);
    for (unsigned i = 0; i < matrix.rows; ++i)
      for (std::size_t line = 0; line < n_lines; ++line)
      {
        double sum = 0;
        for (unsigned j = 0; j < matrix.columns; ++j)
          sum += matrix(i, j) * input[line * matrix.columns + j];
        output[i * n_lines + line] = sum;
      }
    input = output;
  }
  return input;
}

std::span<const double> Sampler::operator()(const CellField &field, unsigned cell,
                                            unsigned component)
{
  const std::size_t first = (std::size_t{cell} * field.n_components + component) * n_nodes;
  return (*this)(std::span(field.values).subspan(first, n_nodes));
}
} // namespace slabfem
