// Fourth-order diffusion, such as the extended Fisher-Kolmogorov equation.
#include <slabfem/run/run.h>

using namespace slabfem;

class FourthOrder : public Equation
{
public:
  FourthOrder() : Equation({.name = "fourth-order", .formula = "u_t + κΔ²u − ∇·(a∇u) + r = f"}) {}

private:
  Coefficient kappa{
      *this, "Rigidity", "1", "κ, the weight of Δ²u.", {Dependence::constant, Sign::positive}};
  Coefficient a{*this,
                "Diffusion",
                "0",
                "a, the diffusivity; a negative one forms patterns.",
                {Dependence::solution, Sign::any}};
  Reaction r{*this};

  Terms terms() const override
  {
    return mass(u_t) + biharmonic(kappa) + diffusion(u, a) + reaction(r);
  }
};

int main(int argc, char **argv)
{
  return slabfem::run<FourthOrder>(argc, argv);
}
