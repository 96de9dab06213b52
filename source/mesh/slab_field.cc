#include <slabfem/mesh/slab_field.h>

#include <slabfem/base/polynomial.h>

namespace slabfem
{
CellField SlabField::at(double unit_time) const
{
  const Matrix weights = lagrange_values(times, {&unit_time, 1});
  const CellField &first = snapshots.at(0);
  CellField field{first.degree, first.n_components, std::vector<double>(first.values.size())};
  for (unsigned j = 0; j < snapshots.size(); ++j)
    if (const double weight = weights(0, j); weight != 0)
      for (std::size_t i = 0; i < field.values.size(); ++i)
        field.values[i] += weight * snapshots[j].values[i];
  return field;
}
} // namespace slabfem
