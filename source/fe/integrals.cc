#include <slabfem/fe/integrals.h>

#include <slabfem/space/block_vector.h>

#include <stdexcept>

namespace slabfem::fe
{
void Derivative::apply_transposed(const LocalVector &, LocalState &) const
{
  throw std::logic_error("These integrals have no adjoint.");
}

void Integrals::add_residuals(std::span<const double> times, std::span<const LocalState> states,
                              std::span<LocalVector> residuals)
{
  for (std::size_t j = 0; j < times.size(); ++j)
    add_residual(times[j], states[j], residuals[j]);
}

std::vector<std::shared_ptr<Derivative>>
Integrals::linearize_all(std::span<const double> times, std::span<const LocalState> states,
                         bool is_picard)
{
  std::vector<std::shared_ptr<Derivative>> result(times.size());
  for (std::size_t j = 0; j < times.size(); ++j)
    result[j] = linearize(times[j], states[j], is_picard);
  return result;
}

void LocalMatrices::apply(const LocalState &direction, LocalVector &result) const
{
  std::vector<double> values;
  for (const auto &[indices, matrices] : entries)
    for (unsigned order = 0; order < matrices.size(); ++order)
    {
      const Matrix &matrix = matrices.at(order);
      values.resize(matrix.columns);
      for (unsigned j = 0; j < matrix.columns; ++j)
        values[j] = direction.at(order)[indices[j]];
      for (std::size_t i = 0; i < matrix.rows; ++i)
        result[indices[i]] += dot(&matrix.entries[i * values.size()], values.data(), values.size());
    }
}

void LocalMatrices::apply_transposed(const LocalVector &tests, LocalState &result) const
{
  for (const auto &[indices, matrices] : entries)
    for (unsigned order = 0; order < matrices.size(); ++order)
      for (unsigned i = 0; i < matrices.at(order).rows; ++i)
        for (unsigned j = 0; j < indices.size(); ++j)
          result.at(order)[indices[j]] += matrices.at(order)(i, j) * tests[indices[i]];
}

void LocalMatrices::assemble(unsigned order, const Coupling &coupling,
                             AssembledMatrix &result) const
{
  const std::vector<unsigned> &fields = dofs.elements->field_of_function;
  for (const Entry &entry : entries)
  {
    Matrix matrix = entry.matrices.at(order);
    for (unsigned i = 0; i < matrix.rows; ++i)
      for (unsigned j = 0; j < matrix.columns; ++j)
        if (!coupling[fields[i % fields.size()]][fields[j % fields.size()]])
          matrix(i, j) = 0;
    if (matrix.rows > 0)
      result.add(entry.dofs, matrix);
  }
}
} // namespace slabfem::fe
