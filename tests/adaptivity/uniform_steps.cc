#include <slabfem/adaptivity/uniform_steps.h>

#include <gtest/gtest.h>

#include <random>

namespace slabfem
{
namespace
{
TimeSettings interval(double start, double end, double step)
{
  TimeSettings settings;
  settings.start = start;
  settings.end = end;
  settings.step = step;
  return settings;
}

std::vector<Slab> slabs_from(const TimeSettings &settings, double time)
{
  std::vector<Slab> slabs;
  for (; !has_reached_end(settings, time); time = slabs.back().end())
    slabs.push_back(uniform_slab(settings, time));
  return slabs;
}

TEST(UniformSteps, EqualSlabsHaveTheSameLengthToTheLastBit)
{
  std::mt19937 random(1);
  std::uniform_real_distribution<double> exponent(-3, 3);
  for (int trial = 0; trial < 2000; ++trial)
  {
    const double start = (trial % 3 - 1) * std::pow(10, exponent(random));
    const double end = start + std::pow(10, exponent(random));
    const unsigned n = 1 + random() % 3000;
    const TimeSettings settings = interval(start, end, (end - start) / n);
    const std::vector<Slab> slabs = slabs_from(settings, start);
    ASSERT_EQ(slabs.size(), n);
    for (unsigned i = 0; i < n; ++i)
    {
      ASSERT_EQ(slabs[i].length, settings.step);
      ASSERT_DOUBLE_EQ(slabs[i].start - start, (start + i * settings.step) - start);
    }
  }
}

TEST(UniformSteps, TheLastSlabTakesWhatIsLeft)
{
  const std::vector<Slab> slabs = slabs_from(interval(0, 1, 0.3), 0);
  ASSERT_EQ(slabs.size(), 4U);
  EXPECT_EQ(slabs[2].length, 0.3);
  EXPECT_DOUBLE_EQ(slabs[3].end(), 1);
}

TEST(UniformSteps, ASliverJoinsTheLastSlab)
{
  const std::vector<Slab> slabs = slabs_from(interval(0, 1, 0.33333333), 0);
  ASSERT_EQ(slabs.size(), 3U);
  EXPECT_DOUBLE_EQ(slabs[2].end(), 1);
}

TEST(UniformSteps, AnExtendedRunReturnsToTheGrid)
{
  const std::vector<Slab> slabs = slabs_from(interval(0, 1.5, 0.3), 1);
  ASSERT_EQ(slabs.size(), 2U);
  EXPECT_EQ(slabs[0].start, 1);
  EXPECT_DOUBLE_EQ(slabs[0].end(), 1.2);
  EXPECT_EQ(slabs[1].length, 0.3);
}
} // namespace
} // namespace slabfem
