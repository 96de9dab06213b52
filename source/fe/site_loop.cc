#include <slabfem/fe/site_loop.h>

#include "conformity.h"
#include "site_jacobian.h"

#include <slabfem/base/error.h>
#include <slabfem/fe/dealii_dofs.h>

#include <deal.II/base/quadrature_lib.h>

#include <fmt/format.h>

namespace slabfem::fe
{
namespace
{
template <int dim>
dealii::Quadrature<dim> gauss(bool is_simplex, unsigned n)
{
  if constexpr (dim > 1)
    if (is_simplex)
      return dealii::QWitherdenVincentSimplex<dim>(std::min(n, 5U));
  return dealii::QGauss<dim>(n);
}

/// The library's two sides of a face, of which a cell or a boundary face has the first.
template <int dim, class Number>
using Sites = std::array<Site<dim, Number>, 2>;

/// FEValues keeps the points of a function with one component side by side.
template <int dim>
void read_shapes(const dealii::FEValuesBase<dim> &values, const Elements &elements,
                 SiteShapes &shapes)
{
  const unsigned n = values.n_quadrature_points;
  shapes.n_points = n;
  shapes.fields.resize(elements.n_fields());
  for (unsigned field = 0; field < elements.n_fields(); ++field)
  {
    const FieldElement &element = elements.fields[field];
    auto &[rows, copies] = shapes.fields[field];
    rows.resize(element.functions.size());
    copies.resize(element.is_scalar ? 0 : rows.size() * (1 + dim) * n);
    for (std::size_t j = 0; j < rows.size(); ++j)
    {
      const unsigned function = element.functions[j];
      if (element.is_scalar)
      {
        rows[j] = {&values.shape_value(function, 0), &values.shape_grad(function, 0)[0]};
        continue;
      }
      double *const copy = &copies[j * (1 + dim) * n];
      rows[j] = {copy, copy + n};
      for (unsigned q = 0; q < n; ++q)
      {
        copy[q] = values.shape_value_component(function, q, field);
        const dealii::Tensor<1, dim> gradient = values.shape_grad_component(function, q, field);
        for (int a = 0; a < dim; ++a)
          copy[n + q * dim + a] = gradient[a];
      }
    }
  }
}

template <int dim>
class SiteIntegrals : public Integrals
{
public:
  SiteIntegrals(SiteLoop<dim> own_loop, const WeakForm &form, const DealiiDofs<dim> &dofs,
                unsigned n_points, const std::set<unsigned> *only_parts)
      : loop(std::move(own_loop)), dofs(dofs), is_whole(only_parts == nullptr),
        on_cell(dofs.mesh.mapping(), dofs.handler.get_fe(),
                gauss<dim>(dofs.elements->is_simplex, n_points), flags()),
        solutions{PlainSolution(form, *dofs.elements, shapes[0]),
                  PlainSolution(form, *dofs.elements, shapes[1])},
        plain{Site<dim, double>(form, solutions[0]), Site<dim, double>(form, solutions[1])},
        jacobian(form, *dofs.elements, shapes), duals{Site<dim, Dual>(form, jacobian.solution(0)),
                                                      Site<dim, Dual>(form, jacobian.solution(1))}
  {
    for (const unsigned order : form.orders())
      usage.push_back({true, order > 0, order > 1});
    has_constant_derivative = loop.has_constant_jacobian;
    for (const BoundaryFace &face : dofs.cells->boundary_faces)
      if (loop.plain.boundary && (is_whole || only_parts->contains(face.id)))
        boundary.push_back(face);
    if (!loop.plain.boundary && !loop.plain.face)
      return;
    const auto rule = gauss<dim - 1>(dofs.elements->is_simplex, n_points);
    const dealii::UpdateFlags of_faces = flags() | dealii::update_normal_vectors;
    for (auto &side : on_face)
      side.emplace(dofs.mesh.mapping(), dofs.handler.get_fe(), rule, of_faces);
    const auto is_hanging = [](const auto &face)
    { return face.neighbor_subface != dealii::numbers::invalid_unsigned_int; };
    if (dofs.cells->communicator.any(std::ranges::any_of(dofs.faces, is_hanging)))
    {
      if (dofs.elements->is_simplex)
        throw InputError("deal.II has no integrals on faces between simplices of two levels; use "
                         "Adaptivity/Mode = off or sequence, or Mesh/Simplices = false");
      on_subface.emplace(dofs.mesh.mapping(), dofs.handler.get_fe(), rule, of_faces);
    }
  }

