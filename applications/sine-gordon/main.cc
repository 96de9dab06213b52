// Solitons, as in a long Josephson junction.
#include <slabfem/run/run.h>

using namespace slabfem;

class SineGordon : public Equation
{
public:
  SineGordon() : Equation({.name = "sine-gordon", .formula = "u_tt + αu_t − ∇·(a∇u) + β sin u = f"})
  {
  }

private:
  Stiffness a{*this};
  Damping alpha{*this};
  Coefficient beta{*this, "Coupling", "1", "β, the strength of sin u."};

  Terms terms() const override
  {
    return mass(u_tt) + mass(u_t, alpha) + diffusion(u, a) + reaction(beta * sin(u));
  }
};

int main(int argc, char **argv)
{
  return slabfem::run<SineGordon>(argc, argv);
}
