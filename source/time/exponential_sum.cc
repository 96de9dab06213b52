#include "exponential_sum.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>

#include <algorithm>
#include <numbers>
#include <numeric>

namespace slabfem
{
namespace
{
using Complex = std::complex<double>;
using Rates = std::vector<Complex>;
/// The rates of a singular kernel span more decades than a double resolves.
using LongMatrix = Eigen::Matrix<long double, Eigen::Dynamic, Eigen::Dynamic>;

constexpr unsigned max_histories = 120;
/// Of the sum of the terms' norms over the kernel's. It magnifies every error in the histories.
constexpr double max_cancellation = 1e4;

/// Midpoints of cells that shrink geometrically towards `lags.low`, from at most 1/n_uniform of
/// all.
Rule graded_grid(const Interval &lags, double per_octave, unsigned n_uniform)
{
  Rule grid;
  for (double end = lags.high; end > lags.low; end -= grid.weights.back())
  {
    grid.weights.push_back(std::min(end * (1 - std::exp2(-1 / per_octave)), lags.high / n_uniform));
    grid.points.push_back(end - grid.weights.back() / 2);
  }
  return grid;
}

Rule as_felt(Rule grid, double step)
{
  for (unsigned i = 0; i < grid.points.size(); ++i)
    grid.weights[i] *= std::min(1.0, grid.points[i] / step);
  return grid;
}

class HankelOperator
{
public:
  HankelOperator(const KernelMeasure &kernel, const Rule &grid)
  {
    const unsigned n = grid.points.size();
    Eigen::MatrixXd values(n, n);
    Eigen::MatrixXd slopes(n, n);
    for (unsigned i = 0; i < n; ++i)
    {
      std::vector<double> lags = grid.points;
      std::ranges::for_each(lags, [&](double &lag) { lag += grid.points[i]; });
      const std::vector<double> row = kernel.values(lags);
      const std::vector<double> slope_row = kernel.slopes(lags);
      for (unsigned j = 0; j < n; ++j)
      {
        const double scale = std::sqrt(grid.weights[i] * grid.weights[j]) / kernel.norm();
        values(i, j) = scale * row[j];
        slopes(i, j) = scale * slope_row[j];
      }
    }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(values);
    std::vector<unsigned> order(n);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(),
                             [&](unsigned i) { return std::abs(solver.eigenvalues()[i]); });
    LongMatrix basis(n, std::min(n, max_histories));
    for (unsigned k = 0; k < basis.cols(); ++k)
    {
      sizes.push_back(std::abs(solver.eigenvalues()[order[k]]));
      basis.col(k) = solver.eigenvectors().col(order[k]).cast<long double>() /
                     std::sqrt(sizes.back() + 1e-30L);
    }
    const auto project = [&](const Eigen::MatrixXd &a) -> LongMatrix
    { return basis.transpose() * LongMatrix(LongMatrix(a.cast<long double>()) * basis); };
    projected_values = project(values);
    projected_slopes = project(slopes);
  }

  unsigned rank(double threshold) const
  {
    return std::ranges::count_if(sizes, [&](double size) { return size > threshold; });
  }

