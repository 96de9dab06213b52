// The multifrontal factors of the cell matrices of a Space.
#pragma once

#include <slabfem/solver/cell_matrices.h>
#include <slabfem/solver/frontal_tree.h>

namespace slabfem
{
/// Constructing, factorising and solving need all ranks.
class Multifrontal
{
public:
  /// About the `work` for all unknowns of a space, on the rank that has most.
  static double estimate_work(const Space &space, Structure structure);

  /// Only plans the elimination. The space must outlive it. Several fields need the general
  /// structure.
  Multifrontal(CellUnknowns cell_unknowns, Structure structure, unsigned n_fields = 1);

  /// What factorising takes on this rank, in complex multiplications.
  double work() const;
  /// Of the unknowns that it solves for.
  const std::vector<unsigned> &owned_unknowns() const { return tree.owned_unknowns(); }
  /// With a symmetric structure, of their symmetric parts.
  void factorise(const CellMatrices &matrices) { factorise({&matrices, 1}); }
  /// With a block for each pair of fields, row by row.
  void factorise(std::span<const CellMatrices> blocks);

  /// step = −A⁻¹ defect on the factorised unknowns, and zero elsewhere.
  void solve(const ComplexVector &defect, ComplexVector &step) { solve({&defect, 1}, {&step, 1}); }
  void solve(std::span<const ComplexVector> defects, std::span<ComplexVector> steps);

private:
  void add_cell(unsigned cell, std::span<const CellMatrices> blocks,
                std::span<const unsigned> places, FrontalMatrix &matrix);

  CellUnknowns unknowns;
  unsigned n_fields;
  FrontalTree tree;
  std::vector<Complex> nodal, summand;
  std::vector<unsigned> rows, columns;
};
} // namespace slabfem
