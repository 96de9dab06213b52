// Diffusion with cylindrical or spherical symmetry, where x is the radius.
#include <slabfem/run/run.h>

using namespace slabfem;

class SingularParabolic : public Equation
{
public:
  SingularParabolic()
      : Equation({.name = "singular-parabolic", .formula = "u_t − x^−σ ∇·(x^σ a∇u) + r = f"})
  {
  }

private:
  Diffusion a{*this};
  Coefficient sigma{*this,
                    "Exponent",
                    "1",
                    "σ, of the weight x^σ: 1 for a cylinder, 2 for a sphere.",
                    {Dependence::constant, Sign::non_negative}};
  Reaction r{*this};

  Terms terms() const override
  {
    return mass(u_t) + diffusion(u, a) + reaction(r) + radial_weight(sigma);
  }
};

int main(int argc, char **argv)
{
  return slabfem::run<SingularParabolic>(argc, argv);
}
