// Formulas in the fields, at the points of a batch of cells.
#pragma once

#include <slabfem/engine/dealii/point_batches.h>

namespace slabfem::general
{
using CellBatch = PointBatches::CellBatch;

/// The values of some symbols.
class SymbolValues
{
public:
  explicit SymbolValues(std::vector<FieldSymbol> symbols);

  fe::Usage usage(unsigned n_fields) const;

  void evaluate(PointBatches &points, const CellBatch &batch, const LocalState &state);
  const Batch *of(const FieldSymbol &symbol) const;

  const std::vector<FieldSymbol> symbols;

private:
  struct Input
  {
    bool needs_value = false;
    bool needs_gradient = false;
    std::vector<Batch> values;
  };
  /// By field and order.
  std::map<std::pair<unsigned, unsigned>, Input> inputs;
  unsigned n_points = 0;
};

class Formulas
{
public:
  explicit Formulas(const std::vector<Expression> &outputs)
      : fields(field_symbols(outputs)), program(outputs)
  {
  }

  /// All but `run`, before which a placeholder may be set.
  void bind(PointBatches &points, const CellBatch &batch, double t, const LocalState &state);
  void evaluate(PointBatches &points, const CellBatch &batch, double t, const LocalState &state)
  {
    bind(points, batch, t, state);
    program.run();
  }
  const Batch *output(unsigned index) const { return batches(program.output(index)); }

  SymbolValues fields;
  Program program;
};

/// The test functions v + τ b·∇v of Brooks and Hughes (1982), on the cells of one rule.
class StreamlineTests
{
public:
  /// `flow` has the outputs of `streamline_formulas`. The points must outlive it.
  StreamlineTests(PointBatches &points, Formulas &flow, double t, const LocalState &state);

  /// Adds τ b (f₀ − ∇·f₁) to f₁.
  void add_to(const CellBatch &batch, Batch *terms);
  /// The transpose: from a test function's values and gradients, the factors of f₀ and f₁.
  void add_transposed(const CellBatch &batch, Batch *tests);
  /// To the moments (f, v) on one cell, by function, adds (f, τ b·∇v) for the f of the field's
  /// space that has them.
  void add_to_moments(unsigned field, unsigned cell, std::vector<double> &moments);

private:
  PointBatches &points;
  /// τ b, indexed [batch][axis][point].
  std::vector<Batch> directions;
  std::vector<Batch> strong;
  /// By cell: its batch and lane.
  std::vector<std::pair<const CellBatch *, unsigned>> places;
  /// By group and field, point × function: from moments to weighted values.
  std::map<std::pair<const PointBatches::Group *, unsigned>, Matrix> to_points;
};
} // namespace slabfem::general
