// Linear and nonlinear waves without damping.
#include <slabfem/run/run.h>

using namespace slabfem;

class Wave : public Equation
{
public:
  Wave() : Equation({.name = "wave", .formula = "u_tt − ∇·(a∇u) + r = f"}) {}

private:
  Stiffness a{*this};
  Reaction r{*this};

  Terms terms() const override { return mass(u_tt) + diffusion(u, a) + reaction(r); }
};

int main(int argc, char **argv)
{
  return slabfem::run<Wave>(argc, argv);
}
