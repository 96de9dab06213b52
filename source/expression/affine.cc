#include <slabfem/expression/expression.h>

namespace slabfem
{
bool is_affine(const Expression &expression, Variable variable)
{
  return !expression.may_jump_in(variable) && !expression.derivative(variable).depends_on(variable);
}
} // namespace slabfem
