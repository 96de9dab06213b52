#include <slabfem/solver/reduced_basis.h>

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace slabfem
{
namespace
{
constexpr unsigned n = 700;

/// Random time matrices with two diagonal forms, and one fixed unknown on each rank.
class ReducedBasisTest : public testing::TestWithParam<unsigned>
{
protected:
  static Matrix random_matrix(unsigned rows, unsigned columns, std::mt19937 &random)
  {
    Matrix result(rows, columns);
    for (double &entry : result.entries)
      entry = std::uniform_real_distribution(-1.0, 1.0)(random);
    return result;
  }

  BlockVector random_vectors(unsigned count)
  {
    BlockVector result(count, n, n);
    std::ranges::copy(random_matrix(count, n, own_random).entries, result[0]);
    for (unsigned block = 0; block < count; ++block)
      result[block][fixed[0]] = 0;
    return result;
  }

  BlockVector in_span_of(const BlockVector &vectors)
  {
    return random_matrix(n_stages, vectors.n_blocks(), shared_random) * vectors;
  }

  /// With new time matrices at each call.
  KroneckerSum jacobian()
  {
    const auto time = [&]
    { return 3.0 * Matrix::identity(n_stages) + random_matrix(n_stages, n_stages, shared_random); };
    return {{time(), time()},
            [](BlockVector &source, BlockVector &result)
            {
              for (unsigned i = 0; i < n; ++i)
              {
                result[0][i] = source[0][i];
                result[1][i] = i * source[0][i];
              }
            },
            fixed};
  }

  /// Relative, of the guess that the basis makes of zero.
  double error_for(const BlockVector &solution)
  {
    const KroneckerSum sum = jacobian();
    BlockVector residual = sum.time[1] * solution;
    for (unsigned stage = 0; stage < n_stages; ++stage)
      for (unsigned i = 0; i < n; ++i)
        residual[stage][i] *= i;
    residual.add(1, sum.time[0] * solution);
    residual.scale(-1);
    BlockVector guess = solution.like(n_stages);
    basis.add(basis.correction(sum, residual), guess);
    guess.add(-1, solution);
    return std::sqrt(world.sum(guess.local_dot(guess)) / world.sum(solution.local_dot(solution)));
  }

  const unsigned n_stages = GetParam();
  const std::array<unsigned, 1> fixed{5};
  Communicator world;
  std::mt19937 shared_random{1};
  std::mt19937 own_random{2U + world.rank()};
  ReducedBasis basis{world};
};
} // namespace

TEST_P(ReducedBasisTest, FindsWhatLiesInTheSpanOfTheLastTwoSlabsAndForgetsOldOnes)
{
  const BlockVector first = random_vectors(n_stages);
  BlockVector last = first;
  basis.extend(jacobian(), first);
  for (unsigned slab = 0; slab < 12; ++slab)
  {
    // It differs from the last one only a little, and has a value at the fixed unknown.
    BlockVector next = in_span_of(last);
    next.add(slab % 3 == 2 ? 1 : 1e-4, random_vectors(n_stages));
    last.append(next);
    next[0][fixed[0]] = 7;
    basis.extend(jacobian(), next);
    EXPECT_LT(error_for(in_span_of(last)), 1e-9) << "slab " << slab;
    last = last.slice(n_stages, n_stages);
  }
  for (unsigned slab = 0; slab < 9; ++slab)
    basis.extend(jacobian(), random_vectors(n_stages));
  EXPECT_TRUE(basis.is_full());
  EXPECT_GT(error_for(last), 0.5);
}

TEST_P(ReducedBasisTest, CopesWithStagesThatAddNothing)
{
  const BlockVector mode = random_vectors(1);
  EXPECT_EQ(basis.are_nearly_dependent(in_span_of(mode)), n_stages > 1);
  EXPECT_FALSE(basis.are_nearly_dependent(random_vectors(n_stages)));
  basis.extend(jacobian(), mode.like(n_stages));
  EXPECT_EQ(error_for(in_span_of(mode)), 1);
  for (unsigned slab = 0; slab < 12; ++slab)
  {
    basis.extend(jacobian(), in_span_of(mode));
    EXPECT_LT(error_for(in_span_of(mode)), 1e-12);
  }
}

INSTANTIATE_TEST_SUITE_P(Stages, ReducedBasisTest, testing::Values(1, 2, 3, 7));
} // namespace slabfem
