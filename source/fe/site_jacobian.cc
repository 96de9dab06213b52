#include "site_jacobian.h"

#include <slabfem/space/batch.h>
#include <slabfem/space/block_vector.h>

#include <random>

namespace slabfem::fe
{
namespace
{
using Group = SiteMatrices::Group;

/// The last direction is the check's.
constexpr unsigned n_point_directions = n_directions - 1;
/// Of the terms that it sums.
constexpr double check_tolerance = 1e-10;
/// Integrals that come back to each point more often are differentiated by their coefficients.
constexpr unsigned most_rounds = 4;
constexpr unsigned none = -1U;

/// One of the numbers in z.
struct Quantity
{
  unsigned side, field, order, component;
};

/// What is known of one kind of site.
struct Habits
{
  bool is_pointwise = true;
  /// In the order in which they were first read.
  std::vector<Quantity> quantities;
  /// Their places there, or `none`.
  std::vector<unsigned> places;
};

/// target += Σ_q weights[q · stride] · table[q], for rows of `width` batches.
template <unsigned n_batches>
void add_rows(Batch *target, const double *weights, std::size_t stride, const Batch *table,
              std::size_t width, std::size_t n_points)
{
  std::array<Batch, n_batches> sums{};
  for (std::size_t q = 0; q < n_points; ++q)
#pragma GCC unroll 4
    for (unsigned k = 0; k < n_batches; ++k)
      sums[k] += weights[q * stride] * table[q * width + k];
  for (unsigned k = 0; k < n_batches; ++k)
    target[k] += sums[k];
}
} // namespace

class SiteJacobian::Work
{
public:
  Work(const WeakForm &form, const Elements &elements, const std::array<SiteShapes, 2> &shapes)
      : sides{Side(*this, form, elements, shapes, 0), Side(*this, form, elements, shapes, 1)},
        elements(elements), shapes(shapes), orders(form.orders()),
        n(elements.field_of_function.size()), place_in_group(n)
  {
    for (unsigned field = 0; field < elements.n_fields(); ++field)
      for (unsigned j = 0; const unsigned function : functions(field))
        place_in_group[function] = j++;
    const std::size_t n_quantities = number({2, 0, 0, 0});
    for (Habits &each : all_habits)
      each.places.assign(n_quantities, none);
    tables.resize(n_quantities);
    columns.resize(n_quantities);

    std::minstd_rand random(n);
    for (LocalVector &values : probe)
      for (unsigned k = 0; k < 2 * n; ++k)
        values.push_back(std::uniform_real_distribution(-1.0, 1.0)(random));
    for (unsigned k = 0; k < 2 * n; ++k)
      all_places.push_back(k);
  }

  SiteMatrices::Entry differentiate(const Visit &own_visit, const LocalState &state)
  {
    visit = &own_visit;
    habits = &all_habits.at(static_cast<unsigned>(visit->kind));
    n_sides = visit->dofs.size() / n;
    for (Side &side : std::span(sides).first(n_sides))
      side.plain.set(state, visit->dofs.subspan(std::size_t{side.number} * n, n));
    if (habits->is_pointwise)
    {
      by_points();
      SiteMatrices::Entry entry = collect();
      if (passes_check(entry))
        return entry;
      habits->is_pointwise = false;
    }
    by_coefficients();
    return collect();
  }

  class Side : public SiteSolution<Dual>
  {
  public:
    Side(Work &work, const WeakForm &form, const Elements &elements,
         const std::array<SiteShapes, 2> &shapes, unsigned number)
        : work(work), number(number), plain(form, elements, shapes.at(number)), change(plain)
    {
    }

    Dual at(unsigned field, unsigned order, unsigned component, unsigned q) override
    {
      Dual result = plain.at(field, order, component, q);
      if (order <= work.orders[field])
        work.seed({number, field, order, component}, q, result);
      return result;
    }

    const std::vector<Dual> &coefficients(unsigned order) override
    {
      std::vector<Dual> &result = seeded.at(order);
      if (result.empty())
      {
        result.assign(plain.coefficients(order).begin(), plain.coefficients(order).end());
        work.seed(number, order, result);
      }
      return result;
    }

    Work &work;
    unsigned number;
    /// The solution, and the check's change of it.
    PlainSolution plain, change;
    std::uint64_t visit_of_change = 0;
    /// By order: whether the integrals have read it, and the coefficients if they asked for them.
    std::array<bool, 3> is_read{};
    std::array<std::vector<Dual>, 3> seeded;
  };
  std::array<Side, 2> sides;

private:
  /// A coefficient.
  struct Direction
  {
    unsigned side, order, function;
  };