  void add_residual(double t, const LocalState &state, LocalVector &residual) override
  {
    add_residuals({&t, 1}, {&state, 1}, {&residual, 1});
  }

  std::shared_ptr<Derivative> linearize(double t, const LocalState &state, bool is_picard) override
  {
    return linearize_all({&t, 1}, {&state, 1}, is_picard).front();
  }

  void add_residuals(std::span<const double> times, std::span<const LocalState> states,
                     std::span<LocalVector> residuals) override
  {
    const std::size_t n = dofs.dofs_per_cell;
    for_each_site(
        loop.plain, plain, times,
        [&](std::size_t j, SiteKind, std::span<const unsigned> indices, const auto &integrate)
        {
          for (std::size_t side = 0; side * n < indices.size(); ++side)
          {
            solutions.at(side).set(states[j], indices.subspan(side * n, n));
            plain.at(side).residual.assign(n, 0);
          }
          integrate();
          for (std::size_t side = 0; side * n < indices.size(); ++side)
            for (std::size_t i = 0; i < n; ++i)
              residuals[j][indices[side * n + i]] += plain.at(side).residual[i];
        });
  }

  std::vector<std::shared_ptr<Derivative>> linearize_all(std::span<const double> times,
                                                         std::span<const LocalState> states,
                                                         bool /*is_picard*/) override
  {
    std::vector<std::shared_ptr<SiteMatrices>> result(times.size());
    std::ranges::generate(result, [&] { return std::make_shared<SiteMatrices>(dofs); });
    for_each_site(
        loop.differentiated, duals, times,
        [&](std::size_t j, SiteKind kind, std::span<const unsigned> indices, const auto &integrate)
        {
          result[j]->entries.push_back(jacobian.differentiate(
              {kind, indices, integrate, {&duals[0].residual, &duals[1].residual}}, states[j]));
        });
    return {result.begin(), result.end()};
  }

private:
  dealii::UpdateFlags flags() const
  {
    return dealii::update_values | dealii::update_gradients | dealii::update_quadrature_points |
           dealii::update_JxW_values | loop.more_flags;
  }

  /// For each cell or face, and there for each time, calls `use` with the time's index, the degrees
  /// of freedom, and a function that integrates.
  template <class Number, class Use>
  void for_each_site(const Integrands<dim, Number> &integrands, Sites<dim, Number> &sites,
                     std::span<const double> times, const Use &use)
  {
    const auto move = [&](unsigned side, const dealii::FEValuesBase<dim> &values, unsigned face)
    {
      sites.at(side).move_to(values, face);
      read_shapes(values, *dofs.elements, shapes.at(side));
      ++shapes.at(side).visit;
    };
    const auto visit = [&](SiteKind kind, std::span<const unsigned> indices,
                           const std::function<void()> &integrate)
    {
      for (std::size_t j = 0; j < times.size(); ++j)
      {
        for (Site<dim, Number> &site : sites)
          site.set_time(times[j]);
        use(j, kind, indices, integrate);
      }
    };

    for (unsigned cell = 0; is_whole && cell < dofs.cells->size(); ++cell)
    {
      on_cell.reinit(dofs.cell(cell));
      move(0, on_cell, 0);
      visit(SiteKind::cell, dofs.on_cell(cell), [&] { integrands.cell(sites[0]); });
    }
    for (const BoundaryFace &face : boundary)
    {
      const unsigned number = dofs.frames[face.cell].dealii_face(face.face);
      on_face[0]->reinit(dofs.cell(face.cell), number);
      move(0, *on_face[0], number);
      visit(SiteKind::boundary, dofs.on_cell(face.cell), [&] { integrands.boundary(sites[0]); });
    }
    for (std::size_t k = 0; is_whole && k < dofs.faces.size(); ++k)
    {
      const auto &face = dofs.faces[k];
      on_face[0]->reinit(face.cell, face.face);
      move(0, *on_face[0], face.face);
      move(1, on_neighbor(face), face.neighbor_face);
      visit(SiteKind::face, dofs.face_dofs[k], [&] { integrands.face(sites[0], sites[1]); });
    }
  }

  const dealii::FEValuesBase<dim> &on_neighbor(const typename DealiiDofs<dim>::InteriorFace &face)
  {
    if (face.neighbor_subface == dealii::numbers::invalid_unsigned_int)
    {
      on_face[1]->reinit(face.neighbor, face.neighbor_face);
      return *on_face[1];
    }
    on_subface->reinit(face.neighbor, face.neighbor_face, face.neighbor_subface);
    return *on_subface;
  }

