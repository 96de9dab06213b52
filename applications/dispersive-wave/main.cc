// Nonlinear waves with dispersion and dissipation, as in a viscoelastic rod.
#include <slabfem/run/run.h>

using namespace slabfem;

class DispersiveWave : public Equation
{
public:
  DispersiveWave()
      : Equation({.name = "dispersive-wave",
                  .formula = "u_tt − ∇·(a∇u + δ∇u_t + μ∇u_tt) = g(u) + f",
                  .schemes = {Scheme::three_level}})
  {
  }

private:
  Stiffness a{*this};
  Viscosity delta{*this};
  Coefficient mu{*this,
                 "Dispersion",
                 "1",
                 "μ, the weight of ∇u_tt in the flux.",
                 {.sign = Sign::non_negative}};
  Coefficient g{*this,
                "Nonlinearity",
                "0",
                "g, on the right-hand side: -u^3 restores.",
                {Dependence::solution}};

  Terms terms() const override
  {
    return mass(u_tt) + diffusion(u, a) + diffusion(u_t, delta) + diffusion(u_tt, mu) +
           reaction(-g);
  }
};

int main(int argc, char **argv)
{
  return slabfem::run<DispersiveWave>(argc, argv);
}
