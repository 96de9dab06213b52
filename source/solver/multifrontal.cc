#include <slabfem/solver/multifrontal.h>

#include <cassert>
#include <cmath>

namespace slabfem
{
namespace
{
CellGraph graph_of(const CellUnknowns &unknowns)
{
  const Numbering &numbering = unknowns.space.numbering();
  CellGraph graph(unknowns.space.cells());
  graph.unknowns_of = [&](unsigned cell) { return unknowns.of(cell); };
  graph.cell_size = unknowns.space.nodes_per_cell();
  graph.n_owned = numbering.n_owned;
  graph.first_owned = numbering.first_owned;
  graph.ghosts = numbering.ghosts;
  graph.sum_over_ranks = [&](std::vector<double> &values) { unknowns.sum_over_ranks(values); };
  return graph;
}

void symmetrise(std::vector<Complex> &matrix, std::size_t n)
{
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j < i; ++j)
      matrix[i * n + j] = matrix[j * n + i] = (matrix[i * n + j] + matrix[j * n + i]) / 2.0;
}

double share_of_work(Structure structure)
{
  return structure == Structure::general ? 1 : structure == Structure::symmetric ? 0.5 : 0.15;
}
} // namespace

double Multifrontal::estimate_work(const Space &space, Structure structure)
{
  // Counted on squares and cubes. The fronts that join the last ranks do not shrink with more.
  const auto n = static_cast<double>(space.numbering().n_global);
  const double between_cells = std::array{0.0, 18 * n * std::sqrt(n), 7 * n * n}[space.dim() - 1];
  const double serial = std::array{0.0, 0.15, 0.3}[space.dim() - 1];
  const double n_ranks = space.communicator().size();
  return share_of_work(structure) * (n * std::pow(space.nodes_per_cell(), 2) / n_ranks +
                                     between_cells * (serial + (1 - serial) / n_ranks));
}

double Multifrontal::work() const
{
  return share_of_work(tree.structure()) * tree.work();
}

Multifrontal::Multifrontal(CellUnknowns cell_unknowns, Structure structure, unsigned n_fields)
    : unknowns(std::move(cell_unknowns)), n_fields(n_fields),
      tree(graph_of(unknowns), structure, n_fields)
{
}

void Multifrontal::add_cell(unsigned cell, std::span<const CellMatrices> blocks,
                            std::span<const unsigned> places, FrontalMatrix &matrix)
{
  nodal.resize(power(unknowns.space.nodes_per_cell(), 2));
  for (unsigned block = 0; block < blocks.size(); ++block)
  {
    blocks[block](cell, nodal.data());
    if (tree.structure() != Structure::general)
      symmetrise(nodal, unknowns.space.nodes_per_cell());
    unknowns.condense(cell, nodal, summand);
    rows.clear();
    columns.clear();
    for (const unsigned unknown : unknowns.of(cell))
    {
      rows.push_back(places[unknown * n_fields + block / n_fields]);
      columns.push_back(places[unknown * n_fields + block % n_fields]);
    }
    matrix.add(summand.data(), rows, columns);
  }
}

void Multifrontal::factorise(std::span<const CellMatrices> blocks)
{
  assert(blocks.size() == power(n_fields, 2));
  tree.factorise([&](unsigned cell, std::span<const unsigned> places, FrontalMatrix &matrix)
                 { add_cell(cell, blocks, places, matrix); });
}

void Multifrontal::solve(std::span<const ComplexVector> defects, std::span<ComplexVector> steps)
{
  for (unsigned field = 0; field < n_fields; ++field)
    for (const unsigned slot : owned_unknowns())
      tree.values[slot * n_fields + field] = -entries(defects[field])[slot];
  tree.solve();
  for (unsigned field = 0; field < n_fields; ++field)
  {
    std::ranges::fill(steps[field], ComplexBatch{});
    for (const unsigned slot : owned_unknowns())
      entries(steps[field])[slot] = tree.values[slot * n_fields + field];
  }
}
} // namespace slabfem
