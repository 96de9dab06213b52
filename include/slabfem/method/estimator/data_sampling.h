// How the estimator looks at sources and initial data: on other points than the solver does, and on
// many more in large cells, so that a narrow feature is seen before the mesh resolves it.
#pragma once

#include <slabfem/method/estimator/solved_slab.h>

namespace slabfem
{
/// For each cell, the number of Gauss points an axis. There are three different ones at most.
/// Collective.
std::vector<unsigned> sampling_points(const Cells &cells, unsigned least);

/// One of a problem's sources or fluxes, tested in time on one slab.
class TestedDatum
{
public:
  TestedDatum(const SolvedSlab &solved, CompiledData::Entry &entry);

  /// Adds factor times the datum to `values`, indexed [stage][point], at the `n` points that the
  /// entry's program was given.
  void add(double factor, std::size_t n, double *values) const;

  CompiledData::Entry &entry;

private:
  /// Column j · n_outputs + k is for the program's output k at time j.
  TimeSamples samples;
};

/// Gives the program the patch's points and normals. `materials` is its store for the material.
void bind_patch(const CellPatch &patch, unsigned material, std::vector<double> &materials,
                Program &program);
} // namespace slabfem
