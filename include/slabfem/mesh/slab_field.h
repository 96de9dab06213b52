// A field over one slab, in the form that norms, pictures and probes read for every method.
#pragma once

#include <slabfem/expression/expression.h>
#include <slabfem/mesh/cells.h>

#include <string>
#include <vector>

namespace slabfem
{
/// A polynomial in time of cell-wise polynomials in space.
struct SlabField
{
  /// `u` comes first; others are `p`, `w`, `flux`, `superclose`, `postprocessed`.
  std::string name;
  /// What each component's error is measured against. Empty: no error is measured.
  std::vector<Expression> exact;
  /// Whether it is shown in pictures and probes.
  bool is_written = true;
  /// Distinct times in the unit slab, and the field at each. One time: constant.
  std::vector<double> times;
  std::vector<CellField> snapshots;

  /// The Lagrange interpolant of the snapshots.
  CellField at(double unit_time) const;
};
} // namespace slabfem