  /// The derivatives by the coefficients of one group and order.
  struct Columns
  {
    /// By row of the residuals, with `width` batches each.
    std::vector<Batch> rows;
    /// By side and field: whether a test group has any.
    std::vector<bool> is_used;
  };

  /// Point × function, for one quantity.
  struct Table
  {
    std::vector<Batch> rows;
    std::uint64_t visit = 0;
  };

  const std::vector<unsigned> &functions(unsigned field) const
  {
    return elements.fields[field].functions;
  }
  std::size_t width(unsigned field) const
  {
    return (functions(field).size() + n_lanes - 1) / n_lanes;
  }
  unsigned number(const Group &group) const
  {
    return group.side * elements.n_fields() + group.field;
  }
  unsigned number(const Quantity &z) const
  {
    return (number(Group{z.side, z.field}) * 3 + z.order) * (1 + elements.dimension) + z.component;
  }
  bool is_unknown(unsigned function, unsigned order) const
  {
    return order <= orders[elements.field_of_function[function]];
  }
  double shape(const Quantity &z, std::size_t j, unsigned q) const
  {
    return shapes[z.side].fields[z.field].rows[j][std::min(z.component, 1U)]
                                              [place_in_row(elements.dimension, z.component, q)];
  }

  template <class Use>
  void for_each_group(const Use &use) const
  {
    for (unsigned side = 0; side < n_sides; ++side)
      for (unsigned field = 0; field < elements.n_fields(); ++field)
        if (elements.fields[field].first == field)
          use(Group{side, field});
  }

  void seed(const Quantity &z, unsigned q, Dual &result)
  {
    sides[z.side].is_read[z.order] = true;
    if (!habits->is_pointwise)
    {
      for (int d = 0; const auto &[side, order, function] : directions)
      {
        if (side == z.side && order == z.order &&
            elements.field_of_function[function] == elements.fields[z.field].first)
          result.fastAccessDx(d) = shape(z, place_in_group[function], q);
        ++d;
      }
      return;
    }
    if (q != point)
      turn_to(q);
    unsigned &place = habits->places[number(z)];
    if (place == none)
    {
      place = habits->quantities.size();
      habits->quantities.push_back(z);
    }
    if (place >= first_quantity && place < first_quantity + n_point_directions)
      result.fastAccessDx(static_cast<int>(place - first_quantity)) = 1;
    result.fastAccessDx(n_point_directions) =
        sides[z.side].change.at(z.field, z.order, z.component, q);
  }

  void seed(unsigned own_side, unsigned own_order, std::vector<Dual> &coefficients)
  {
    sides.at(own_side).is_read.at(own_order) = true;
    for (unsigned i = 0; i < n && habits->is_pointwise; ++i)
      if (is_unknown(i, own_order))
        coefficients[i].fastAccessDx(n_point_directions) = probe.at(own_order)[own_side * n + i];
    for (int d = 0; const auto &[side, order, function] : directions)
    {
      if (side == own_side && order == own_order)
        coefficients[function].fastAccessDx(d) = 1;
      ++d;
    }
  }

  void integrate()
  {
    for (unsigned side = 0; side < n_sides; ++side)
    {
      visit->residuals.at(side)->assign(n, Dual(0));
      for (std::vector<Dual> &coefficients : sides.at(side).seeded)
        coefficients.clear();
    }
    visit->integrate();
  }

  Dual &residual(unsigned side, unsigned function) const
  {
    return (*visit->residuals[side])[function];
  }

  /// Moves what the residuals have gained to the slopes of the point that was read last.
  void turn_to(unsigned q)
  {
    if (point != none && ++n_turns <= most_rounds * shapes[0].n_points)
    {
      double *__restrict slope = &slopes[std::size_t{point} * n_sides * n * n_directions];
      for (unsigned side = 0; side < n_sides; ++side)
        for (Dual &row : *visit->residuals[side])
        {
          double *__restrict gain = &row.fastAccessDx(0);
          const double checked = gain[n_point_directions];
          for (int d = 0; d < n_directions; ++d)
            slope[d] += std::exchange(gain[d], 0);
          gain[n_point_directions] = checked;
          slope += n_directions;
        }
    }
    point = q;
  }

