// Heat conduction and reaction-diffusion.
#include <slabfem/run/run.h>

using namespace slabfem;

class Parabolic : public Equation
{
public:
  Parabolic()
      : Equation({.name = "parabolic",
                  .formula = "u_t − ∇·(a∇u) + r = f",
                  .methods = {SpaceMethod::finite_volume, SpaceMethod::split_mixed}})
  {
  }

private:
  Diffusion a{*this};
  Reaction r{*this};

  Terms terms() const override { return mass(u_t) + diffusion(u, a) + reaction(r); }
};

int main(int argc, char **argv)
{
  return slabfem::run<Parabolic>(argc, argv);
}
