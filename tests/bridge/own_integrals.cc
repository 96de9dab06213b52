// The Jacobian of an application's integrals against differences, and the factors of its matrix.
#include "../mesh/samples.h"

#include <slabfem/fe/own_discretization.h>
#include <slabfem/input/input.h>

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>

namespace slabfem::test
{
namespace
{
enum class Style
{
  /// Each term has the fields at one point.
  pointwise,
  /// The same, with more values and gradients than one pass has directions.
  rich,
  with_cell_mean,
  with_coefficients
};

/// A saddle point like that of a flow, with a velocity (u, v) and a pressure p.
class Flow : public OwnDiscretization<Flow>
{
public:
  Flow(Style style, bool is_continuous)
      : OwnDiscretization({.name = "flow", .formula = ""}), style(style),
        is_continuous(is_continuous)
  {
  }

  template <int dim>
  requires(dim ==
           2) std::unique_ptr<dealii::FiniteElement<dim>> element(const ElementChoice &choice)
  const
  {
    using System = dealii::FESystem<2>;
    if (choice.simplices)
      return std::make_unique<System>(dealii::FE_SimplexP<2>(2), 2, dealii::FE_SimplexP<2>(1), 1);
    if (is_continuous)
      return std::make_unique<System>(dealii::FE_Q<2>(2), 2, dealii::FE_Q<2>(1), 1);
    return std::make_unique<System>(dealii::FE_DGQ<2>(2), 2, dealii::FE_DGQ<2>(1), 1);
  }

  template <int dim, class Number>
  void cell(Site<dim, Number> &site) const
  {
    ++n_passes;
    const auto &fe = site.values();
    Number factor = 1;
    if (style == Style::with_coefficients)
      factor += site.dof_values()[0] * site.dof_values(1)[1];
    for (unsigned q = 0; q < fe.n_quadrature_points && style == Style::with_cell_mean; ++q)
      factor += site.value(pressure, q) / 9;
    for (const unsigned q : fe.quadrature_point_indices())
    {
      const dealii::Tensor<2, dim, Number> gradient = site.gradient(velocity, q);
      dealii::Tensor<1, dim, Number> force =
          site.rate(velocity, q) + gradient * site.value(velocity, q) * factor;
      if (style == Style::rich)
        force += site.gradient(velocity, q, 1) * site.gradient(pressure, q);
      const Number stress = site.value(pressure, q);
      for (const unsigned i : fe.dof_indices())
        site.residual[i] +=
            (force * fe[velocity].value(i, q) +
             (1 + site.time()) * scalar_product(gradient, fe[velocity].gradient(i, q)) -
             stress * fe[velocity].divergence(i, q) + trace(gradient) * fe[pressure].value(i, q)) *
            fe.JxW(q);
    }
  }

  mutable unsigned n_passes = 0;

private:
  const dealii::FEValuesExtractors::Vector velocity{0};
  const dealii::FEValuesExtractors::Scalar pressure{2};
  Style style;
  bool is_continuous;
  Field u{*this, "u"};
  Field v{*this, "v"};
  Field p{*this, "p"};

  unsigned time_order(const Field &field) const override { return &field == &p ? 0 : 1; }
};

/// A term on faces, for the fields of Flow.
void couple(auto &here, auto &there)
{
  const dealii::FEValuesExtractors::Scalar u(0);
  const dealii::FEValuesExtractors::Scalar p(2);
  for (const unsigned q : here.values().quadrature_point_indices())
    for (auto *side : {&here, &there})
      for (const unsigned i : side->values().dof_indices())
        side->residual[i] += here.value(u, q) * there.gradient(p, q)[1] * there.rate(u, q) *
                             side->values().shape_value(i, q);
}

struct Discrete
{
  Discrete(Flow &flow, const Mesh &mesh, bool simplices = false)
      : input(flow, CommandLine{},
              [&](const std::filesystem::path &)
              { return simplices ? "subsection Mesh\nset Simplices = true\nend\n" : ""; }),
        form(input.form(mesh.boundary_parts())),
        dofs(input.own_integrals()->elements(form, input.settings())->distribute(mesh)),
        integrals(input.own_integrals()->integrals(form, *dofs, 3, nullptr))
  {
  }

  /// The pressure has no rate.
  fe::LocalState state(unsigned seed, double size = 1) const
  {
    fe::LocalState result{dofs->create_vector(), dofs->create_vector(), {}};
    for (unsigned order = 0; order < 2; ++order)
      for (std::size_t k = 0; k < dofs->n_local(); ++k)
        result.at(order)[k] = size * scramble(4 * dofs->global_indices[k] + 2 * seed + order);
    return result;
  }