  Rates rates(unsigned rank) const
  {
    const LongMatrix generator =
        Eigen::PartialPivLU<LongMatrix>(projected_values.topLeftCorner(rank, rank))
            .solve(LongMatrix(projected_slopes.topLeftCorner(rank, rank)));
    Rates result;
    if (!generator.allFinite())
      return result;
    const Eigen::EigenSolver<LongMatrix> solver(generator, false);
    for (unsigned i = 0; i < rank && solver.info() == Eigen::Success; ++i)
      if (const auto rate = -Complex(solver.eigenvalues()[i]); rate.imag() >= 0)
        result.push_back(rate);
    return result;
  }

private:
  std::vector<double> sizes;
  LongMatrix projected_values;
  LongMatrix projected_slopes;
};

/// Leaves out the rates below the real axis, for which their conjugates stand.
void add_circle(Rates &rates, Complex centre, double radius, unsigned n)
{
  for (unsigned i = 0; i < n; ++i)
    if (const Complex rate = centre + std::polar(radius, std::numbers::pi * (2 * i + 1) / n);
        rate.imag() >= 0)
      rates.push_back(rate);
}

/// A factor s gives a double rate, which round-off splits along either axis. As a conjugate pair
/// its terms do not cancel.
Rates pair_double_rates(Rates rates, double horizon)
{
  for (auto first = rates.begin(); first != rates.end(); ++first)
  {
    const double scale = std::max(first->real(), 2 / horizon);
    const auto twin = std::find_if(
        first + 1, rates.end(),
        [&](Complex rate) { return rate.imag() == 0 && std::abs(rate - *first) <= 1e-4 * scale; });
    if (first->imag() != 0 || twin == rates.end())
      continue;
    *first = {(first->real() + twin->real()) / 2,
              std::max(std::abs(*first - *twin) / 2, 1e-9 * scale)};
    rates.erase(twin);
  }
  return rates;
}

/// A factor sⁿ gives n + 1 nearly equal rates, whose terms would cancel. A circle of rates around
/// them does their work with moderate weights, as in Cauchy's formula for a derivative.
Rates spread_clusters(const Rates &rates, double horizon, unsigned n_on_circle)
{
  Rates all = rates;
  for (const Complex rate : rates)
    if (rate.imag() > 0)
      all.push_back(conj(rate));
  Rates result;
  while (!all.empty())
  {
    const Complex first = all.front();
    const double scale = std::max(first.real(), 2 / horizon);
    const auto is_near = [&](Complex rate) { return std::abs(rate - first) <= 0.1 * scale; };
    Rates cluster;
    std::ranges::copy_if(all, std::back_inserter(cluster), is_near);
    std::erase_if(all, is_near);
    Complex centre = std::accumulate(cluster.begin(), cluster.end(), Complex()) /
                     static_cast<double>(cluster.size());
    if (cluster.size() == 1)
      result.push_back(first);
    else
    {
      centre.imag(std::abs(centre.imag()) < 0.05 * scale ? 0 : centre.imag());
      add_circle(result, centre, scale / 8, n_on_circle);
    }
  }
  std::erase_if(result, [](Complex rate) { return rate.imag() < 0; });
  return result;
}

/// The kernel on a grid, each value times its weight.
struct Samples
{
  Samples(const KernelMeasure &kernel, Rule rule)
      : grid(std::move(rule)), values(grid.points.size())
  {
    const std::vector<double> plain = kernel.values(grid.points);
    for (unsigned i = 0; i < plain.size(); ++i)
      values[i] = grid.weights[i] * plain[i];
  }

  /// The columns that the weights' real parts, and for pairs their imaginary parts, multiply.
  Eigen::MatrixXd basis(const Rates &rates) const
  {
    const auto n_pairs =
        std::ranges::count_if(rates, [](Complex rate) { return rate.imag() != 0; });
    Eigen::MatrixXd columns(values.size(), rates.size() + n_pairs);
    for (unsigned i = 0; i < values.size(); ++i)
      for (unsigned k = 0; const Complex rate : rates)
      {
        const double exponent = -rate.real() * grid.points[i];
        const double size = exponent < -60 ? 0 : grid.weights[i] * std::exp(exponent);
        columns(i, k++) = rate.imag() == 0 ? size : size * std::cos(rate.imag() * grid.points[i]);
        if (rate.imag() != 0)
          columns(i, k++) = size * std::sin(rate.imag() * grid.points[i]);
      }
    return columns;
  }

  Rule grid;
  Eigen::VectorXd values;
};

class Fitter
{
public:
  Fitter(const KernelMeasure &kernel, double step, double tolerance)
      : kernel(kernel), step(step), tolerance(tolerance),
        check(kernel, as_felt(kernel.grid({0, kernel.horizon()}, 24), step))
  {
  }

  std::optional<ExponentialSum> fit(unsigned n_uniform) const
  {
    const double horizon = kernel.horizon();
    const double shortest = shortest_lag();
    const HankelOperator hankel(
        kernel, as_felt(graded_grid({shortest / 4, horizon / 2}, 2, n_uniform), step));
    const Samples samples(kernel,
                          as_felt(graded_grid({shortest / 16, horizon}, 6, 6 * n_uniform), step));
    const unsigned first = std::max(hankel.rank(10 * tolerance), 1U);
    const unsigned last = std::min(hankel.rank(std::max(1e-4 * tolerance, 1e-16)), first + 24);
    for (unsigned rank = first; rank <= last && rank < max_histories; ++rank)
    {
      Rates rates = hankel.rates(rank);
      std::erase_if(rates, [&](Complex rate) { return rate.real() * horizon < -300; });
      if (auto sum = fit_weights(rates, samples))
        return sum;
      if (const Rates paired = pair_double_rates(rates, horizon); paired.size() < rates.size())
        if (auto sum = fit_weights(paired, samples))
          return sum;
      for (const unsigned n_on_circle : {8, 12, 16})
        if (const Rates spread = spread_clusters(rates, horizon, n_on_circle);
            spread.size() > rates.size())
          if (auto sum = fit_weights(spread, samples))
            return sum;
    }
    // The rates of a polynomial of high degree scatter too far to be seen as a cluster.
    for (const double radius : {2, 6})
    {
      Rates circle;
      add_circle(circle, 0, radius / horizon, 24);
      if (auto sum = fit_weights(circle, samples))
        return sum;
    }
    return std::nullopt;
  }

private:
  /// Below it, not even the whole kernel is felt.
  double shortest_lag() const
  {
    double felt = 0;
    unsigned i = 0;
    while (check.grid.points[i] < step / 100 && felt < 0.01 * tolerance * kernel.norm())
      felt += std::abs(check.values[i++]);
    return check.grid.points[i];
  }