  SiteLoop<dim> loop;
  const DealiiDofs<dim> &dofs;
  bool is_whole;
  std::vector<BoundaryFace> boundary;
  dealii::FEValues<dim> on_cell;
  std::array<std::optional<dealii::FEFaceValues<dim>>, 2> on_face;
  std::optional<dealii::FESubfaceValues<dim>> on_subface;
  std::array<SiteShapes, 2> shapes;
  std::array<PlainSolution, 2> solutions;
  Sites<dim, double> plain;
  SiteJacobian jacobian;
  Sites<dim, Dual> duals;
};
} // namespace

template <int dim>
void Place<dim>::move_to(const dealii::FEValuesBase<dim> &values, unsigned face_number)
{
  fe_values = &values;
  cell = values.get_cell();
  face = face_number;
  ++visit;
}

template <int dim>
void Place<dim>::set_time(double t)
{
  now = t;
  ++visit;
}

template <int dim>
double Place<dim>::width() const
{
  if constexpr (dim == 1)
    return cell->measure();
  else
    return cell->measure() / cell->face(face)->measure();
}

template <int dim>
const FieldCondition &Place<dim>::condition(unsigned field) const
{
  return form.fields.at(field).boundary.at(boundary_id());
}

template <int dim>
double Place<dim>::at(const Coefficient &coefficient, unsigned q, unsigned component) const
{
  return sample(coefficient.components.at(component), q);
}

template <int dim>
double Place<dim>::boundary_value(unsigned q, unsigned field) const
{
  return sample(condition(field).datum.value, q);
}

/// A formula is known by its address, which stays for the run.
template <int dim>
double Place<dim>::sample(const Expression &formula, unsigned q) const
{
  if (const std::optional<double> constant = formula.constant())
    return *constant;
  if (!sampled.contains(&formula))
  {
    if (depends_on_fields(formula))
      throw InputError("this application's integrals take no formula that depends on the fields, "
                       "as " +
                       formula.to_string() + " does");
    sampled.emplace(&formula, Sampled{Program({formula})});
  }
  auto &[program, last_visit, values] = sampled.at(&formula);
  if (std::exchange(last_visit, visit) != visit)
  {
    const std::size_t n = fe_values->n_quadrature_points;
    const bool has_normals = (fe_values->get_update_flags() & dealii::update_normal_vectors) != 0;
    variables.assign((2 * dim + 1) * n, cell->material_id());
    program.set_points(n);
    program.set(Variable::material, &variables[2 * dim * n]);
    for (std::size_t a = 0; a < dim; ++a)
    {
      for (std::size_t k = 0; k < n; ++k)
      {
        variables[a * n + k] = fe_values->quadrature_point(k)[a];
        variables[(dim + a) * n + k] = has_normals ? fe_values->normal_vector(k)[a] : 0;
      }
      program.set(coordinate(a), &variables[a * n]);
      program.set(normal(a), &variables[(dim + a) * n]);
    }
    program.set_time(now);
    program.run();
    values.assign(program.output(0), program.output(0) + n);
  }
  return values[q];
}

template <int dim>
std::shared_ptr<const Elements>
SiteLoop<dim>::elements(std::unique_ptr<const dealii::FiniteElement<dim>> element,
                        bool has_face_terms, const WeakForm &form, bool has_simplices)
{
  if (element->n_components() != form.n_fields())
    throw std::logic_error(fmt::format("{} needs {} fields, but the application declares {}.",
                                       element->get_name(), element->n_components(),
                                       form.n_fields()));
  if (element->reference_cell().is_hyper_cube() == has_simplices)
    throw InputError(fmt::format("the element {} needs Mesh/Simplices = {}", element->get_name(),
                                 !has_simplices));
  return std::make_shared<CheckedElements<dim>>(std::move(element), has_face_terms);
}

template <int dim>
std::shared_ptr<Integrals> SiteLoop<dim>::integrals(const WeakForm &form, const Dofs &dofs,
                                                    unsigned n_points,
                                                    const std::set<unsigned> *only_parts) const
{
  return std::make_shared<SiteIntegrals<dim>>(
      *this, form, dynamic_cast<const DealiiDofs<dim> &>(dofs), n_points, only_parts);
}

template class Place<1>;
template class Place<2>;
template class Place<3>;
template struct SiteLoop<1>;
template struct SiteLoop<2>;
template struct SiteLoop<3>;
} // namespace slabfem::fe
