#include <slabfem/adaptivity/error_budget.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
/// Of the squared tolerance. The rest is a reserve for slabs that are accepted above their share.
constexpr double planned_share = 0.75;
constexpr double time_share = 0.3;
constexpr double loss_share = 0.05;
/// A slab may use this many times its share.
constexpr double leniency = 3;
} // namespace

bool Assessment::is_too_large() const
{
  // A short slab's share in time is far above that in space, and must not hide a poor mesh.
  const double excess = allowed.limit / (allowed.space + allowed.time);
  // The first mesh is cheap to change, and for a lasting error the only one that is.
  const double excess_in_space = is_first && is_lasting ? 1 : 1.5 * excess;
  return space + time > allowed.limit || space > excess_in_space * allowed.space ||
         loss > 2 * allowed.loss;
}

Assessment ErrorBudget::assess(const Slab &slab, const Estimate &estimate, double loss,
                               double relative_floor) const
{
  const double whole = std::pow(settings.adaptivity.tolerance, 2);
  const double duration = settings.time.end - settings.time.start;
  return {.slab = slab,
          .estimate = estimate,
          .space = estimate.space * estimate.space,
          .time = estimate.time * estimate.time,
          .loss = loss,
          .allowed = allowance(slab, estimate, relative_floor),
          .is_first = n_slabs == 0,
          .is_lasting = estimate.lifetime > std::max(0.1 * duration, slab.length) ||
                        estimate.stored > loss_share * whole,
          .is_fragile = estimate.stored > 5 * loss_share * whole};
}

Allowance ErrorBudget::allowance(const Slab &slab, const Estimate &estimate,
                                 double relative_floor) const
{
  const double whole = std::pow(settings.adaptivity.tolerance, 2);
  const double spent = space + time + transfer;
  const double horizon = std::max(settings.time.end - slab.start, slab.length);
  // Once the tolerance is lost, the run goes on at the accuracy that was asked for.
  const double least = (spent > whole ? planned_share : 0.2) * whole * horizon /
                       (settings.time.end - settings.time.start);
  const double left = std::max(planned_share * whole - spent, least);

  // Shares by length alone would never pass an initial layer or a switch, so each slab also has a
  // share by its number. An error in space that outlasts the slab has no use for it.
  const double by_length = slab.length / horizon;
  const double by_number = 0.25 / (n_slabs + 25);
  const double fleeting = slab.length / (slab.length + estimate.lifetime);
  // Transfers cost in proportion to the error in space, so they come out of its part.
  double kept = std::max(0.5, 1 - transfer / (space + transfer + loss_share * whole));
  // An error that lasts cannot be taken back when the solution grows, so it starts smaller.
  kept *= 1 - 0.6 * estimate.lifetime / (settings.time.end - settings.time.start);
  // Only a small part of the error in space lies in the modes that grow.
  kept /= std::max(1.0, estimate.amplification * estimate.amplification / 4);
  const double floor = slab.length * std::pow(relative_floor * estimate.size, 2);

  Allowance result;
  result.space =
      std::max(floor, (1 - time_share) * kept * left * std::max(by_length, fleeting * by_number));
  result.time = std::max(floor, time_share * left * std::max(by_length, by_number));
  result.loss = std::max(floor / by_length, loss_share * left);
  const double share = result.space + result.time;
  const double reserve = whole - spent - estimate.transfer * estimate.transfer - share;
  const double lenient = leniency * share - (leniency - 1) * estimate.lifetime / horizon * share;
  result.limit = spent > whole || floor >= result.time
                     ? leniency * share
                     : std::clamp(share + reserve / 2, share, std::max(lenient, 1.3 * share));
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
