// Pseudo-parabolic diffusion, as of a fluid in fissured rock.
#include <slabfem/run/run.h>

using namespace slabfem;

class Sobolev : public Equation
{
public:
  Sobolev() : Equation({.name = "sobolev", .formula = "u_t − ∇·(μ∇u_t + a∇u) + r = f"}) {}

private:
  Diffusion a{*this};
  Coefficient mu{*this,
                 "Dispersion",
                 "1",
                 "μ, the weight of ∇u_t in the flux.",
                 {Dependence::solution, Sign::non_negative}};
  Reaction r{*this};

  Terms terms() const override
  {
    return mass(u_t) + diffusion(u_t, mu) + diffusion(u, a) + reaction(r);
  }
};

int main(int argc, char **argv)
{
  return slabfem::run<Sobolev>(argc, argv);
}
