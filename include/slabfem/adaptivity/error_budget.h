// Shares the squared tolerance out among the slabs. What one slab does not use, later ones get.
#pragma once

#include <slabfem/method/method.h>

namespace slabfem
{
/// Squared errors.
struct Allowance
{
  /// What the control aims at.
  double space = 0;
  double time = 0;
  /// For the avoidable part of one transfer.
  double loss = 0;
  /// For space and time together: a slab above it is solved again.
  double limit = 0;
};

class ErrorBudget
{
public:
  /// The settings must outlive it.
  explicit ErrorBudget(const Settings &settings) : settings(settings) {}

  /// No part is asked to be more accurate than `relative_floor` times the solution.
  Allowance allowance(const Slab &slab, const Estimate &estimate, double relative_floor) const;
  void spend(const Estimate &estimate);

  bool is_first_slab() const { return n_slabs == 0; }
  /// The run's estimate so far.
  double estimate() const;

  void save(Record &record) const;
  void load(const Record &record);

private:
  const Settings &settings;
  double n_slabs = 0;
  double space = 0;
  double time = 0;
  double transfer = 0;
};
} // namespace slabfem
