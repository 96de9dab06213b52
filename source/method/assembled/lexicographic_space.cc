#include <slabfem/method/assembled/lexicographic_space.h>

#include <algorithm>
#include <cassert>
#include <cmath>

namespace slabfem::assembled
{
namespace
{
/// A node's factor along one axis, among those of a basis; past the end if it is none of them.
unsigned place_among(const std::vector<Basis::Functional> &functionals, double point,
                     unsigned derivative)
{
  constexpr double round_off = 1e-10;
  return std::ranges::find_if(functionals,
                              [&](const Basis::Functional &other) {
                                return std::abs(other.point - point) < round_off &&
                                       other.derivative == derivative;
                              }) -
         functionals.begin();
}

/// Nodes ascend; with slopes, those at the ends come before the inner ones. Checkpoints hold
/// coefficients in this order.
Basis basis_of(const fe::NodalElement &nodal, unsigned component, unsigned axis)
{
  std::vector<Basis::Functional> functionals;
  for (const fe::NodalElement::Node &node : nodal.nodes)
    if (node.component == component &&
        place_among(functionals, node.point[axis], node.derivative) == functionals.size())
      functionals.push_back({node.point[axis], node.derivative});
  const bool has_slopes = std::ranges::count(functionals, 1U, &Basis::Functional::derivative) > 0;
  std::ranges::sort(functionals, {},
                    [&](const Basis::Functional &each)
                    {
                      return std::tuple(has_slopes && each.point > 0 && each.point < 1, each.point,
                                        each.derivative);
                    });
  return Basis(functionals);
}

Element element_of(const fe::NodalElement &nodal)
{
  Element element{nodal.elements->dimension, nodal.is_flux, {}};
  element.components.resize(nodal.elements->n_fields());
  for (unsigned component = 0; component < element.components.size(); ++component)
    for (unsigned axis = 0; axis < element.dim; ++axis)
      element.components[component][axis] = basis_of(nodal, component, axis);
  return element;
}
} // namespace

LexicographicElement::LexicographicElement(fe::NodalElement given)
    : nodal(std::move(given)), element(element_of(nodal)),
      tabulated(std::make_shared<general::TabulatedElements>(nodal.elements, false))
{
  assert(element.size() == nodal.nodes.size());
}

const std::vector<LexicographicElement::Place> &
LexicographicElement::places(const CellFrame &frame) const
{
  const auto [entry, is_new] = known.try_emplace(frame, element.size());
  for (unsigned function = 0; is_new && function < nodal.nodes.size(); ++function)
  {
    const auto &[point, axis_of_flux, derivative] = nodal.nodes[function];
    const unsigned component = element.is_flux ? frame.axes[axis_of_flux] : 0;
    unsigned index = element.first(component);
    for (unsigned axis = 0, stride = 1; axis < element.dim; ++axis)
    {
      const Basis &basis = element.components[component][axis];
      index += stride * place_among(basis.functionals(), frame.to_cells(point)[axis], derivative);
      stride *= basis.size();
    }
    Place &place = entry->second.at(index);
    place.function = function;
    if ((element.is_flux || derivative == 1) && frame.reversed[axis_of_flux])
      place.sign = -1;
    if (const double along = point[axis_of_flux]; element.is_flux && (along == 0 || along == 1))
      place.face = 2 * axis_of_flux + (along == 0 ? 0 : 1);
  }
  return entry->second;
}

LexicographicSpace::LexicographicSpace(const LexicographicElement &on_cell, const Mesh &mesh)
    : element(on_cell.element), spaces(std::make_shared<general::Spaces>(on_cell.tabulated, mesh)),
      multiplicities(spaces->dofs->create_vector())
{
  const fe::Dofs &numbers = *spaces->dofs;
  const Vector face_signs = element.is_flux ? fe::face_signs(numbers) : Vector();
  for (unsigned cell = 0; cell < cells().size(); ++cell)
    for (const auto &[function, sign, face] : on_cell.places(numbers.frames[cell]))
    {
      dofs.push_back(numbers.on_cell(cell)[function]);
      signs.push_back(face ? sign * face_signs[2 * element.dim * cell + *face] : sign);
      ++multiplicities[dofs.back()];
    }
  numbers.compress(multiplicities);
}

Vector LexicographicSpace::to_coefficients(const double *unknowns) const
{
  const fe::LocalVector local = spaces->local(0, unknowns);
  Vector coefficients(n_coefficients());
  for (std::size_t i = 0; i < coefficients.size(); ++i)
    coefficients[i] = signs[i] * local[dofs[i]];
  return coefficients;
}

Vector LexicographicSpace::assemble(const Vector &integrals) const
{
  fe::LocalVector sums = spaces->dofs->create_vector();
  for (std::size_t i = 0; i < integrals.size(); ++i)
    sums[dofs[i]] += signs[i] * integrals[i];
  spaces->dofs->condense(sums);
  Vector result(spaces->unknowns(0).size());
  spaces->add_to_block(0, 1, sums, result.data());
  return result;
}

BlockVector LexicographicSpace::to_unknowns(const Vector &coefficients) const
{
  fe::LocalVector sums = spaces->dofs->create_vector();
  for (std::size_t i = 0; i < coefficients.size(); ++i)
    sums[dofs[i]] += signs[i] * coefficients[i];
  spaces->dofs->compress(sums);
  BlockVector result = spaces->create_vector(1);
  for (double *entry = result[0]; const unsigned dof : spaces->unknowns(0))
    *entry++ = sums[dof] / multiplicities[dof];
  return result;
}

const fe::MatrixPattern &LexicographicSpace::pattern(Conditions conditions) const
{
  const std::vector<bool> &fixed = is_fixed(conditions);
  return patterns.try_emplace(&fixed, *spaces->dofs, fixed).first->second;
}

fe::AssembledMatrix LexicographicSpace::assemble(const Vector &cell_matrices,
                                                 Conditions conditions) const
{
  const unsigned width = element.size();
  fe::AssembledMatrix result(pattern(conditions));
  Matrix local(width, width);
  const double *entry = cell_matrices.data();
  for (std::size_t first = 0; first < n_coefficients(); first += width)
  {
    for (unsigned i = 0; i < width; ++i)
      for (unsigned j = 0; j < width; ++j)
        local(i, j) = signs[first + i] * signs[first + j] * *entry++;
    result.add({&dofs[first], width}, local);
  }
  result.compress();
  return result;
}

void LexicographicSpace::set_fixed_to_zero(Conditions conditions, double *unknowns) const
{
  const std::vector<bool> &fixed = is_fixed(conditions);
  for (const unsigned dof : spaces->unknowns(0))
  {
    if (fixed[dof])
      *unknowns = 0;
    ++unknowns;
  }
}

Vector LexicographicSpace::with_boundary_data(const Vector &coefficients, double t,
                                              unsigned order) const
{
  BlockVector unknowns = to_unknowns(coefficients);
  impose_at(t, order, unknowns);
  return to_coefficients(unknowns[0]);
}
} // namespace slabfem::assembled
