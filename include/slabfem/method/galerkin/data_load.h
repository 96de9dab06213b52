// The source and the boundary fluxes, integrated against the test functions in space and time.
#pragma once

#include <slabfem/method/galerkin/stencil.h>
#include <slabfem/space/boundary_quadrature.h>
#include <slabfem/space/cell_kernel.h>
#include <slabfem/space/coefficient.h>
#include <slabfem/space/cut_cells.h>
#include <slabfem/time/memory_kernel.h>

namespace slabfem
{
/// A typed function, compiled once for a run.
struct CompiledDatum
{
  CompiledDatum(const Expression &expression, const TimeSettings &time, bool may_separate);

  /// If it is a short sum of products g(t) h(x), these are the g, and the program gives the h.
  std::vector<Expression> time_factors;
  Program program;
  SmoothnessTest smoothness;
};

/// Time × factor.
Matrix values_of(const std::vector<Expression> &time_factors, const std::vector<double> &times);

/// At the `n` points that the program was given, adds to row i of `values` the factor times
/// Σ weights(i, j · n_outputs + k) · (output k at time j).
void add_samples(Program &program, const TimeSamples &samples, double factor, std::size_t n,
                 double *values);

/// All of a problem's sources and fluxes.
struct CompiledData
{
  struct Entry
  {
    /// A boundary part, or none for the cells.
    std::optional<unsigned> part;
    /// Whether it is convolved with the memory kernel.
    bool is_convolved = false;
    /// Whether it belongs to the equation for w.
    bool is_auxiliary = false;
    CompiledDatum datum;
  };

  CompiledData(const Problem &problem, const Settings &settings);

  std::vector<Entry> entries;
  double start;
  /// Whether cells in which the data are not smooth get a composite rule. An error estimate cannot
  /// see what the Gauss rule misses there.
  bool splits_cells;
};

/// On one mesh. The space and the data must outlive it.
class DataLoad
{
public:
  DataLoad(const Space &space, CompiledData &data, unsigned points_per_axis,
           double weight_exponent);

  /// Before `integrate`, so that all rules in time for one slab see the same rule in space.
  void set_slab(double start, double end);
  /// Those of the slab.
  const std::vector<CutCell> &cut_cells(const CompiledData::Entry &entry) { return cuts[&entry]; }

  /// The stages of u's equation, or of w's. Throws a RunError if they are not finite.
  /// `kernel` is needed for convolved data. `streamline` is sampled on this load's points.
  BlockVector integrate(const TimeSamples &samples, bool auxiliary, const MemoryKernel *kernel,
                        const std::optional<SampledCoefficient> &streamline);

  /// The samples of a datum that give those of its convolution with the kernel.
  TimeSamples convolve(const TimeSamples &samples, CompiledData::Entry &entry,
                       const MemoryKernel &memory);

private:
  void add_cells(Program &program, const TimeSamples &samples,
                 const std::optional<SampledCoefficient> &streamline, BlockVector &result);
  void add_faces(unsigned part, Program &program, const TimeSamples &samples, BlockVector &result);
  /// Replaces the Gauss rule by the composite one.
  void correct_cut_cells(CompiledData::Entry &entry, const TimeSamples &samples,
                         BlockVector &result);
  const BoundaryQuadrature &faces_of(unsigned part);

  const Space &space;
  CompiledData &data;
  CellKernel kernel;
  std::map<unsigned, BoundaryQuadrature> faces;
  std::map<const CompiledData::Entry *, std::vector<CutCell>> cuts;
  /// By entry, the integrals of its products' factors in space, not yet condensed.
  std::map<const CompiledData::Entry *, BlockVector> factors;
};
} // namespace slabfem
