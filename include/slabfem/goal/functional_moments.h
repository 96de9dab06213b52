// The derivatives of integrals and point values in the fields, as moments against the nodal basis
// of a CellField. They need only the cells, so they serve every element. Nothing here communicates
// but `add_at_point`.
#pragma once

#include <slabfem/expression/symbols.h>
#include <slabfem/space/cell_patch.h>

#include <set>

namespace slabfem
{
/// A formula's derivatives in its symbols.
struct Slopes
{
  explicit Slopes(const Expression &formula);

  Expression formula;
  std::vector<FieldSymbol> symbols;
  /// One for each symbol; and the symbols that they need.
  std::vector<Expression> derivatives;
  std::vector<FieldSymbol> inputs;
  Program program;
};

class FunctionalMoments
{
public:
  /// By field and order of time derivative: a polynomial of the one degree at each of the times.
  using AtTimes = std::map<std::pair<unsigned, unsigned>, std::vector<CellField>>;

  FunctionalMoments(std::shared_ptr<const Cells> cells, unsigned degree, unsigned n_points,
                    double weight_exponent, std::vector<double> times);

  /// These add to `moments`, for each time with its factor. `fields` must hold the slopes' inputs,
  /// and `moments` their symbols.
  void add_on_cells(Slopes &slopes);
  void add_at_point(Slopes &slopes, const Point &point);
  /// The integrand is multiplied by `weight`, if there is one.
  void add_on_part(Slopes &slopes, unsigned part, const CellField *weight = nullptr);

  AtTimes fields, moments;
  std::vector<double> factors;

private:
  void add_on_patch(Slopes &slopes, unsigned cell, const CellPatch &patch, const PatchBasis &basis,
                    const std::vector<double> &weights);
  /// What the plain rule misses where a formula without gradients jumps or peaks.
  void add_cuts(Slopes &slopes, const std::set<unsigned> &parts);
  double *on_cell(AtTimes &all, const FieldSymbol &symbol, unsigned time, unsigned cell) const;

  std::shared_ptr<const Cells> cells;
  unsigned degree, n_nodes;
  Rule gauss;
  double weight_exponent;
  std::vector<double> times, materials;
};
} // namespace slabfem
