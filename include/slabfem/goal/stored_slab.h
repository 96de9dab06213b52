// An accepted slab as the backward sweep needs it, in the form of a CellArchive's entry.
#pragma once

#include <slabfem/goal/cell_archive.h>
#include <slabfem/mesh/slab_field.h>
#include <slabfem/slab/state_layout.h>
#include <slabfem/time/time_scheme.h>

namespace slabfem
{
struct StoredSlab
{
  Slab slab;
  /// Its share of the goal.
  double value = 0;
  /// One for each entry of the layout, all of the highest degree and at the same times.
  std::vector<SlabField> fields;
  /// The state from which it started, on its own cells, with the history. Algebraic fields are 0.
  std::vector<CellField> start;
  /// Whether the slab before may have had another mesh.
  bool has_new_mesh = true;

  /// `all` and `named` are what Method::fields and Method::start_fields give.
  static StoredSlab of(const StateLayout &layout, unsigned dim, const Slab &slab, double value,
                       const std::vector<SlabField> &all,
                       const std::map<std::string, CellField> &named);
  CellArchive::Entry packed(const Cells &cells) const;
  static StoredSlab unpacked(const WeakForm &form, const Cells &cells,
                             const CellArchive::Entry &entry);

  std::map<std::string, CellField> named_start(const StateLayout &layout) const;
};

/// Scalar fields of one degree, cell after cell; and back.
CellArchive::Entry interleaved(const Cells &cells, const std::vector<const CellField *> &fields);
std::vector<CellField> separated(const Cells &cells, const CellArchive::Entry &entry,
                                 unsigned degree);
} // namespace slabfem
