// σ + ∇u = 0, u_t + ∇·σ = f with Raviart–Thomas and discontinuous elements. It states no equations.
#include <slabfem/fe/own_discretization.h>

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <deal.II/fe/fe_system.h>

using namespace slabfem;

class MixedHeat : public OwnDiscretization<MixedHeat>
{
public:
  MixedHeat() : OwnDiscretization({.name = "mixed-heat", .formula = "σ = −∇u, u_t + ∇·σ = f"}) {}

  template <int dim>
  requires(dim ==
           2) std::unique_ptr<dealii::FiniteElement<dim>> element(const ElementChoice &choice)
  const
  {
    const dealii::FE_DGQ<dim> scalar(choice.degrees[0]);
    if (choice.degrees[1] == choice.degrees[0])
      return std::make_unique<dealii::FESystem<dim>>(
          scalar, 1, dealii::FE_RaviartThomas<dim>(choice.degrees[0]), 1);
    // A flux with a degree of its own takes the nodal element.
    return std::make_unique<dealii::FESystem<dim>>(
        scalar, 1, dealii::FE_RaviartThomasNodal<dim>(choice.degrees[1]), 1);
  }

  template <int dim, class Number>
  void cell(Site<dim, Number> &site) const
  {
    const auto &fe = site.values();
    for (const unsigned q : fe.quadrature_point_indices())
    {
      const Number balance = site.rate(heat, q) + trace(site.gradient(flux, q));
      const Number value = site.value(heat, q);
      const dealii::Tensor<1, dim, Number> sigma = site.value(flux, q);
      for (const unsigned i : fe.dof_indices())
        site.residual[i] += (balance * fe[heat].value(i, q) + sigma * fe[flux].value(i, q) -
                             value * fe[flux].divergence(i, q)) *
                            fe.JxW(q);
    }
  }

  template <int dim, class Number>
  void boundary(Site<dim, Number> &site) const
  {
    const auto &fe = site.values();
    for (const unsigned q : fe.quadrature_point_indices())
      for (const unsigned i : fe.dof_indices())
        site.residual[i] +=
            site.boundary_value(q) * (fe[flux].value(i, q) * fe.normal_vector(q)) * fe.JxW(q);
  }

private:
  Field u{*this, "u"};
  Field a{*this, "a", {.vector_name = "flux"}};
  Field b{*this, "b", {.vector_name = "flux"}};
  const dealii::FEValuesExtractors::Scalar heat{0};
  const dealii::FEValuesExtractors::Vector flux{1};

  unsigned time_order(const Field &field) const override { return &field == &u ? 1 : 0; }
};

int main(int argc, char **argv)
{
  return slabfem::run<MixedHeat>(argc, argv);
}
