// Continuous P_3 on triangles and tetrahedra, in which the error of P_2 is estimated. FE_SimplexP
// of deal.II 9.4 ends at degree 2.
//
// An edge has two nodes, and deal.II does not match their order between cells or ranks. So the
// global indices decide: the node with the lower one lies next to the vertex with the lower one.
//
// deal.II 9.4 overruns its tables for nodes on triangular faces. So a tetrahedron counts those
// among its inner nodes, and constraints make its neighbours' equal.
#pragma once

#include <slabfem/fe/dofs.h>

#include <deal.II/base/polynomials_barycentric.h>
#include <deal.II/fe/fe_poly.h>

namespace slabfem::fe
{
/// The vertices of the reference simplex's edges and triangles, in deal.II's order.
inline constexpr std::array<std::array<unsigned, 2>, 6> simplex_edges{
    {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}};
inline constexpr std::array<std::array<unsigned, 3>, 4> simplex_triangles{
    {{0, 1, 2}, {1, 0, 3}, {0, 2, 3}, {2, 1, 3}}};

inline bool is_cubic_simplex(const Elements &elements, const FieldElement &element)
{
  return elements.is_simplex && element.is_continuous &&
         element.functions.size() == (elements.dimension == 2 ? 10 : 20);
}

/// Makes the indices of an edge's inner nodes run from the vertex `from` to the vertex `to`.
template <class Index>
void orient_edge(Index from, Index to, Index &first, Index &second)
{
  if ((from < to) != (first < second))
    std::swap(first, second);
}

/// In deal.II's order: vertices, edges, triangles.
template <int dim>
struct CubicBasis
{
  CubicBasis()
  {
    const auto lambda = dealii::BarycentricPolynomial<dim>::monomial;
    const auto add = [&](const dealii::BarycentricPolynomial<dim> &function,
                         const std::array<unsigned, 3> &vertices)
    {
      functions.push_back(function);
      dealii::Point<dim> &node = nodes.emplace_back();
      for (const unsigned vertex : vertices)
        if (vertex > 0)
          node[vertex - 1] += 1.0 / 3;
    };
    for (unsigned a = 0; a <= dim; ++a)
      add(0.5 * lambda(a) * (3.0 * lambda(a) - 1.0) * (3.0 * lambda(a) - 2.0), {a, a, a});
    for (const auto &[a, b] : std::span(simplex_edges).first(dim * (dim + 1) / 2))
      for (const unsigned near : {a, b})
        add(4.5 * lambda(a) * lambda(b) * (3.0 * lambda(near) - 1.0), {a, b, near});
    for (const auto &[a, b, c] : std::span(simplex_triangles).first((dim - 1) * (dim - 1)))
      add(27.0 * lambda(a) * lambda(b) * lambda(c), {a, b, c});
  }

  std::vector<dealii::BarycentricPolynomial<dim>> functions;
  std::vector<dealii::Point<dim>> nodes;
};

template <int dim>
class CubicSimplex : public dealii::FE_Poly<dim>
{
public:
  CubicSimplex() : CubicSimplex(CubicBasis<dim>()) {}

  std::string get_name() const override { return "CubicSimplex<" + std::to_string(dim) + ">"; }
  std::unique_ptr<dealii::FiniteElement<dim>> clone() const override
  {
    return std::make_unique<CubicSimplex>();
  }

  /// For the half of a triangle's edge.
  void get_subface_interpolation_matrix(const dealii::FiniteElement<dim> &, unsigned half,
                                        dealii::FullMatrix<double> &matrix, unsigned) const override
  {
    constexpr std::array nodes{0.0, 1.0, 1.0 / 3, 2.0 / 3};
    std::array points = nodes;
    for (double &point : points)
      point = (half + point) / 2;
    AssertDimension(matrix.m(), nodes.size());
    matrix.fill(lagrange_values(nodes, points).entries.data());
  }

private:
  static dealii::FiniteElementData<dim> data()
  {
    using Counts = std::vector<unsigned>;
    const Counts nodes_per_object = dim == 2 ? Counts{1, 2, 1} : Counts{1, 2, 0, 4};
    return {nodes_per_object, dealii::ReferenceCells::get_simplex<dim>(), 1, 3,
            dealii::FiniteElementData<dim>::H1};
  }

  explicit CubicSimplex(const CubicBasis<dim> &basis)
      : dealii::FE_Poly<dim>(dealii::BarycentricPolynomials<dim>(basis.functions), data(),
                             std::vector<bool>(basis.nodes.size()),
                             std::vector(basis.nodes.size(), dealii::ComponentMask(1, true)))
  {
    this->unit_support_points = basis.nodes;
    for (std::vector<dealii::Point<dim - 1>> &on_face : this->unit_face_support_points)
    {
      on_face = CubicBasis<dim - 1>().nodes;
      on_face.resize(this->n_dofs_per_face());
    }
  }
};
} // namespace slabfem::fe
