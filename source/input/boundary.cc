#include "boundary.h"

#include "text.h"

#include <slabfem/form/derived_data.h>

#include <fmt/format.h>

#include <algorithm>

namespace slabfem::input
{
namespace
{
using Matches = std::map<unsigned, const PartEntry *>;

/// In the order of BoundaryKind.
constexpr std::array<std::string_view, 3> kind_names{"Dirichlet", "Neumann", "Robin"};

BoundaryKind kind_of(const PartEntry &entry)
{
  const auto is_its_name = [&](std::string_view name) { return entry.key.ends_with(name); };
  return static_cast<BoundaryKind>(std::ranges::find_if(kind_names, is_its_name) -
                                   kind_names.begin());
}

const PartEntry *entry_of(const BoundaryPart &part, const Matches &matches)
{
  const auto found = matches.find(part.id);
  return found == matches.end() ? nullptr : found->second;
}

bool has_typed_value(const PartEntry *entry)
{
  return entry != nullptr && entry->value;
}

std::vector<PartEntry> read_robin_coefficients(Values &values, const std::string &key)
{
  const std::string text = values.parameters[key].text;
  if (label_end(text))
    return read_part_list(values, key, Scope::solution, "");
  return {{key, {}, text, values.expression(key, Scope::solution)}};
}

/// Applies one field's entries. It derives data once, as a mesh may have many parts.
class FieldBoundary
{
public:
  FieldBoundary(const BoundaryEntries &entries, const std::vector<BoundaryPart> &parts,
                const Model &model, unsigned index, const Parameters &parameters)
      : entries(entries), parts(parts), model(model), form(model.form), index(index),
        layout(model.fields[index]), field(form.fields[index]), parameters(parameters)
  {
  }

  std::vector<PartCondition> own_conditions()
  {
    // Without a flux there is nothing to integrate by parts.
    const bool needs_none =
        !layout.rules.is_main && std::ranges::all_of(field.integrand.flux, &Expression::is_zero);
    const Matches matches = match_conditions(needs_none);
    const BoundaryKind usual =
        layout.rules.is_insulated ? BoundaryKind::neumann : BoundaryKind::dirichlet;
    std::vector<PartCondition> conditions;
    for (const BoundaryPart &part : parts)
    {
      const PartEntry *entry = entry_of(part, matches);
      const BoundaryKind kind = entry != nullptr ? kind_of(*entry) : usual;
      if (is_axis(part) && (entry == nullptr || kind != BoundaryKind::dirichlet))
        conditions.push_back({BoundaryKind::neumann, {}, {}, "natural    on the axis"});
      else if (needs_none && entry == nullptr)
        conditions.push_back({BoundaryKind::neumann, {}, {}, "none       for " + field.name});
      else
        conditions.push_back({kind, datum(entry, kind), {}, describe(entry, kind, "")});
    }
    add_robin_coefficients(conditions, matches);
    return conditions;
  }

  /// An auxiliary field's follow the kinds of the first field's.
  std::vector<PartCondition> auxiliary_conditions(const std::vector<PartCondition> &first)
  {
    std::vector<PartCondition> conditions(parts.size());
    add_auxiliary(conditions, first, true);
    add_auxiliary(conditions, first, false);
    return conditions;
  }

private:
  /// The weight vanishes there, and with it any flux.
  bool is_axis(const BoundaryPart &part) const { return part.on_axis && form.weight_exponent > 0; }

  void require_cover(const std::set<unsigned> &open, const Matches &matches, const std::string &key,
                     std::string_view what) const
  {
    std::vector<std::string> uncovered;
    for (const BoundaryPart &part : parts)
      if (open.contains(part.id) && !matches.contains(part.id))
        uncovered.push_back(label(part));
    if (!uncovered.empty())
      parameters.refuse(key,
                        fmt::format("no {} covers {}; {}, and 'rest' stands for those not named",
                                    what, join(uncovered, ", "), list_parts(parts)));
  }

  Matches match_conditions(bool needs_none) const
  {
    std::set<unsigned> open;
    for (const BoundaryPart &part : parts)
      if (!is_axis(part))
        open.insert(part.id);
    Matches matches = match_parts(entries.conditions, parts, open, parameters);
    if (!entries.conditions.empty() && !needs_none)
      require_cover(open, matches, entries.conditions.front().key, "condition");
    return matches;
  }

  Expression at_exact(const Expression &formula) const
  {
    return parameters.blaming(layout.key("Exact solution"),
                              [&] { return at_exact_solution(form, formula); });
  }

  Datum datum(const PartEntry *entry, BoundaryKind kind)
  {
    if (has_typed_value(entry))
      return {*entry->value, 0.};
    if (!field.exact_solution)
      return {};
    if (kind == BoundaryKind::dirichlet)
      return {*field.exact_solution, 0.};
    if (!derived_flux)
      derived_flux = parameters.blaming(
          layout.key("Exact solution"),
          [&] { return exact_flux(model.form_to_derive("a Neumann or Robin value"), index); });
    return *derived_flux;
  }

  std::string text(const PartEntry *entry) const
  {
    if (has_typed_value(entry))
      return entry->text;
    return field.exact_solution ? "exact" : "0";
  }

