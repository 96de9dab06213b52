// What an application's integrals get: one cell, or one cell's side of a face, at one time.
#pragma once

#include <slabfem/expression/program.h>
#include <slabfem/fe/dofs.h>
#include <slabfem/form/weak_form.h>
#include <slabfem/input/coefficient.h>

#include <deal.II/fe/fe_values.h>

namespace slabfem::fe
{
/// All of a Site that does not depend on the solution.
template <int dim>
class Place
{
public:
  /// The form must outlive it.
  explicit Place(const WeakForm &form) : form(form) {}

  /// FEValues on a cell; FEFaceValues or FESubfaceValues on a face. It has values, gradients,
  /// quadrature points and JxW, and on a face the normals, which point out of this cell.
  const dealii::FEValuesBase<dim> &values() const { return *fe_values; }
  double time() const { return now; }

  /// A parameter that does not depend on the fields, at a quadrature point.
  double at(const Coefficient &coefficient, unsigned q, unsigned component = 0) const;

  /// These four are for a face. The cell's volume over the face's area.
  double width() const;
  unsigned boundary_id() const { return cell->face(face)->boundary_id(); }
  /// Whether the parameter file gives the field's value here. The library imposes it on continuous
  /// scalar elements; on others, the integrals do.
  bool is_dirichlet(unsigned field = 0) const { return condition(field).is_dirichlet; }
  /// That value, or else the Neumann value.
  double boundary_value(unsigned q, unsigned field = 0) const;

  /// For the library: after `values` has been initialised on the cell or its face.
  void move_to(const dealii::FEValuesBase<dim> &values, unsigned face_number);
  void set_time(double t);

private:
  struct Sampled
  {
    Program program;
    std::uint64_t visit = 0;
    std::vector<double> values{};
  };

  const FieldCondition &condition(unsigned field) const;
  double sample(const Expression &formula, unsigned q) const;

  const WeakForm &form;
  const dealii::FEValuesBase<dim> *fe_values = nullptr;
  typename dealii::Triangulation<dim>::cell_iterator cell;
  unsigned face = 0;
  double now = 0;
  std::uint64_t visit = 0;
  mutable std::map<const Expression *, Sampled> sampled;
  mutable std::vector<double> variables;
};

/// The solution on a site, as the library supplies it.
template <class Number>
class SiteSolution
{
public:
  virtual ~SiteSolution() = default;

  /// Of a field's time derivative of that order. Component 0 is the value, and the others are the
  /// gradient's.
  virtual Number at(unsigned field, unsigned order, unsigned component, unsigned q) = 0;
  virtual const std::vector<Number> &coefficients(unsigned order) = 0;
};

/// `Number` is double for the residual, and a type of Sacado's for the Jacobian.
template <int dim, class Number>
class Site : public Place<dim>
{
public:
  using Scalar = dealii::FEValuesExtractors::Scalar;
  using Vector = dealii::FEValuesExtractors::Vector;

  /// The arguments must outlive it.
  Site(const WeakForm &form, SiteSolution<Number> &solution) : Place<dim>(form), solution(solution)
  {
  }

  /// The solution at a quadrature point; or its first or second derivative in time.
  Number value(Scalar field, unsigned q, unsigned time_derivative = 0)
  {
    return solution.at(field.component, time_derivative, 0, q);
  }

  dealii::Tensor<1, dim, Number> gradient(Scalar field, unsigned q, unsigned time_derivative = 0)
  {
    dealii::Tensor<1, dim, Number> result;
    for (int a = 0; a < dim; ++a)
      result[a] = solution.at(field.component, time_derivative, 1 + a, q);
    return result;
  }

  dealii::Tensor<1, dim, Number> value(Vector field, unsigned q, unsigned time_derivative = 0)
  {
    dealii::Tensor<1, dim, Number> result;
    for (int a = 0; a < dim; ++a)
      result[a] = value(Scalar(field.first_vector_component + a), q, time_derivative);
    return result;
  }

  /// Entry [a][b] is the derivative of component a along axis b.
  dealii::Tensor<2, dim, Number> gradient(Vector field, unsigned q, unsigned time_derivative = 0)
  {
    dealii::Tensor<2, dim, Number> result;
    for (int a = 0; a < dim; ++a)
      result[a] = gradient(Scalar(field.first_vector_component + a), q, time_derivative);
    return result;
  }

  template <class Extractor>
  auto rate(Extractor field, unsigned q)
  {
    return value(field, q, 1);
  }

  /// The factors of the shape functions, for what the functions above do not give.
  const std::vector<Number> &dof_values(unsigned time_derivative = 0)
  {
    return solution.coefficients(time_derivative);
  }

  /// By shape function; the integrals are added to it.
  std::vector<Number> residual;

private:
  SiteSolution<Number> &solution;
};
} // namespace slabfem::fe
