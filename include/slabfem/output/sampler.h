// Evaluates a cell's polynomial on a tensor-product grid of reference points, axis by axis.
#pragma once

#include <slabfem/base/polynomial.h>
#include <slabfem/mesh/cells.h>

#include <array>
#include <span>
#include <vector>

namespace slabfem
{
class Sampler
{
public:
  /// `grid` has each axis' coordinates; those of unused axes do not matter.
  Sampler(unsigned dim, unsigned degree, const std::array<std::vector<double>, 3> &grid);

  /// From the values at the cell's nodes. Both have x running fastest. Valid until the next call.
  std::span<const double> operator()(std::span<const double> nodal_values);
  std::span<const double> operator()(const CellField &field, unsigned cell, unsigned component);

private:
  std::vector<Matrix> matrices;
  std::size_t n_nodes;
  std::array<std::vector<double>, 3> stages;
};
} // namespace slabfem
