// Fisher's equation: a population that spreads, and grows until it fills its habitat.
#include <slabfem/run/run.h>

using namespace slabfem;

class Fisher : public Equation
{
public:
  Fisher() : Equation({.name = "fisher", .formula = "u_t − ∇·(a∇u) − ρu(1 − u) = f"}) {}

private:
  Diffusion a{*this};
  Coefficient rho{*this, "Growth rate", "1", "ρ, the growth of a small population."};

  Terms terms() const override { return mass(u_t) + diffusion(u, a) + reaction(rho * u * (u - 1)); }
};

int main(int argc, char **argv)
{
  return slabfem::run<Fisher>(argc, argv);
}