  Input input;
  WeakForm form;
  std::shared_ptr<const fe::Dofs> dofs;
  std::shared_ptr<fe::Integrals> integrals;
};

/// At two times at once. The integrals are cubic at most.
void expect_true_derivative(const Discrete &discrete, fe::Integrals &integrals)
{
  constexpr double step = 1e-5;
  const std::array times{0.0, 0.5};
  const std::array states{discrete.state(0), discrete.state(0, 2)};
  const fe::LocalState direction = discrete.state(1);
  const auto derivatives = integrals.linearize_all(times, states, false);
  for (unsigned j = 0; j < times.size(); ++j)
  {
    std::array residuals{discrete.dofs->create_vector(), discrete.dofs->create_vector()};
    for (unsigned side = 0; side < 2; ++side)
    {
      fe::LocalState moved = states.at(j);
      for (unsigned order = 0; order < 2; ++order)
        for (std::size_t k = 0; k < moved[0].size(); ++k)
          moved.at(order)[k] += (side == 0 ? step : -step) * direction.at(order)[k];
      integrals.add_residual(times.at(j), moved, residuals.at(side));
    }
    fe::LocalVector product = discrete.dofs->create_vector();
    derivatives[j]->apply(direction, product);
    double miss = 0;
    double size = 0;
    for (std::size_t k = 0; k < product.size(); ++k)
    {
      miss =
          std::max(miss, std::abs(product[k] - (residuals[0][k] - residuals[1][k]) / (2 * step)));
      size = std::max(size, std::abs(product[k]));
    }
    EXPECT_LT(miss, 1e-8 * size);
  }
}

TEST(OwnIntegrals, HaveTheirTrueDerivativeHoweverTheyAreWritten)
{
  const auto mesh = Mesh::create(box(2, 3), 1, Communicator());
  // For each cell and time; the residuals take two more.
  for (const auto &[style, n_passes] : {std::pair{Style::pointwise, 1},
                                        {Style::rich, 2},
                                        {Style::with_cell_mean, 0},
                                        {Style::with_coefficients, 0}})
  {
    SCOPED_TRACE(static_cast<int>(style));
    Flow flow(style, true);
    const Discrete discrete(flow, *mesh);
    expect_true_derivative(discrete, *discrete.integrals);
    if (n_passes > 0)
    {
      EXPECT_EQ(flow.n_passes, 2 * (n_passes + 2) * mesh->cells()->size());
    }
  }
}

TEST(OwnIntegrals, HaveTheirTrueDerivativeOnFaces)
{
  const auto mesh = irregular_mesh(box(2, 3));
  Flow flow(Style::pointwise, false);
  Discrete discrete(flow, *mesh);
  discrete.integrals.reset();
  discrete.dofs =
      fe::SiteLoop<2>::elements(flow.element<2>({}), true, discrete.form, false)->distribute(*mesh);
  const auto nothing = [](auto &) {};
  const auto face = [](auto &here, auto &there) { couple(here, there); };
  const fe::SiteLoop<2> loop{{nothing, {}, face}, {nothing, {}, face}};
  discrete.integrals = loop.integrals(discrete.form, *discrete.dofs, 3, nullptr);
  expect_true_derivative(discrete, *discrete.integrals);
}

/// Only the multifrontal method has single precision, so its error shows that it has served.
TEST(DirectInverse, FactorisesASaddlePointWithoutPivoting)
{
  for (const bool has_simplices : {false, true})
  {
    const auto mesh =
        has_simplices ? irregular_simplices(simplices(box(2, 4))) : irregular_mesh(box(2, 4));
    Flow flow(Style::pointwise, true);
    const Discrete discrete(flow, *mesh, has_simplices);
    const fe::Dofs &dofs = *discrete.dofs;
    const fe::MatrixPattern pattern(dofs, std::vector<bool>(dofs.n_local()));
    const auto derivative = discrete.integrals->linearize(0, discrete.state(0, 0.01), false);
    const fe::Coupling all(3, std::vector(3, true));
    std::vector<double> rows(dofs.n_owned, 1);
    for (const fe::Dofs::Constraint &constraint : dofs.constraints)
      if (constraint.dof < dofs.n_owned)
        rows[constraint.dof] = 0;

    for (const std::complex<double> shift : {std::complex(50.0), {30.0, 40.0}})
      for (const bool is_exact : {false, true})
      {
        const fe::CombinedMatrix matrix({{1.0, &derivative->matrix(pattern, 0, all)},
                                         {shift, &derivative->matrix(pattern, 1, all)}},
                                        rows);
        const std::size_t width = matrix.is_complex ? 2 : 1;
        std::vector<double> x(width * dofs.n_owned), b = x, solution = x;
        for (std::size_t k = 0; k < x.size(); ++k)
          x[k] = 1e-60 * rows[k / width] * scramble(k);
        matrix.apply(x.data(), b.data());
        fe::direct_inverse(matrix, is_exact)->apply(b.data(), solution.data());
        double error = 0;
        for (std::size_t k = 0; k < x.size(); ++k)
          error = std::max(error, 1e60 * std::abs(solution[k] - x[k]));
        error = mesh->cells()->communicator.max(error);
        EXPECT_LT(error, is_exact ? 1e-7 : 0.1);
        EXPECT_TRUE(is_exact || error > 1e-8) << error;
      }
  }
}
} // namespace
} // namespace slabfem::test
