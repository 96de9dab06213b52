#include <slabfem/base/polynomial.h>

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include <cmath>

namespace slabfem
{
namespace
{
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Gauss rule for the weight (1 − x)^a x^b, from the Jacobi matrix (Golub and Welsch).
Rule golub_welsch(unsigned n, double a, double b)
{
  if (n == 0)
    return {};
  Eigen::VectorXd diagonal(n);
  Eigen::VectorXd below(n - 1);
  diagonal[0] = (b - a) / (a + b + 2);
  for (unsigned k = 1; k < n; ++k)
  {
    const double s = 2 * k + a + b;
    diagonal[k] = (b * b - a * a) / (s * (s + 2));
    below[k - 1] = 2 / s * std::sqrt(k * (k + a) * (k + b) * (k + a + b) / ((s + 1) * (s - 1)));
  }
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(diagonal, below);
  Rule rule;
  for (unsigned i = 0; i < n; ++i)
  {
    rule.points.push_back((solver.eigenvalues()[i] + 1) / 2);
    rule.weights.push_back(std::beta(a + 1, b + 1) * std::pow(solver.eigenvectors()(0, i), 2));
  }
  return rule;
}

Rule interpolatory_rule(const std::vector<double> &points)
{
  const Rule exact = gauss_rule(points.size());
  Matrix weights(1, points.size());
  weights.entries = exact.weights;
  return {points, (weights * lagrange_values(points, exact.points)).entries};
}

Rule compute_lobatto_rule(unsigned n)
{
  if (n < 2)
    return gauss_rule(n);
  std::vector<double> points = golub_welsch(n - 2, 1, 1).points;
  points.insert(points.begin(), 0);
  points.push_back(1);
  return interpolatory_rule(points);
}

/// The rules with few points, which every slab asks for many times.
std::vector<Rule> tabulate(Rule (*compute)(unsigned))
{
  std::vector<Rule> rules(13);
  for (unsigned n = 0; n < rules.size(); ++n)
    rules[n] = compute(n);
  return rules;
}

/// The product over all nodes but `node` and `skipped` of the Lagrange factors.
double lagrange_factors(std::span<const double> nodes, unsigned node, unsigned skipped, double x)
{
  double product = 1;
  for (unsigned k = 0; k < nodes.size(); ++k)
    if (k != node && k != skipped)
      product *= (x - nodes[k]) / (nodes[node] - nodes[k]);
  return product;
}
} // namespace

Matrix Matrix::identity(unsigned n)
{
  Matrix result(n, n);
  for (unsigned i = 0; i < n; ++i)
    result(i, i) = 1;
  return result;
}

Matrix operator*(const Matrix &a, const Matrix &b)
{
  Matrix result(a.rows, b.columns);
  for (unsigned i = 0; i < a.rows; ++i)
    for (unsigned k = 0; k < a.columns; ++k)
      for (unsigned j = 0; j < b.columns; ++j)
        result(i, j) += a(i, k) * b(k, j);
  return result;
}

Matrix operator*(double factor, Matrix a)
{
  for (double &entry : a.entries)
    entry *= factor;
  return a;
}

Matrix operator+(Matrix a, const Matrix &b)
{
  for (std::size_t i = 0; i < a.entries.size(); ++i)
    a.entries[i] += b.entries[i];
  return a;
}

Matrix transpose(const Matrix &a)
{
  Matrix result(a.columns, a.rows);
  for (unsigned i = 0; i < a.rows; ++i)
    for (unsigned j = 0; j < a.columns; ++j)
      result(j, i) = a(i, j);
  return result;
}

Matrix inverse(const Matrix &a)
{
  Matrix result(a.rows, a.rows);
  Eigen::Map<RowMatrix>(result.entries.data(), a.rows, a.rows) =
      Eigen::Map<const RowMatrix>(a.entries.data(), a.rows, a.rows).inverse();
  return result;
}

std::pair<std::vector<double>, Matrix> symmetric_eigensystem(const Matrix &a)
{
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(
      Eigen::Map<const Eigen::MatrixXd>(a.entries.data(), a.rows, a.rows));
  Matrix vectors(a.rows, a.rows);
  Eigen::Map<RowMatrix>(vectors.entries.data(), a.rows, a.rows) = solver.eigenvectors();
  return {{solver.eigenvalues().begin(), solver.eigenvalues().end()}, vectors};
}

Rule gauss_rule(unsigned n)
{
  static const std::vector<Rule> common =
      tabulate([](unsigned k) { return golub_welsch(k, 0, 0); });
  return n < common.size() ? common[n] : golub_welsch(n, 0, 0);
}

Rule lobatto_rule(unsigned n)
{
  static const std::vector<Rule> common = tabulate(compute_lobatto_rule);
  return n < common.size() ? common[n] : compute_lobatto_rule(n);
}

Rule radau_rule(unsigned n)
{
  std::vector<double> points = golub_welsch(n - 1, 1, 0).points;
  points.push_back(1);
  return interpolatory_rule(points);
}

Rule jacobi_rule(unsigned n, double exponent)
{
  return golub_welsch(n, 0, exponent);
}

Matrix lagrange_values(std::span<const double> nodes, std::span<const double> points)
{
  Matrix result(points.size(), nodes.size());
  for (unsigned i = 0; i < result.rows; ++i)
    for (unsigned j = 0; j < result.columns; ++j)
      result(i, j) = lagrange_factors(nodes, j, j, points[i]);
  return result;
}

Matrix lagrange_derivatives(std::span<const double> nodes, std::span<const double> points)
{
  Matrix result(points.size(), nodes.size());
  for (unsigned i = 0; i < result.rows; ++i)
    for (unsigned j = 0; j < result.columns; ++j)
      for (unsigned k = 0; k < result.columns; ++k)
        if (k != j)
          result(i, j) += lagrange_factors(nodes, j, k, points[i]) / (nodes[j] - nodes[k]);
  return result;
}
} // namespace slabfem
