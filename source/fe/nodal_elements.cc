#include <slabfem/fe/nodal_elements.h>

#include <slabfem/fe/dealii_dofs.h>

#include <deal.II/base/tensor_product_polynomials.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_raviart_thomas.h>

#include <numeric>

namespace slabfem::fe
{
namespace
{
using Polynomial = dealii::Polynomials::Polynomial<double>;

std::vector<dealii::Point<1>> as_points(const std::vector<double> &coordinates)
{
  return {coordinates.begin(), coordinates.end()};
}

template <int dim>
NodalElement with_nodes(std::unique_ptr<const dealii::FiniteElement<dim>> element)
{
  NodalElement result;
  for (unsigned i = 0; i < element->n_dofs_per_cell(); ++i)
  {
    const dealii::Point<dim> &point = element->get_generalized_support_points().at(i);
    NodalElement::Node &node = result.nodes.emplace_back(NodalElement::Node{from_dealii(point)});
    while (node.component + 1 < element->n_components() &&
           element->shape_value_component(i, point, node.component) < 0.5)
      ++node.component;
  }
  result.elements = std::make_shared<DealiiElements<dim>>(std::move(element), false);
  return result;
}

template <int dim>
NodalElement lagrange_element(const std::vector<double> &axis_nodes, bool is_continuous)
{
  const dealii::Quadrature<1> nodes(as_points(axis_nodes));
  if (is_continuous)
    return with_nodes<dim>(std::make_unique<dealii::FE_Q<dim>>(nodes));
  return with_nodes<dim>(std::make_unique<dealii::FE_DGQArbitraryNodes<dim>>(nodes));
}

constexpr std::array lagrange_elements{lagrange_element<1>, lagrange_element<2>,
                                       lagrange_element<3>};

/// deal.II 9.4 constrains this element on a hanging face as if it were not mapped. Under the Piola
/// map, each child takes only its share of the parent's reference flux.
template <int dim>
class RaviartThomas : public dealii::FE_RaviartThomasNodal<dim>
{
public:
  using dealii::FE_RaviartThomasNodal<dim>::FE_RaviartThomasNodal;

  std::unique_ptr<dealii::FiniteElement<dim>> clone() const override
  {
    return std::make_unique<RaviartThomas>(*this);
  }

  void get_subface_interpolation_matrix(const dealii::FiniteElement<dim> &source, unsigned subface,
                                        dealii::FullMatrix<double> &matrix,
                                        unsigned face) const override
  {
    dealii::FE_RaviartThomasNodal<dim>::get_subface_interpolation_matrix(source, subface, matrix,
                                                                         face);
    const double of_constant = std::reduce(&matrix(0, 0), &matrix(0, 0) + matrix.n());
    matrix /= of_constant * dealii::GeometryInfo<dim>::max_children_per_face;
  }
};

/// The ends' values come first, as deal.II has the vertices before the cell.
enum HermiteFunction : unsigned
{
  left_slope = 2,
  right_slope = 3
};

/// As products of linear factors, which keep their accuracy at high degree.
std::vector<Polynomial> hermite_basis(const std::vector<double> &inner_nodes)
{
  const auto product =
      [](double where_one, std::vector<double> roots, std::initializer_list<double> more_roots)
  {
    roots.insert(roots.end(), more_roots);
    roots.push_back(where_one);
    return Polynomial(as_points(roots), roots.size() - 1);
  };
  const auto slope = [](const Polynomial &polynomial, double x)
  {
    std::vector<double> derivatives(2);
    polynomial.value(x, derivatives);
    return derivatives[1];
  };
  std::vector<Polynomial> basis;
  for (const double end : {0.0, 1.0})
  {
    const double flattening = end + 1 / slope(product(end, inner_nodes, {1 - end, 1 - end}), end);
    basis.push_back(product(end, inner_nodes, {1 - end, 1 - end, flattening}));
  }
  for (const double end : {0.0, 1.0})
  {
    Polynomial &last = basis.emplace_back(product(-1, inner_nodes, {1 - end, 1 - end, end}));
    last *= 1 / slope(last, end);
  }
  for (const double node : inner_nodes)
  {
    std::vector<double> others = inner_nodes;
    std::erase(others, node);
    basis.push_back(product(node, others, {0, 0, 1, 1}));
  }
  return basis;
}

class Hermite : public dealii::FE_Poly<1>
{
public:
  explicit Hermite(const std::vector<Polynomial> &basis)
      : FE_Poly(dealii::TensorProductPolynomials<1>(basis),
                dealii::FiniteElementData<1>({1, static_cast<unsigned>(basis.size() - 2)}, 1,
                                             basis.size() - 1, dealii::FiniteElementData<1>::H1),
                std::vector(basis.size(), false),
                std::vector(basis.size(), dealii::ComponentMask(1, true)))
  {
  }

