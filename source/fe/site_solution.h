// The solution at the quadrature points of a cell, or of a cell's side of a face.
#pragma once

#include <slabfem/fe/integrals.h>
#include <slabfem/fe/site.h>

namespace slabfem::fe
{
/// What FEValues has of each field's shape functions.
struct SiteShapes
{
  struct Field
  {
    /// By function: its values by point, and its gradients by point and axis.
    std::vector<std::array<const double *, 2>> rows;
    /// What the rows point to, for an element that is not scalar.
    std::vector<double> copies;
  };

  std::vector<Field> fields;
  unsigned n_points = 0;
  /// Changes with the site.
  std::uint64_t visit = 0;
};

/// In such a row, or in a sum of them. Component 0 is the value, and the others are the gradient's.
constexpr unsigned place_in_row(unsigned dim, unsigned component, unsigned q)
{
  return component == 0 ? q : q * dim + component - 1;
}

/// It evaluates what is asked for, at all points at once.
class PlainSolution final : public SiteSolution<double>
{
public:
  /// The elements and the shapes must outlive it.
  PlainSolution(const WeakForm &form, const Elements &elements, const SiteShapes &shapes);

  /// After each change of the shapes too. The orders that the state lacks are zero.
  void set(const LocalState &state, std::span<const unsigned> indices);

  double at(unsigned field, unsigned order, unsigned component, unsigned q) override;
  const std::vector<double> &coefficients(unsigned order) override { return local.at(order); }

private:
  void evaluate(unsigned field, unsigned order, unsigned kind, std::vector<double> &sum) const;

  const Elements &elements;
  const SiteShapes &shapes;
  /// By field, its highest time derivative; 2 if the run is steady, as all are then zero.
  std::vector<unsigned> orders;
  LocalState local;
  /// By field and order, the values and the gradients; empty until they are asked for.
  std::vector<std::array<std::array<std::vector<double>, 2>, 3>> sums;
};
} // namespace slabfem::fe