  /// A row of the derivatives by a group's coefficients.
  Batch *row_of(const Group &test, unsigned function, const Group &trial, unsigned order)
  {
    Columns &own = columns[number({trial.side, trial.field, order, 0})];
    if (own.is_used.empty())
    {
      own.is_used.resize(std::size_t{n_sides} * elements.n_fields());
      own.rows.assign(width(trial.field) * n_sides * n, Batch{});
    }
    own.is_used[number(test)] = true;
    return &own.rows[(test.side * n + function) * width(trial.field)];
  }

  const Batch *table_of(Quantity z)
  {
    if (elements.fields[z.field].is_scalar)
      z.field = elements.fields[z.field].twin;
    Table &table = tables[number({z.side, z.field, 0, z.component})];
    const SiteShapes &own = shapes.at(z.side);
    if (std::exchange(table.visit, own.visit) != own.visit)
    {
      const std::size_t stride = width(z.field) * n_lanes;
      table.rows.resize(own.n_points * width(z.field));
      for (std::size_t j = 0; j < functions(z.field).size(); ++j)
        for (unsigned q = 0; q < own.n_points; ++q)
          lanes(table.rows.data())[q * stride + j] = shape(z, j, q);
    }
    return table.rows.data();
  }

  /// The chain rule for the quantity of one direction.
  void add_slopes(const Group &test, unsigned direction)
  {
    static constexpr std::array kernels{&add_rows<1>, &add_rows<2>, &add_rows<3>, &add_rows<4>};
    const Quantity &z = habits->quantities[first_quantity + direction];
    const Group trial{z.side, elements.fields[z.field].first};
    const std::size_t stride = std::size_t{n_sides} * n * n_directions;
    const std::size_t n_batches = width(z.field);
    const Batch *table = table_of(z);
    Batch *rows = row_of(test, 0, trial, z.order);
    for (const unsigned i : functions(test.field))
      for (std::size_t k = 0; k < n_batches; k += kernels.size())
        kernels[std::min(kernels.size(), n_batches - k) - 1](
            rows + i * n_batches + k, &slopes[(test.side * n + i) * n_directions + direction],
            stride, table + k, n_batches, shapes[0].n_points);
  }

  void add_slopes(const Group &test)
  {
    std::array<double, n_directions> sizes{};
    for (std::size_t q = 0; q < shapes[0].n_points; ++q)
      for (const unsigned i : functions(test.field))
      {
        const double *slope = &slopes[((q * n_sides + test.side) * n + i) * n_directions];
#pragma GCC unroll 16
        for (int d = 0; d < n_directions; ++d)
          sizes[d] += std::abs(slope[d]);
      }
    for (unsigned d = 0; d < n_point_directions; ++d)
      if (sizes[d] != 0 && first_quantity + d < habits->quantities.size())
        add_slopes(test, d);
  }

  void by_points()
  {
    directions.clear();
    for (Side &side : std::span(sides).first(n_sides))
      if (const std::uint64_t now = shapes.at(side.number).visit;
          std::exchange(side.visit_of_change, now) != now)
        side.change.set(probe, std::span(all_places).subspan(std::size_t{side.number} * n, n));
    for (first_quantity = 0; first_quantity == 0 || first_quantity < habits->quantities.size();
         first_quantity += n_point_directions)
    {
      slopes.assign(std::size_t{shapes[0].n_points} * n_sides * n * n_directions, 0);
      n_turns = 0;
      point = none;
      integrate();
      turn_to(none);
      for_each_group([&](const Group &test) { add_slopes(test); });
    }
  }

  /// The first pass shows which time derivatives the integrals read.
  void by_coefficients()
  {
    std::vector<Direction> pending;
    for (unsigned order = 0; order < 3; ++order)
      for (unsigned k = 0; k < n_sides * n; ++k)
        if (is_unknown(k % n, order))
          pending.push_back({k / n, order, k % n});
    for (Side &side : sides)
      side.is_read = {};
    while (!pending.empty())
    {
      const auto end = pending.begin() + std::min<int>(n_directions, pending.size());
      directions.assign(pending.begin(), end);
      pending.erase(pending.begin(), end);
      integrate();
      for (int d = 0; const Direction &each : directions)
      {
        const Group trial{each.side, elements.field_of_function[each.function]};
        for (unsigned k = 0; k < n_sides * n; ++k)
          if (const double slope = residual(k / n, k % n).fastAccessDx(d); slope != 0)
            lanes(row_of({k / n, elements.field_of_function[k % n]}, k % n, trial,
                         each.order))[place_in_group[each.function]] = slope;
        ++d;
      }
      std::erase_if(pending, [&](const Direction &each)
                    { return !sides.at(each.side).is_read.at(each.order); });
    }
  }

