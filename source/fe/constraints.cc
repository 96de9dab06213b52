// A rank has all cells that touch its own degrees of freedom, but not all that touch its ghosts. So
// the owner of each decides on its constraint, and the others ask.
#include "constraints.h"

#include "cubic_simplex.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>

#include <cstring>
#include <numeric>

namespace slabfem::fe
{
namespace
{
using GlobalIndex = dealii::types::global_dof_index;
using Masters = std::vector<std::pair<GlobalIndex, double>>;
/// Each says that a degree of freedom is a sum of others; one may have several.
using Relations = std::multimap<GlobalIndex, Masters>;
using Lines = std::map<GlobalIndex, Masters>;

constexpr double round_off = 1e-10;

void relate(GlobalIndex dof, Masters masters, Relations &relations)
{
  std::erase_if(masters, [](const auto &master) { return std::abs(master.second) < round_off; });
  if (masters.size() == 1 && std::abs(masters[0].second - 1) < round_off)
    masters[0].second = 1;
  relations.emplace(dof, std::move(masters));
}

/// For each cubic component, in the order from the edge's first vertex to its second.
void orient_nodes(const dealii::FiniteElement<2> &element, std::vector<GlobalIndex> &on_edge)
{
  std::map<unsigned, std::vector<GlobalIndex *>> by_component;
  for (unsigned i = 0; i < on_edge.size() && element.degree == 3 && element.is_primitive(); ++i)
    by_component[element.face_system_to_component_index(i).first].push_back(&on_edge[i]);
  for (const auto &[component, indices] : by_component)
    if (indices.size() == 4)
      orient_edge(*indices[0], *indices[1], *indices[2], *indices[3]);
}

/// On triangles, deal.II mistakes which half of an edge has an artificial cell behind it.
void relate_split_edges(const dealii::DoFHandler<2> &handler, Relations &relations)
{
  const dealii::FiniteElement<2> &element = handler.get_fe();
  const unsigned n = element.n_dofs_per_face();
  std::vector halves(2, dealii::FullMatrix<double>(n, n));
  for (unsigned half = 0; half < halves.size(); ++half)
    element.get_subface_interpolation_matrix(element, half, halves[half]);
  std::vector<GlobalIndex> coarse(n), fine(n);
  for (const auto &cell : handler.active_cell_iterators())
    for (unsigned k = 0; k < 2 * cell->n_faces() && !cell->is_artificial(); ++k)
    {
      const auto edge = cell->face(k / 2);
      if (!edge->has_children())
        continue;
      edge->get_dof_indices(coarse);
      edge->child(k % 2)->get_dof_indices(fine);
      orient_nodes(element, coarse);
      orient_nodes(element, fine);
      for (unsigned i = 0; i < n; ++i)
      {
        Masters masters;
        for (unsigned j = 0; j < n; ++j)
          masters.emplace_back(coarse[j], halves[k % 2](i, j));
        if (fine[i] != dealii::numbers::invalid_dof_index)
          relate(fine[i], masters, relations);
      }
    }
}

/// The nodes that cubic elements have on the faces of tetrahedra.
void relate_face_nodes(const DealiiDofs<3> &dofs, Relations &relations)
{
  const auto is_cubic = [&](const FieldElement &element)
  { return is_cubic_simplex(*dofs.elements, element); };
  if (std::ranges::none_of(dofs.elements->fields, is_cubic))
    return;
  constexpr unsigned first_node = 16;
  // By field and face, the first cell's.
  std::map<std::pair<const FieldElement *, unsigned>, GlobalIndex> known;
  std::vector<GlobalIndex> indices(dofs.handler.get_fe().n_dofs_per_cell());
  for (const auto &cell : dofs.handler.active_cell_iterators())
  {
    if (cell->is_artificial())
      continue;
    cell->get_dof_indices(indices);
    for (const FieldElement &element : dofs.elements->fields)
      for (unsigned face = 0; face < cell->n_faces() && is_cubic(element); ++face)
      {
        const GlobalIndex dof = indices[element.functions[first_node + face]];
        if (const auto [other, is_new] = known.try_emplace({&element, cell->face_index(face)}, dof);
            !is_new)
          relate(dof, {{other->second, 1.0}}, relations);
      }
  }
}

/// The functions that do not vanish on a face, and point × function their values.
template <int dim>
std::pair<std::vector<unsigned>, Matrix> traces(const dealii::FEValuesBase<dim> &values,
                                                const FieldElement &element)
{
  std::vector<unsigned> functions;
  Matrix transposed(0, values.n_quadrature_points);
  for (const unsigned function : element.functions)
  {
    std::vector<double> row;
    for (const unsigned q : values.quadrature_point_indices())
      row.push_back(values.shape_value(function, q));
    if (std::ranges::none_of(row, [](double value) { return std::abs(value) > round_off; }))
      continue;
    functions.push_back(function);
    transposed.entries.insert(transposed.entries.end(), row.begin(), row.end());
    ++transposed.rows;
  }
  return {functions, transpose(transposed)};
}

/// Makes the traces of continuous scalar elements agree: on periodic faces, and if wanted on
/// hanging ones. There deal.II's own constraints are wrong for FE_Bernstein, and FE_Q_Hierarchical
/// in 3D.
template <int dim>
void relate_traces(const DealiiDofs<dim> &dofs, bool has_hanging, Relations &relations)
{
  const std::vector<FieldElement> &fields = dofs.elements->fields;
  const dealii::QGauss<dim - 1> rule(
      std::ranges::max(fields, {}, &FieldElement::node_degree).node_degree + 1);
  const dealii::FiniteElement<dim> &system = dofs.handler.get_fe();
  dealii::FEFaceValues<dim> here(dofs.mesh.mapping(), system, rule, dealii::update_values);
  dealii::FEFaceValues<dim> level(dofs.mesh.mapping(), system, rule, dealii::update_values);
  std::optional<dealii::FESubfaceValues<dim>> coarser;
  if (dim > 1)
    coarser.emplace(dofs.mesh.mapping(), system, rule, dealii::update_values);
  std::vector<GlobalIndex> own(system.n_dofs_per_cell()), other(own.size());
  for (const auto &cell : dofs.handler.active_cell_iterators())
    for (unsigned number = 0; number < cell->n_faces() && !cell->is_artificial(); ++number)
    {
      const auto face = interior_face<dim>(cell, number);
      const bool hangs = face && face->neighbor_subface != dealii::numbers::invalid_unsigned_int;
      if (!face || !(cell->at_boundary(number) || (hangs && has_hanging)))
        continue;
      here.reinit(cell, number);
      if (hangs)
        coarser->reinit(face->neighbor, face->neighbor_face, face->neighbor_subface);
      else
        level.reinit(face->neighbor, face->neighbor_face);
      cell->get_dof_indices(own);
      face->neighbor->get_dof_indices(other);
      for (const FieldElement &element : fields)
      {
        if (!element.is_continuous)
          continue;
        const auto [slaves, left] = traces(here, element);
        const auto [masters, right] = hangs ? traces(*coarser, element) : traces(level, element);
        const Matrix weights = left.rows == left.columns
                                   ? inverse(left) * right
                                   : inverse(transpose(left) * left) * transpose(left) * right;
        for (unsigned i = 0; i < weights.rows; ++i)
        {
          Masters sum;
          for (unsigned j = 0; j < weights.columns; ++j)
            sum.emplace_back(other[masters[j]], weights(i, j));
          relate(own[slaves[i]], sum, relations);
        }
      }
    }
}

/// For any element. At a hanging periodic face deal.II inverts a weight that is alone in its row,
/// which spoils the fluxes of FE_RaviartThomasNodal.
template <int dim>
void relate_periodic_faces(const DealiiDofs<dim> &dofs, Relations &relations)
{
  const dealii::FiniteElement<dim> &element = dofs.handler.get_fe();
  const unsigned n = element.n_dofs_per_face();
  std::map<unsigned, dealii::FullMatrix<double>> by_subface;
  by_subface[dealii::numbers::invalid_unsigned_int] = dealii::IdentityMatrix(n);
  std::vector<GlobalIndex> own(n), other(n);
  for (const auto &cell : dofs.handler.active_cell_iterators())
    for (unsigned number = 0; number < cell->n_faces() && !cell->is_artificial(); ++number)
    {
      const auto face = cell->at_boundary(number) ? interior_face<dim>(cell, number) : std::nullopt;
      if (!face)
        continue;
      const auto [weights, is_new] = by_subface.try_emplace(face->neighbor_subface, n, n);
      if (is_new)
        element.get_subface_interpolation_matrix(element, face->neighbor_subface, weights->second);
      cell->face(number)->get_dof_indices(own);
      face->neighbor->face(face->neighbor_face)->get_dof_indices(other);
      for (unsigned i = 0; i < n; ++i)
      {
        Masters masters;
        for (unsigned j = 0; j < n; ++j)
          masters.emplace_back(other[j], weights->second(i, j));
        relate(own[i], masters, relations);
      }
    }
}

template <int dim>
Relations visible_relations(const DealiiDofs<dim> &dofs, const dealii::IndexSet &relevant)
{
  const Elements &elements = *dofs.elements;
  Relations relations;
  if (dofs.handler.get_fe().n_dofs_per_face() == 0)
    return relations;
  if (elements.is_simplex)
  {
    // Tetrahedra have no hanging nodes.
    if constexpr (dim == 2)
      if (dofs.mesh.triangulation().n_levels() > 1)
        relate_split_edges(dofs.handler, relations);
    if constexpr (dim == 3)
      relate_face_nodes(dofs, relations);
    return relations;
  }
  const bool is_modal =
      std::ranges::any_of(elements.fields, [](const FieldElement &element)
                          { return element.is_continuous && element.support_points.empty(); });
  const bool is_scalar = std::ranges::all_of(elements.fields, &FieldElement::is_scalar);
  if (is_scalar && (is_modal || !dofs.mesh.periodic_pairs().empty()))
    relate_traces(dofs, is_modal, relations);

  dealii::AffineConstraints<double> lines(relevant);
  if (!is_scalar || !is_modal)
    dealii::DoFTools::make_hanging_node_constraints(dofs.handler, lines);
  if (!is_scalar && dim > 1 && !dofs.mesh.periodic_pairs().empty())
    relate_periodic_faces(dofs, relations);
  for (const auto &line : lines.get_lines())
    relate(line.index, line.entries, relations);
  return relations;
}

/// Of degrees of freedom that are equal, the one on the coarsest cell stands for all.
template <int dim>
Lines owned_lines(const dealii::DoFHandler<dim> &handler, const Relations &relations)
{
  const auto is_equality = [](const Masters &sum) { return sum.size() == 1 && sum[0].second == 1; };
  // Each leads towards the one that stands for it.
  std::map<GlobalIndex, GlobalIndex> next;
  std::map<GlobalIndex, int> levels;
  for (const auto &[dof, masters] : relations)
    if (is_equality(masters))
      levels[dof] = levels[masters[0].first] = std::numeric_limits<int>::max();
  std::vector<GlobalIndex> indices(handler.get_fe().n_dofs_per_cell());
  for (const auto &cell : handler.active_cell_iterators())
  {
    if (cell->is_artificial() || levels.empty())
      continue;
    cell->get_dof_indices(indices);
    for (const GlobalIndex dof : indices)
      if (const auto found = levels.find(dof); found != levels.end())
        found->second = std::min(found->second, cell->level());
  }
  const auto leader = [&](GlobalIndex dof)
  {
    while (next.contains(dof))
      dof = next[dof];
    return dof;
  };
  for (const auto &[dof, masters] : relations)
    if (is_equality(masters) && leader(dof) != leader(masters[0].first))
    {
      const std::pair a{levels[leader(dof)], leader(dof)};
      const std::pair b{levels[leader(masters[0].first)], leader(masters[0].first)};
      next[std::max(a, b).second] = std::min(a, b).second;
    }

  Lines lines;
  for (const auto &[dof, unused] : next)
    lines[dof] = {{leader(dof), 1.0}};
  for (const auto &[dof, masters] : relations)
    if (!is_equality(masters))
      lines.emplace(leader(dof), masters);
  std::erase_if(lines, [&](const auto &line)
                { return !handler.locally_owned_dofs().is_element(line.first); });
  return lines;
}

template <class T>
std::map<int, std::vector<T>> deliver(const Communicator &communicator,
                                      const std::map<int, std::vector<T>> &messages)
{
  std::map<int, std::vector<char>> bytes;
  for (const auto &[rank, items] : messages)
  {
    bytes[rank].resize(items.size() * sizeof(T));
    std::memcpy(bytes[rank].data(), items.data(), bytes[rank].size());
  }
  std::map<int, std::vector<T>> result;
  for (const auto &[rank, received] : communicator.exchange(bytes))
  {
    result[rank].resize(received.size() / sizeof(T));
    std::memcpy(result[rank].data(), received.data(), received.size());
  }
  return result;
}

/// Adds the owners' lines for the ghosts, and for the masters that those bring in.
void fetch_lines(const Communicator &communicator, const dealii::IndexSet &owned,
                 dealii::IndexSet &relevant, Lines &lines)
{
  struct Entry
  {
    GlobalIndex dof, master;
    double weight;
  };
  // The ranks own consecutive stretches.
  std::vector<double> ends(communicator.size());
  ends[communicator.rank()] = owned.n_elements();
  communicator.sum(ends);
  std::partial_sum(ends.begin(), ends.end(), ends.begin());

  dealii::IndexSet ghosts = relevant;
  ghosts.subtract_set(owned);
  std::set<GlobalIndex> known, wanted;
  for (const GlobalIndex dof : ghosts)
    wanted.insert(dof);
  while (true)
  {
    for (const auto &[dof, masters] : lines)
      for (const auto &[master, weight] : masters)
        if (!owned.is_element(master) && !known.contains(master))
          wanted.insert(master);
    if (!communicator.any(!wanted.empty()))
      break;
    std::map<int, std::vector<GlobalIndex>> questions;
    for (const GlobalIndex dof : wanted)
      questions[std::ranges::upper_bound(ends, static_cast<double>(dof)) - ends.begin()].push_back(
          dof);
    known.merge(wanted);
    wanted.clear();
    std::map<int, std::vector<Entry>> answers;
    for (const auto &[rank, asked] : deliver(communicator, questions))
      for (const GlobalIndex dof : asked)
        if (const auto line = lines.find(dof); line != lines.end())
          for (const auto &[master, weight] : line->second)
            answers[rank].push_back({dof, master, weight});
    for (const auto &[rank, entries] : deliver(communicator, answers))
      for (const Entry &entry : entries)
        lines[entry.dof].emplace_back(entry.master, entry.weight);
  }
  relevant.add_indices(known.begin(), known.end());
}
} // namespace

template <int dim>
std::optional<typename DealiiDofs<dim>::InteriorFace>
interior_face(const typename DealiiDofs<dim>::Cell &cell, unsigned face)
{
  const bool is_periodic = cell->at_boundary(face);
  if (is_periodic && !cell->has_periodic_neighbor(face))
    return std::nullopt;
  const auto other = cell->neighbor_or_periodic_neighbor(face);
  if (other->has_children() || other->is_artificial())
    return std::nullopt;
  typename DealiiDofs<dim>::InteriorFace found{cell, face, other, face ^ 1U};
  if (dim > 1 && other->level() < cell->level())
    std::tie(found.neighbor_face, found.neighbor_subface) =
        is_periodic ? cell->periodic_neighbor_of_coarser_periodic_neighbor(face)
                    : cell->neighbor_of_coarser_neighbor(face);
  else if (dim > 1 && !is_periodic)
    found.neighbor_face = cell->neighbor_of_neighbor(face);
  return found;
}

template <int dim>
void make_constraints(const DealiiDofs<dim> &dofs, dealii::IndexSet &relevant,
                      dealii::AffineConstraints<double> &constraints)
{
  const Communicator &communicator = dofs.cells->communicator;
  Lines lines = owned_lines(dofs.handler, visible_relations(dofs, relevant));
  if (communicator.size() > 1 && communicator.any(!lines.empty()))
    fetch_lines(communicator, dofs.handler.locally_owned_dofs(), relevant, lines);
  constraints.reinit(relevant);
  for (const auto &[dof, masters] : lines)
  {
    constraints.add_line(dof);
    constraints.add_entries(dof, masters);
  }
  constraints.close();
}

template std::optional<DealiiDofs<1>::InteriorFace> interior_face<1>(const DealiiDofs<1>::Cell &,
                                                                     unsigned);
template std::optional<DealiiDofs<2>::InteriorFace> interior_face<2>(const DealiiDofs<2>::Cell &,
                                                                     unsigned);
template std::optional<DealiiDofs<3>::InteriorFace> interior_face<3>(const DealiiDofs<3>::Cell &,
                                                                     unsigned);
template void make_constraints(const DealiiDofs<1> &, dealii::IndexSet &,
                               dealii::AffineConstraints<double> &);
template void make_constraints(const DealiiDofs<2> &, dealii::IndexSet &,
                               dealii::AffineConstraints<double> &);
template void make_constraints(const DealiiDofs<3> &, dealii::IndexSet &,
                               dealii::AffineConstraints<double> &);
} // namespace slabfem::fe
