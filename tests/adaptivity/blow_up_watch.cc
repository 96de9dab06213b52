#include <slabfem/adaptivity/blow_up_watch.h>

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <random>

namespace slabfem
{
namespace
{
/// The first time at which a solution of that size is taken to run away, or 1. Each slab changes it
/// by 2% at most, and the watch is saved and loaded after each.
double time_of_alarm(const std::function<double(double)> &size)
{
  const TimeSettings settings{.end = 1};
  std::optional<BlowUpWatch> watch(settings);
  for (Slab slab{0, 1e-3}; slab.end() < 1; slab = {slab.end(), 1e-3})
  {
    while (!(std::abs(std::log(size(slab.end()) / size(slab.start))) < 0.02))
      slab.length /= 2;
    watch->observe(slab, size(slab.end()));
    if (watch->is_running_away())
      return slab.end();
    Record record;
    watch->save(record);
    watch.emplace(settings).load(record);
  }
  return 1;
}

TEST(BlowUpWatch, PolesAreSeenBeforeTheyAreReached)
{
  for (const double power : {0.5, 1.0, 2.0})
    for (const double background : {0.0, 10.0})
    {
      const double time = time_of_alarm(
          [&](double t) { return t < 0.7 ? background + std::pow(0.7 - t, -power) : HUGE_VAL; });
      EXPECT_LT(time, 0.7 - 1e-3) << power << ' ' << background;
    }
}

TEST(BlowUpWatch, AFlashOnABackgroundIsNone)
{
  std::mt19937 generator(7);
  std::uniform_real_distribution<double> unit;
  for (unsigned round = 0; round < 50; ++round)
  {
    const double background = std::pow(10, -6 * unit(generator));
    const double growth = 6 * unit(generator);
    const double sharpness = std::pow(10, 1.5 + 2 * unit(generator));
    const auto size = [&](double t)
    {
      return std::hypot(background * std::exp(growth * t),
                        std::exp(-sharpness * (t - 0.6) * (t - 0.6)));
    };
    EXPECT_EQ(time_of_alarm(size), 1) << background << ' ' << growth << ' ' << sharpness;
  }
}
} // namespace
} // namespace slabfem