  /// Empties the columns.
  SiteMatrices::Entry collect()
  {
    SiteMatrices::Entry entry{visit->dofs};
    std::size_t size = 0;
    for_each_group(
        [&](const Group &trial)
        {
          for (unsigned order = 0; order < 3; ++order)
            if (const std::vector<bool> &is_used =
                    columns[number({trial.side, trial.field, order, 0})].is_used;
                !is_used.empty())
              for_each_group(
                  [&](const Group &test)
                  {
                    if (is_used[number(test)])
                      entry.blocks.push_back({test, trial, order});
                  });
        });
    for (const SiteMatrices::Block &block : entry.blocks)
      size += functions(block.test.field).size() * functions(block.trial.field).size();
    entry.values.reserve(size);
    for (const auto &[test, trial, order] : entry.blocks)
      for (const Batch *rows = row_of(test, 0, trial, order);
           const unsigned i : functions(test.field))
      {
        const double *row = lanes(rows + i * width(trial.field));
        entry.values.insert(entry.values.end(), row, row + functions(trial.field).size());
      }
    if (!std::isfinite(dot(entry.values.data(), entry.values.data(), size)))
      std::ranges::replace_if(
          entry.values, [](double value) { return !std::isfinite(value); }, 0);
    for (Columns &each : columns)
      each.is_used.clear();
    return entry;
  }

  /// A row without a derivative passes.
  bool passes_check(const SiteMatrices::Entry &entry)
  {
    products.assign(std::size_t{n_sides} * n, 0);
    std::vector<double> sizes(std::size_t{n_sides} * elements.n_fields());
    std::vector<double> change;
    for (const double *row = entry.values.data(); const auto &[test, trial, order] : entry.blocks)
    {
      change.clear();
      for (const unsigned j : functions(trial.field))
        change.push_back(probe.at(order)[trial.side * n + j]);
      for (const unsigned i : functions(test.field))
      {
        const double product = dot(row, change.data(), change.size());
        products[test.side * n + i] += product;
        sizes[number(test)] += std::abs(product);
        row += change.size();
      }
    }
    for (unsigned side = 0; side < n_sides; ++side)
      for (unsigned i = 0; i < n; ++i)
        if (const double expected = residual(side, i).fastAccessDx(n_point_directions);
            std::isfinite(expected) &&
            std::abs(products[side * n + i] - expected) >
                check_tolerance * sizes[number(Group{side, elements.field_of_function[i]})])
          return false;
    return true;
  }

  const Elements &elements;
  const std::array<SiteShapes, 2> &shapes;
  /// By field, its highest time derivative.
  std::vector<unsigned> orders;
  /// The shape functions of a side.
  unsigned n;
  std::vector<unsigned> place_in_group, all_places;
  /// The check's change of the coefficients of both sides.
  LocalState probe;
  std::array<Habits, 3> all_habits;
  /// These two go by the number of a quantity.
  std::vector<Table> tables;
  std::vector<Columns> columns;

  const Visit *visit = nullptr;
  Habits *habits = nullptr;
  unsigned n_sides = 1;
  /// What the directions of this pass stand for: coefficients, or the quantities from this one on.
  std::vector<Direction> directions;
  unsigned first_quantity = 0;
  /// The point that was read last, and how often that has changed.
  unsigned point = none;
  unsigned n_turns = 0;
  /// ∂R/∂z, by point, row and direction.
  std::vector<double> slopes;
  std::vector<double> products;
};

SiteJacobian::SiteJacobian(const WeakForm &form, const Elements &elements,
                           const std::array<SiteShapes, 2> &shapes)
    : work(std::make_unique<Work>(form, elements, shapes))
{
}

SiteJacobian::~SiteJacobian() = default;

SiteSolution<Dual> &SiteJacobian::solution(unsigned side)
{
  return work->sides.at(side);
}

SiteMatrices::Entry SiteJacobian::differentiate(const Visit &visit, const LocalState &state)
{
  return work->differentiate(visit, state);
}
} // namespace slabfem::fe