  std::string get_name() const override { return "Hermite<1>(" + std::to_string(degree) + ")"; }
  std::unique_ptr<dealii::FiniteElement<1>> clone() const override
  {
    return std::make_unique<Hermite>(*this);
  }
};

/// Each cell's left slope follows its neighbour's right one.
class SmoothlyJoined : public DealiiElements<1>
{
public:
  using DealiiElements::DealiiElements;

  std::shared_ptr<const Dofs> distribute(const Mesh &mesh) const override
  {
    const auto dofs = std::make_shared<DealiiDofs<1>>(*this, mesh);
    const std::vector<std::uint64_t> &known = dofs->global_indices;
    std::vector<dealii::types::global_dof_index> global(dofs->dofs_per_cell);
    for (unsigned index = 0; index < dofs->cells->size(); ++index)
    {
      const DealiiDofs<1>::Cell cell = dofs->cell(index);
      if (cell->at_boundary(0))
        continue;
      auto neighbor = cell->neighbor(0);
      while (neighbor->has_children())
        neighbor = neighbor->child(1);
      neighbor->get_dof_indices(global);
      const unsigned master =
          neighbor->is_locally_owned()
              ? global[right_slope] - known[0]
              : std::find(known.begin() + dofs->n_owned, known.end(), global[right_slope]) -
                    known.begin();
      dofs->constraints.push_back(
          {dofs->on_cell(index)[left_slope], {{master, cell->measure() / neighbor->measure()}}});
    }
    return dofs;
  }
};

/// In 2D deal.II orients the lines and not their normals, which on the faces 2 and 3 point to the
/// line's other side.
template <int dim>
std::vector<double> face_signs_in(const Dofs &dofs)
{
  const DealiiMesh<dim> &mesh = dynamic_cast<const DealiiDofs<dim> &>(dofs).mesh;
  std::vector<double> signs;
  for (unsigned cell = 0; cell < dofs.cells->size(); ++cell)
    for (unsigned face = 0; face < 2 * dim; ++face)
      signs.push_back(mesh.cell(cell)->face_orientation(face) != (dim == 2 && face >= 2) ? 1 : -1);
  return signs;
}
} // namespace

NodalElement NodalElement::continuous(unsigned dim, const std::vector<double> &axis_nodes)
{
  return lagrange_elements.at(dim - 1)(axis_nodes, true);
}

NodalElement NodalElement::discontinuous(unsigned dim, const std::vector<double> &axis_nodes)
{
  return lagrange_elements.at(dim - 1)(axis_nodes, false);
}

NodalElement NodalElement::raviart_thomas(unsigned dim, unsigned degree)
{
  NodalElement result = dim == 1   ? continuous(1, lobatto_rule(degree + 2).points)
                        : dim == 2 ? with_nodes<2>(std::make_unique<RaviartThomas<2>>(degree))
                                   : with_nodes<3>(std::make_unique<RaviartThomas<3>>(degree));
  result.is_flux = true;
  // deal.II's constraints and orientations count along z and then x on the faces 2 and 3, but in
  // version 9.4 this element has its shape functions there in the other order.
  const unsigned n_on_face = power(degree + 1, dim - 1);
  for (unsigned i = 2 * n_on_face; dim == 3 && i < 4 * n_on_face; ++i)
  {
    const Point &on_first_face = result.nodes[i % n_on_face].point;
    result.nodes[i].point[2] = on_first_face[1];
    result.nodes[i].point[0] = on_first_face[2];
  }
  return result;
}

NodalElement NodalElement::hermite(unsigned degree)
{
  const std::vector<double> inner_nodes = gauss_rule(degree - 3).points;
  NodalElement result{std::make_shared<SmoothlyJoined>(
                          std::make_unique<Hermite>(hermite_basis(inner_nodes)), false),
                      {{{0}, 0, 0}, {{1}, 0, 0}, {{0}, 0, 1}, {{1}, 0, 1}}};
  for (const double node : inner_nodes)
    result.nodes.push_back({{node}});
  return result;
}

std::vector<double> face_signs(const Dofs &dofs)
{
  return std::array{face_signs_in<1>, face_signs_in<2>, face_signs_in<3>}.at(dofs.cells->dim -
                                                                             1)(dofs);
}
} // namespace slabfem::fe
