#include "mapping.h"

#include <slabfem/bridge/dealii_mesh.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>

namespace slabfem
{
namespace
{
/// `Base` is MappingQ or MappingFE.
template <int dim, class Base>
class CurvedMapping : public Base
{
public:
  explicit CurvedMapping(CellShapes shapes) : CurvedMapping(shapes.cells.mapping_degree, nullptr)
  {
    const auto own = std::make_shared<SupportPoints>();
    own->places = std::move(shapes.places);
    own->points.reserve(shapes.cells.size() * unit_support_points().size());
    for (unsigned cell = 0; cell < shapes.cells.size(); ++cell)
      for (const dealii::Point<dim> &point : unit_support_points())
        own->points.push_back(to_dealii<dim>(
            shapes.cells.position(cell, shapes.frames[cell].to_cells(from_dealii(point)))));
    support = own;
  }

  struct SupportPoints
  {
    /// As in CellShapes.
    std::vector<unsigned> places;
    /// Those of one cell after another.
    std::vector<dealii::Point<dim>> points;
  };

  CurvedMapping(unsigned degree, std::shared_ptr<const SupportPoints> support)
      : Base(argument(degree)), support(std::move(support))
  {
  }

  /// Anew, as a copy of a MappingQ lacks its unit support points.
  std::unique_ptr<dealii::Mapping<dim>> clone() const override
  {
    return std::make_unique<CurvedMapping>(this->get_degree(), support);
  }

private:
  static auto argument(unsigned degree)
  {
    if constexpr (std::is_same_v<Base, dealii::MappingQ<dim>>)
      return degree;
    else
      return dealii::FE_SimplexP<dim>(degree);
  }

  std::vector<dealii::Point<dim>> compute_mapping_support_points(
      const typename dealii::Triangulation<dim>::cell_iterator &cell) const override
  {
    const unsigned place =
        cell->is_active() ? support->places[cell->active_cell_index()] : CellShapes::none;
    if (place == CellShapes::none)
      return Base::compute_mapping_support_points(cell);
    const std::size_t n = unit_support_points().size();
    const dealii::Point<dim> *first = &support->points[place * n];
    return {first, first + n};
  }

  const std::vector<dealii::Point<dim>> &unit_support_points() const
  {
    if constexpr (std::is_same_v<Base, dealii::MappingQ<dim>>)
      return this->unit_cell_support_points;
    else
      return this->fe->get_unit_support_points();
  }

  std::shared_ptr<const SupportPoints> support;
};
} // namespace

template <int dim>
std::unique_ptr<dealii::Mapping<dim>> make_mapping(CellShapes shapes, bool has_simplices)
{
  const unsigned degree = shapes.cells.mapping_degree;
  if (shapes.cells.cartesian)
    return std::make_unique<dealii::MappingCartesian<dim>>();
  if (degree == 1 && has_simplices)
    return std::make_unique<dealii::MappingFE<dim>>(dealii::FE_SimplexP<dim>(1));
  if (degree == 1)
    return std::make_unique<dealii::MappingQ<dim>>(1);
  if constexpr (dim > 1)
    if (has_simplices)
      return std::make_unique<CurvedMapping<dim, dealii::MappingFE<dim>>>(std::move(shapes));
  return std::make_unique<CurvedMapping<dim, dealii::MappingQ<dim>>>(std::move(shapes));
}

template std::unique_ptr<dealii::Mapping<1>> make_mapping<1>(CellShapes, bool);
template std::unique_ptr<dealii::Mapping<2>> make_mapping<2>(CellShapes, bool);
template std::unique_ptr<dealii::Mapping<3>> make_mapping<3>(CellShapes, bool);
} // namespace slabfem
