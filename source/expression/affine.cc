#include "node.h"

#include <algorithm>

namespace slabfem
{
bool is_affine(const Expression &expression, Variable variable)
{
  const auto switches = [&](const Expression &node)
  {
    return (is_step(operation(node)) && node.depends_on(variable)) ||
           (operation(node) == Operation::select && arguments(node)[0].depends_on(variable));
  };
  const std::vector<Expression> nodes = postorder({&expression, 1});
  return std::none_of(nodes.begin(), nodes.end(), switches) &&
         !expression.derivative(variable).depends_on(variable);
}
} // namespace slabfem
