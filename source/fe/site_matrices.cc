#include "site_matrices.h"

#include <slabfem/space/batch.h>

namespace slabfem::fe
{
void SiteMatrices::apply(const LocalState &direction, LocalVector &result) const
{
  std::vector<double> trial(dofs.dofs_per_cell);
  for (const Entry &entry : entries)
    for (const double *row = entry.values.data(); const Block &block : entry.blocks)
    {
      std::size_t n = 0;
      for (const unsigned j : functions(block.trial))
        trial[n++] = direction.at(block.order)[entry.dofs[offset(block.trial) + j]];
      for (const unsigned i : functions(block.test))
      {
        Batch products{};
        std::size_t k = 0;
        for (; k + n_lanes <= n; k += n_lanes)
          products += load(row + k) * load(&trial[k]);
        double sum = sum_of_lanes(products);
        for (; k < n; ++k)
          sum += row[k] * trial[k];
        result[entry.dofs[offset(block.test) + i]] += sum;
        row += n;
      }
    }
}

void SiteMatrices::assemble(unsigned order, const Coupling &coupling, AssembledMatrix &result) const
{
  for (const Entry &entry : entries)
  {
    Matrix matrix;
    for (const double *next = entry.values.data(); const Block &block : entry.blocks)
    {
      const double *value = next;
      next += functions(block.test).size() * functions(block.trial).size();
      if (block.order != order || !coupling[block.test.field][block.trial.field])
        continue;
      if (matrix.rows == 0)
        matrix = Matrix(entry.dofs.size(), entry.dofs.size());
      for (const unsigned i : functions(block.test))
        for (const unsigned j : functions(block.trial))
          matrix(offset(block.test) + i, offset(block.trial) + j) = *value++;
    }
    if (matrix.rows > 0)
      result.add(entry.dofs, matrix);
  }
}
} // namespace slabfem::fe