  std::string describe(const PartEntry *entry, BoundaryKind kind,
                       const std::string &coefficient) const
  {
    const std::string flux = is_single_equation(model.fields) ? "flux" : "flux of " + field.name;
    const std::array<std::string, 3> left{
        field.name, flux, fmt::format("{} + ({})*{}", flux, coefficient, field.name)};
    const auto k = static_cast<std::size_t>(kind);
    return fmt::format("{:11}{} = {}", kind_names.at(k), left.at(k), text(entry));
  }

  void add_robin_coefficients(std::vector<PartCondition> &conditions, const Matches &given) const
  {
    const PartEntry &first = entries.robin_coefficients.front();
    std::set<unsigned> open;
    for (std::size_t i = 0; i < parts.size(); ++i)
      if (conditions[i].kind == BoundaryKind::robin)
        open.insert(parts[i].id);
    Matches matches;
    if (!first.parts.empty())
    {
      matches = match_parts(entries.robin_coefficients, parts, open, parameters);
      require_cover(open, matches, first.key, "coefficient");
    }

    for (std::size_t i = 0; i < parts.size(); ++i)
    {
      PartCondition &condition = conditions[i];
      const PartEntry *entry = entry_of(parts[i], given);
      if (condition.kind != BoundaryKind::robin)
      {
        if (matches.contains(parts[i].id))
          parameters.refuse(first.key,
                            fmt::format("part {} has no Robin condition", label(parts[i])));
        continue;
      }
      const PartEntry &coefficient = first.parts.empty() ? first : *matches.at(parts[i].id);
      condition.robin_coefficient = coefficient.value.value();
      condition.description = describe(entry, condition.kind, coefficient.text);
      if (!has_typed_value(entry))
        condition.datum.value =
            condition.datum.value + at_exact(condition.robin_coefficient * FieldSymbol{index});
    }
  }

  void add_auxiliary(std::vector<PartCondition> &conditions,
                     const std::vector<PartCondition> &first, bool on_dirichlet)
  {
    const auto &[value, flux] = layout.rules.auxiliary.value();
    const std::vector<PartEntry> &list = on_dirichlet ? entries.conditions : entries.fluxes;
    std::set<unsigned> open;
    for (std::size_t i = 0; i < parts.size(); ++i)
      if ((first[i].kind == BoundaryKind::dirichlet) == on_dirichlet)
        open.insert(parts[i].id);
    const Matches matches = match_parts(list, parts, open, parameters);
    if (open.empty() && !list.empty())
      parameters.refuse(list.front().key, fmt::format("there is no {} part for it to hold on",
                                                      on_dirichlet ? "Dirichlet" : "flux"));

    const BoundaryKind kind = on_dirichlet ? BoundaryKind::dirichlet : BoundaryKind::neumann;
    for (std::size_t i = 0; i < parts.size(); ++i)
      if (const PartEntry *entry = entry_of(parts[i], matches); open.contains(parts[i].id))
      {
        conditions[i] = {kind,
                         datum(entry, kind),
                         {},
                         fmt::format("{} = {}", (on_dirichlet ? value : flux).symbol, text(entry))};
        if (!on_dirichlet && has_typed_value(entry))
          conditions[i].datum.value = -conditions[i].datum.value;
      }
      else if (entry != nullptr)
        parameters.refuse(entry->key, fmt::format("it cannot hold on part {}; Dirichlet parts take "
                                                  "{}, and the others {}",
                                                  label(parts[i]), value.name, flux.name));
  }

  const BoundaryEntries &entries;
  const std::vector<BoundaryPart> &parts;
  const Model &model;
  const WeakForm &form;
  unsigned index;
  const FieldLayout &layout;
  const FieldEquation &field;
  const Parameters &parameters;
  std::optional<Datum> derived_flux;
};
} // namespace

std::vector<BoundaryEntries> read_boundary(Values &values, const std::vector<FieldLayout> &fields)
{
  std::vector<BoundaryEntries> all;
  for (const FieldLayout &field : fields)
  {
    BoundaryEntries &entries = all.emplace_back();
    const std::string exact =
        (field.rules.auxiliary ? fields.front() : field).key("Exact solution");
    if (field.rules.auxiliary)
    {
      const auto &[value, flux] = *field.rules.auxiliary;
      entries.conditions =
          read_part_list(values, "Boundary/" + value.name, Scope::space_time, exact);
      entries.fluxes = read_part_list(values, "Boundary/" + flux.name, Scope::flux, exact);
      continue;
    }
    for (const std::string_view name : kind_names)
      std::ranges::move(read_part_list(values, field.key(name),
                                       name == "Dirichlet" ? Scope::space_time : Scope::flux,
                                       exact),
                        std::back_inserter(entries.conditions));
    entries.robin_coefficients = read_robin_coefficients(values, field.key("Robin coefficient"));
  }
  return all;
}

std::vector<std::vector<PartCondition>> apply_boundary(const std::vector<BoundaryEntries> &entries,
                                                       const std::vector<BoundaryPart> &parts,
                                                       const Model &model,
                                                       const Parameters &parameters)
{
  std::vector<std::vector<PartCondition>> conditions;
  for (unsigned index = 0; index < model.fields.size(); ++index)
  {
    FieldBoundary field(entries.at(index), parts, model, index, parameters);
    conditions.push_back(model.fields[index].rules.auxiliary
                             ? field.auxiliary_conditions(conditions.at(0))
                             : field.own_conditions());
  }
  return conditions;
}
} // namespace slabfem::input
