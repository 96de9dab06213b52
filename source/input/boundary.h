// The section `Boundary`: read without a mesh, then applied to the mesh's parts.
#pragma once

#include "part_list.h"

namespace slabfem::input
{
struct BoundaryEntries
{
  /// Dirichlet, Neumann and Robin.
  std::vector<PartEntry> conditions;
  /// Of a fourth-order equation.
  std::vector<PartEntry> negative_laplacian;
  std::vector<PartEntry> normal_derivative;
};

BoundaryEntries read_boundary(Values &values);

struct PartCondition
{
  BoundaryPart part;
  BoundaryCondition condition;
  /// The kind and the values in words, for the log.
  std::string description;
};

/// A condition for each part, with the data that are typed or derived. Throws an InputError.
std::vector<PartCondition> apply_boundary(const BoundaryEntries &entries,
                                          const std::vector<BoundaryPart> &parts,
                                          const Problem &problem, const Parameters &parameters);
} // namespace slabfem::input
