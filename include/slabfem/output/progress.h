// Whole lines that tell how far a run has come. They thin out as it goes on, so that the log of a
// batch job stays short, and appear at least once a minute.
#pragma once

#include <slabfem/output/log.h>
#include <slabfem/output/observer.h>

#include <chrono>

namespace slabfem
{
class Progress : public Observer
{
public:
  Progress(double end_time, Log &log) : end_time(end_time), log(log) {}

  void observe(const AcceptedSlab &accepted) override;

private:
  using Clock = std::chrono::steady_clock;

  double end_time;
  Log &log;
  Clock::time_point began = Clock::now();
  double printed_after = 0;
  /// The first slab's end, and the seconds it took: it holds the set-up, so it does not predict.
  std::optional<std::pair<double, double>> first;
};
} // namespace slabfem
