#include "site_solution.h"

#include <slabfem/space/block_vector.h>

namespace slabfem::fe
{
PlainSolution::PlainSolution(const WeakForm &form, const Elements &elements,
                             const SiteShapes &shapes)
    : elements(elements), shapes(shapes),
      orders(form.order() > 0 ? form.orders() : std::vector(form.n_fields(), 2U)),
      sums(form.n_fields())
{
}

void PlainSolution::set(const LocalState &state, std::span<const unsigned> indices)
{
  for (unsigned order = 0; order < state.size(); ++order)
  {
    local.at(order).assign(indices.size(), 0);
    for (std::size_t i = 0; i < indices.size() && !state.at(order).empty(); ++i)
      local.at(order)[i] = state.at(order)[indices[i]];
    for (auto &of_field : sums)
      for (std::vector<double> &sum : of_field.at(order))
        sum.clear();
  }
}

double PlainSolution::at(unsigned field, unsigned order, unsigned component, unsigned q)
{
  AssertThrow(order <= orders.at(field),
              dealii::ExcMessage("The integrals use a time derivative that the equations lack."));
  AssertIndexRange(q, shapes.n_points);
  const unsigned kind = std::min(component, 1U);
  std::vector<double> &sum = sums[field][order][kind];
  if (sum.empty())
    evaluate(field, order, kind, sum);
  return sum[place_in_row(elements.dimension, component, q)];
}

void PlainSolution::evaluate(unsigned field, unsigned order, unsigned kind,
                             std::vector<double> &sum) const
{
  sum.resize(std::size_t{shapes.n_points} * (kind == 0 ? 1 : elements.dimension));
  for (std::size_t j = 0; const unsigned function : elements.fields[field].functions)
    add_scaled(sum.data(), local.at(order)[function], shapes.fields[field].rows[j++].at(kind),
               sum.size());
}
} // namespace slabfem::fe