  std::optional<ExponentialSum> fit_weights(const Rates &rates, const Samples &samples) const
  {
    Eigen::MatrixXd basis = samples.basis(rates);
    if (rates.empty() || basis.cols() > max_histories)
      return std::nullopt;
    const Eigen::VectorXd norms = basis.cwiseAbs().colwise().sum().array() + 1e-300;
    basis *= norms.cwiseInverse().asDiagonal();
    const Eigen::VectorXd sizes = basis.colPivHouseholderQr().solve(samples.values);
    const auto is_close = [&](double error) { return error <= tolerance * kernel.norm(); };
    if (!(sizes.lpNorm<1>() <= max_cancellation * kernel.norm()) ||
        !is_close((basis * sizes - samples.values).lpNorm<1>()))
      return std::nullopt;

    const Eigen::VectorXd weights = sizes.cwiseQuotient(norms);
    const double error = (check.basis(rates) * weights - check.values).lpNorm<1>();
    if (!is_close(error))
      return std::nullopt;
    ExponentialSum sum{{}, error / kernel.norm()};
    for (unsigned k = 0; const Complex rate : rates)
    {
      Complex weight = weights[k++];
      if (rate.imag() != 0)
        weight.imag(weights[k++]);
      if (weight != 0.0)
        sum.terms.push_back({weight, rate});
    }
    return sum;
  }

  const KernelMeasure &kernel;
  double step;
  double tolerance;
  Samples check;
};

/// The sum lacks the mass of a singularity's tip. Tests do not feel that, but the value at a slab's
/// very start does, so one more term, too fast to be felt otherwise, supplies it.
void restore_mass(ExponentialSum &sum, const KernelMeasure &kernel, double step, double tolerance)
{
  const Rule rule = kernel.fine_rule({0, step}, 0);
  double missing = std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  for (const auto &[weight, rate] : sum.terms)
  {
    const Complex z = rate * step;
    const Complex mean = std::abs(z) < 1e-3 ? 1.0 - z / 2.0 * (1.0 - z / 3.0 * (1.0 - z / 4.0))
                                            : (1.0 - exp(-z)) / z;
    missing -= step * (weight * mean).real();
  }
  const double excess = std::abs(missing) / (tolerance * kernel.norm());
  if (excess > 10)
    sum.terms.push_back({missing * 100 * excess / step, 100 * excess / step});
}
} // namespace

double misfit(const ExponentialSum &sum, const KernelMeasure &kernel, double step)
{
  Samples samples(kernel, as_felt(kernel.grid({0, kernel.horizon()}, 24), step));
  for (const auto &[weight, rate] : sum.terms)
  {
    const Eigen::MatrixXd columns = samples.basis({rate});
    samples.values -= columns * Eigen::Vector2d(weight.real(), weight.imag()).head(columns.cols());
  }
  return kernel.norm() > 0 ? samples.values.lpNorm<1>() / kernel.norm() : 0;
}

std::optional<ExponentialSum> fit_exponentials(const KernelMeasure &kernel, double step,
                                               double tolerance)
{
  if (kernel.norm() == 0)
    return ExponentialSum();
  const Fitter fitter(kernel, step, tolerance);
  // The finer grid is for kernels that oscillate.
  for (const unsigned n_uniform : {40, 200})
    if (auto sum = fitter.fit(n_uniform))
    {
      restore_mass(*sum, kernel, step, tolerance);
      return sum;
    }
  return std::nullopt;
}
} // namespace slabfem
