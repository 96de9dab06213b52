// All that an application includes: its equation's base class, and the whole program around it.
#pragma once

#include <slabfem/input/equation.h>

namespace slabfem
{
/// Does what the command line asks, and returns the exit status: 0 done, 1 the run failed, 2 bad
/// input or usage. It starts and ends MPI, so a program calls it once.
int run(Equation &equation, int argc, char **argv);

template <class E>
int run(int argc, char **argv)
{
  E equation;
  return run(equation, argc, argv);
}
} // namespace slabfem
