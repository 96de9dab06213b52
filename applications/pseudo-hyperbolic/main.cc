// Waves with viscous damping, as in a Kelvin-Voigt solid.
#include <slabfem/run/run.h>

using namespace slabfem;

class PseudoHyperbolic : public Equation
{
public:
  PseudoHyperbolic()
      : Equation({.name = "pseudo-hyperbolic",
                  .formula = "u_tt + αu_t − ∇·(a∇u + δ∇u_t) + r = f",
                  .methods = {SpaceMethod::split_mixed}})
  {
  }

private:
  Stiffness a{*this};
  Damping alpha{*this};
  Viscosity delta{*this};
  Reaction r{*this};

  Terms terms() const override
  {
    return mass(u_tt) + mass(u_t, alpha) + diffusion(u, a) + diffusion(u_t, delta) + reaction(r);
  }
};

int main(int argc, char **argv)
{
  return slabfem::run<PseudoHyperbolic>(argc, argv);
}
