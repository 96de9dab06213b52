#include <slabfem/adaptivity/error_budget.h>
#include <slabfem/slab/tuning.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
using namespace tuning::budget;

bool Assessment::is_too_large() const
{
  // A short slab's share in time is far above that in space, and must not hide a poor mesh.
  const double excess = allowed.limit / (allowed.space + allowed.time);
  // The first mesh is cheap to change, and for a lasting error the only one that is.
  const double excess_in_space = is_first && is_lasting ? 1 : leniency_in_space * excess;
  return space + time > allowed.limit || space > excess_in_space * allowed.space ||
         loss > leniency_of_loss * allowed.loss;
}

std::vector<double> Assessment::demands() const
{
  std::vector<double> result = estimate.indicators;
  for (std::size_t cell = 0; cell < estimate.losses.size(); ++cell)
    result[cell] += allowed.space / allowed.loss * estimate.losses[cell];
  return result;
}

Assessment ErrorBudget::assess(const Slab &slab, const Estimate &estimate, double loss,
                               const SquaredTolerance &tolerance, double relative_floor) const
{
  const double duration = settings.time.end - settings.time.start;
  return {.slab = slab,
          .estimate = estimate,
          .space = estimate.space * estimate.space,
          .time = estimate.time * estimate.time,
          .loss = loss,
          .allowed = allowance(slab, estimate, tolerance, relative_floor),
          .is_first = n_slabs == 0,
          .is_lasting = estimate.lifetime > std::max(lasting_time * duration, slab.length) ||
                        estimate.stored > loss_share * tolerance.expected,
          .is_fragile = estimate.stored > fragile_history * loss_share * tolerance.expected};
}

Allowance ErrorBudget::allowance(const Slab &slab, const Estimate &estimate,
                                 const SquaredTolerance &tolerance, double relative_floor) const
{
  const double whole = tolerance.secured;
  const double duration = settings.time.end - settings.time.start;
  const double spent = space + time + transfer;
  const double horizon = std::max(settings.time.end - slab.start, slab.length);
  // Once the tolerance is lost, the run goes on at the accuracy that was asked for.
  const double least = (spent > whole ? planned_share : least_share) * horizon / duration;
  const auto left_of = [&](double square)
  { return std::max(planned_share * square - spent, least * square); };
  const double left = left_of(whole);

  // Shares by length alone would never pass an initial layer or a switch, so each slab also has a
  // share by its number. An error in space that outlasts the slab has no use for it.
  const double by_length = left_of(tolerance.expected) * slab.length / horizon;
  const double by_number = left * share_by_number / (n_slabs + offset_of_number);
  const double fleeting = slab.length / (slab.length + estimate.lifetime);
  // Transfers cost in proportion to the error in space, so they come out of its part.
  double kept = std::max(least_kept, 1 - transfer / (space + transfer + loss_share * whole));
  // An error that lasts cannot be taken back when the solution grows, so it starts smaller.
  kept *= 1 - lasting_discount * estimate.lifetime / duration;
  // Only a small part of the error in space lies in the modes that grow.
  kept /= std::max(1.0, estimate.amplification * estimate.amplification / harmless_amplification);
  const double floor = slab.length * std::pow(relative_floor * estimate.size, 2);

  const double time_share = time_shares.at(settings.mesh.dim - 1);
  Allowance result;
  result.space = (1 - time_share) * kept * std::max(by_length, fleeting * by_number);
  // The drift falls with the error in space.
  if (estimate.drift > 0 && estimate.space > 0)
    result.space = std::min(result.space, estimate.space * estimate.space * drift_share *
                                              tolerance.expected / estimate.drift);
  result.space = std::max(floor, result.space);
  result.time = std::max(floor, time_share * std::max(by_length, by_number));
  result.loss = std::max(floor * horizon / slab.length, loss_share * left);
  const double share = result.space + result.time;
  const double reserve = whole - spent - estimate.transfer * estimate.transfer - share;
  const double lenient = leniency * share - (leniency - 1) * estimate.lifetime / horizon * share;
  result.limit =
      spent > whole || floor >= result.time
          ? leniency * share
          : std::clamp(share + reserve / 2, share, std::max(lenient, least_leniency * share));
  return result;
}

void ErrorBudget::spend(const Estimate &estimate)
{
  ++n_slabs;
  space += estimate.space * estimate.space;
  time += estimate.time * estimate.time;
  transfer += estimate.transfer * estimate.transfer;
}

double ErrorBudget::estimate() const
{
  return std::sqrt(space + time + transfer);
}

void ErrorBudget::save(Record &record) const
{
  record["budget"] = {n_slabs, space, time, transfer};
}

void ErrorBudget::load(const Record &record)
{
  const std::vector<double> &budget = record.at("budget");
  n_slabs = budget.at(0);
  space = budget.at(1);
  time = budget.at(2);
  transfer = budget.at(3);
}
} // namespace slabfem
