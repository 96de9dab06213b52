#include <slabfem/goal/stored_slab.h>

#include <slabfem/goal/cell_interpolation.h>
#include <slabfem/slab/memory_term.h>

#include <algorithm>
#include <cassert>

namespace slabfem
{
StoredSlab StoredSlab::of(const StateLayout &layout, unsigned dim, const Slab &slab, double value,
                          const std::vector<SlabField> &all,
                          const std::map<std::string, CellField> &named)
{
  StoredSlab result{slab, value, {}, {}};
  for (const StateLayout::Entry &entry : layout.entries())
  {
    const auto found = std::ranges::find(all, entry.name, &SlabField::name);
    assert(found != all.end());
    result.fields.push_back(*found);
    CellField &start = result.start.emplace_back(found->snapshots.front());
    if (named.contains(entry.name))
      start = named.at(entry.name);
    else
      std::ranges::fill(start.values, 0);
  }
  for (unsigned k = 0; named.contains(history_name(k)); ++k)
    result.start.push_back(named.at(history_name(k)));

  const unsigned degree = std::ranges::max_element(result.start, {}, &CellField::degree)->degree;
  const auto raise = [&](CellField &field) { field = with_degree(std::move(field), dim, degree); };
  std::ranges::for_each(result.start, raise);
  for (SlabField &field : result.fields)
    std::ranges::for_each(field.snapshots, raise);
  return result;
}

CellArchive::Entry StoredSlab::packed(const Cells &cells) const
{
  std::vector<const CellField *> all;
  for (const SlabField &field : fields)
    for (const CellField &snapshot : field.snapshots)
      all.push_back(&snapshot);
  for (const CellField &field : start)
    all.push_back(&field);
  CellArchive::Entry entry = interleaved(cells, all);
  entry.header = {slab.start, slab.length, value, static_cast<double>(start.front().degree),
                  has_new_mesh ? 1.0 : 0.0};
  std::ranges::copy(fields.front().times, std::back_inserter(entry.header));
  return entry;
}

StoredSlab StoredSlab::unpacked(const WeakForm &form, const Cells &cells,
                                const CellArchive::Entry &entry)
{
  const std::vector<double> &header = entry.header;
  StoredSlab result{{header.at(0), header.at(1)}, header.at(2), {}, {}, header.at(4) != 0};
  std::vector<CellField> all = separated(cells, entry, static_cast<unsigned>(header.at(3)));
  auto next = std::make_move_iterator(all.begin());
  const StateLayout layout(form);
  for (const auto &[name, field, order] : layout.entries())
  {
    SlabField &added = result.fields.emplace_back();
    added.name = name;
    if (const auto &exact = form.fields[field].exact_solution)
      added.exact = {order == 0 ? *exact : exact->derivative(Variable::t)};
    added.times.assign(header.begin() + 5, header.end());
    added.snapshots.assign(next, next + std::ssize(added.times));
    next += std::ssize(added.times);
  }
  result.start.assign(next, std::make_move_iterator(all.end()));
  return result;
}

std::map<std::string, CellField> StoredSlab::named_start(const StateLayout &layout) const
{
  std::map<std::string, CellField> named;
  for (unsigned k = 0; k < layout.size(); ++k)
    if (layout.order(layout.field_of(k)) > 0)
      named.emplace(layout.entries()[k].name, start[k]);
  return named;
}

CellArchive::Entry interleaved(const Cells &cells, const std::vector<const CellField *> &fields)
{
  const unsigned n = power(fields.front()->degree + 1, cells.dim);
  CellArchive::Entry entry{{}, static_cast<unsigned>(fields.size()) * n, {}};
  entry.values.reserve(std::size_t{cells.size()} * entry.width);
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (const CellField *field : fields)
    {
      assert(field->values.size() == std::size_t{cells.size()} * n);
      const double *first = &field->values[cell * n];
      entry.values.insert(entry.values.end(), first, first + n);
    }
  return entry;
}

std::vector<CellField> separated(const Cells &cells, const CellArchive::Entry &entry,
                                 unsigned degree)
{
  const std::size_t n = power(degree + 1, cells.dim);
  std::vector fields(entry.width / n, CellField{degree, 1, std::vector<double>(cells.size() * n)});
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (std::size_t k = 0; k < fields.size(); ++k)
      std::copy_n(&entry.values[cell * entry.width + k * n], n, &fields[k].values[cell * n]);
  return fields;
}
} // namespace slabfem
