// Heat conduction in a material with memory.
#include <slabfem/run/run.h>

using namespace slabfem;

class IntegroDifferential : public Equation
{
public:
  IntegroDifferential()
      : Equation({.name = "integro-differential",
                  .formula = "u_t − ∇·(a∇u) − ∫ K(t−τ) ∇·(m∇u(τ)) dτ + r = f"})
  {
  }

private:
  Diffusion a{*this};
  Coefficient kernel{*this,
                     "Kernel",
                     "1",
                     "K, the weight of the past; it may be weakly singular, like s^(-0.5).",
                     {Dependence::lag}};
  Coefficient m{*this, "Memory diffusion", "1",
                "m, the diffusivity in the memory term, taken at the past time τ."};
  Reaction r{*this};

  Terms terms() const override
  {
    return mass(u_t) + diffusion(u, a) + memory(kernel, m) + reaction(r);
  }
};

int main(int argc, char **argv)
{
  return slabfem::run<IntegroDifferential>(argc, argv);
}
