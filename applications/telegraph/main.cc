// Damped waves, as on a transmission line.
#include <slabfem/run/run.h>

using namespace slabfem;

class Telegraph : public Equation
{
public:
  Telegraph() : Equation({.name = "telegraph", .formula = "u_tt + αu_t − ∇·(a∇u) + βu + r = f"}) {}

private:
  Stiffness a{*this};
  Damping alpha{*this};
  Coefficient beta{*this, "Restoring", "1", "β, the strength of the restoring term."};
  Reaction r{*this};

  Terms terms() const override
  {
    return mass(u_tt) + mass(u_t, alpha) + diffusion(u, a) + mass(u, beta) + reaction(r);
  }
};

int main(int argc, char **argv)
{
  return slabfem::run<Telegraph>(argc, argv);
}
