#include <slabfem/adaptivity/blow_up_watch.h>
#include <slabfem/base/error.h>
#include <slabfem/slab/tuning.h>

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace slabfem
{
using namespace tuning::growth;

void BlowUpWatch::observe(const Slab &slab, double size)
{
  rate = last_size > 0 && size > 0 ? std::log(size / last_size) / slab.length : 0;
  last_size = size;
  n_slabs = rate * (slab.end() - settings.start) > fast_exponent ? n_slabs + 1 : 0;
  last_time = slab.time(0.5);
  // From rest, the rate first falls.
  if (n_slabs == 1 || (n_slabs > 1 && rate < first_rate))
  {
    n_slabs = 1;
    first_time = last_time;
    first_size = size;
    first_rate = rate;
    doubling = {last_time, rate};
  }
  // Once accuracy is given up, the rates are too rough to take the verdict back.
  else if (n_slabs > 1 && !is_running_away())
    follow_rate();
}

void BlowUpWatch::follow_rate()
{
  const double span = last_time - doubling.time;
  if (rate < 2 * doubling.rate)
  {
    if (span * doubling.slope > std::numbers::ln2)
      doubling.n_quicker = 0;
    return;
  }
  const double slope = std::log(rate / doubling.rate) / span;
  const bool is_quicker = doubling.slope > 0 && slope > quickening * doubling.slope;
  doubling = {last_time, rate, slope, is_quicker ? doubling.n_quicker + 1 : 0};
}

bool BlowUpWatch::is_running_away() const
{
  return is_suspect() && doubling.n_quicker >= suspect_doublings;
}

bool BlowUpWatch::is_suspect() const
{
  if (n_slabs < suspect_slabs || last_size < suspect_size * first_size ||
      rate < suspect_rate * first_rate)
    return false;
  // Before a pole, 1/rate falls linearly to zero.
  return last_time + (last_time - first_time) * first_rate / (rate - first_rate) < settings.end;
}

void BlowUpWatch::check() const
{
  if (is_running_away() && last_size > certain_size * first_size &&
      rate > certain_rate * first_rate)
    throw RunError(fmt::format(
        "the solution blows up: its norm has reached {:.3g}, and doubles within a time of {:.2g}",
        last_size, std::log(2) / rate));
}

void BlowUpWatch::save(Record &record) const
{
  record["growth"] = {last_size, rate, first_size, first_rate, n_slabs, first_time, last_time};
  record["doubling"] = {doubling.time, doubling.rate, doubling.slope, doubling.n_quicker};
}

void BlowUpWatch::load(const Record &record)
{
  const std::vector<double> &growth = record.at("growth");
  last_size = growth.at(0);
  rate = growth.at(1);
  first_size = growth.at(2);
  first_rate = growth.at(3);
  n_slabs = growth.at(4);
  first_time = growth.at(5);
  last_time = growth.at(6);
  // A checkpoint of version 0.1.0 has none, and keeps its verdict.
  doubling = {last_time, rate, 0, is_suspect() ? suspect_doublings : 0};
  if (const auto found = record.find("doubling"); found != record.end())
    doubling = {found->second.at(0), found->second.at(1), found->second.at(2), found->second.at(3)};
}
} // namespace slabfem
