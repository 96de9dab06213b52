// Recognises growth towards a singularity in finite time. No tolerance can be met there, and trying
// to would refine mesh and step without end.
#pragma once

#include <slabfem/base/record.h>
#include <slabfem/time/time_scheme.h>

namespace slabfem
{
class BlowUpWatch
{
public:
  /// The settings must outlive it.
  explicit BlowUpWatch(const TimeSettings &settings) : settings(settings) {}

  /// With the norm of the solution at the end of each accepted slab.
  void observe(const Slab &slab, double size);

  /// The solution has grown ever faster, as towards a pole before the end of the run.
  bool is_running_away() const;
  /// Throws a RunError if that has gone on beyond doubt.
  void check() const;

  void save(Record &record) const;
  void load(const Record &record);

private:
  void follow_rate();
  /// Whether the size and the rate have grown enough, and their trend ends before the run does.
  bool is_suspect() const;

  const TimeSettings &settings;
  double last_size = 0;
  /// Of the size's logarithm.
  double rate = 0;
  /// The size and the rate when the fast growth began, and its slabs so far.
  double first_size = 0;
  double first_rate = 0;
  double n_slabs = 0;
  /// The middles of the first of those slabs, and of the last.
  double first_time = 0;
  double last_time = 0;

  /// Before a pole, the rate doubles in ever shorter times. When a fast part emerges from a large
  /// slow one, the rate rises too, but not so.
  struct Doubling
  {
    /// At the end of the last doubling, and the slope of the rate's logarithm in it.
    double time = 0;
    double rate = 0;
    double slope = 0;
    /// In a row, each quicker than the one before.
    double n_quicker = 0;
  };
  Doubling doubling;
};
} // namespace slabfem
