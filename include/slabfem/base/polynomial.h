// Quadrature rules and Lagrange polynomials on [0, 1], shared by space and time.
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

namespace slabfem
{
/// A small dense matrix, stored by rows.
struct Matrix
{
  Matrix() = default;
  Matrix(unsigned rows, unsigned columns)
      : rows(rows), columns(columns), entries(std::size_t{rows} * columns)
  {
  }
  static Matrix identity(unsigned n);

  double &operator()(unsigned i, unsigned j) { return entries[std::size_t{i} * columns + j]; }
  double operator()(unsigned i, unsigned j) const { return entries[std::size_t{i} * columns + j]; }

  unsigned rows = 0;
  unsigned columns = 0;
  std::vector<double> entries;
};

Matrix operator*(const Matrix &a, const Matrix &b);
Matrix operator*(double factor, Matrix a);
Matrix operator+(Matrix a, const Matrix &b);
Matrix transpose(const Matrix &a);
Matrix inverse(const Matrix &a);

/// Of a symmetric matrix: the eigenvalues, and the orthonormal eigenvectors as columns.
std::pair<std::vector<double>, Matrix> symmetric_eigensystem(const Matrix &a);

struct Rule
{
  std::vector<double> points;
  std::vector<double> weights;
};

Rule gauss_rule(unsigned n);
/// Includes both ends. With n = 1 it is the midpoint rule, so degree 0 has a node too.
Rule lobatto_rule(unsigned n);
/// Includes the point 1.
Rule radau_rule(unsigned n);
/// Gauss rule for the weight x^exponent, exponent > -1. The weights include that factor.
Rule jacobi_rule(unsigned n, double exponent);

/// Entry (i, j) is the Lagrange polynomial of node j at point i.
Matrix lagrange_values(std::span<const double> nodes, std::span<const double> points);
Matrix lagrange_derivatives(std::span<const double> nodes, std::span<const double> points);
} // namespace slabfem
