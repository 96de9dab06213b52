#include <slabfem/space/cut_quadrature.h>

#include <algorithm>
#include <cassert>
#include <cmath>

namespace slabfem
{
namespace
{
/// For one quadrature on one rank: about 130 MB.
constexpr std::size_t most_kept_points = 2'000'000;
/// Where features sweep over more of the cells than this, a search for each time is quicker.
constexpr double most_swept_share = 0.25;

void append(std::vector<double> &all, const std::vector<double> &more)
{
  all.insert(all.end(), more.begin(), more.end());
}

/// The reference coordinates and weights.
void add_points(const TensorRule &rule, CutPoints &points)
{
  const auto &[x, y, z] = rule;
  for (std::size_t k = 0; k < z.points.size(); ++k)
    for (std::size_t j = 0; j < y.points.size(); ++j)
      for (std::size_t i = 0; i < x.points.size(); ++i)
      {
        points.references[0].push_back(x.points[i]);
        points.references[1].push_back(y.points[j]);
        points.references[2].push_back(z.points[k]);
        points.weights.push_back(x.weights[i] * y.weights[j] * z.weights[k]);
      }
}

/// From `first` on, of n values, with zeros beyond them.
Batch batch_at(const double *values, std::size_t first, std::size_t n)
{
  if (first + n_lanes <= n)
    return load(values + first);
  Batch rest{};
  std::copy(values + first, values + n, lanes(&rest));
  return rest;
}
} // namespace

void CutPoints::bind(Program &program) const
{
  program.set_points(size());
  program.set(Variable::material, materials.data());
  for (unsigned axis = 0; axis < 3; ++axis)
  {
    if (!positions[axis].empty())
      program.set(coordinate(axis), positions[axis].data());
    if (!normals[axis].empty())
      program.set(normal(axis), normals[axis].data());
  }
}

double CutPoints::sum(const double *values) const
{
  double total = 0;
  for (std::size_t q = 0; q < size(); ++q)
    total += std::isfinite(values[q]) ? weights[q] * values[q] : 0;
  return total;
}

CutBasis::CutBasis(unsigned dim, std::span<const double> nodes, const CutPoints &points,
                   std::optional<unsigned> derivative)
    : points(points), dim(dim), nodes(nodes.begin(), nodes.end()), scales(nodes.size(), 1),
      derivative(derivative), slopes(derivative ? lagrange_derivatives(nodes, nodes) : Matrix())
{
  assert(nodes.size() <= max_points);
  std::fill_n(sizes.begin(), dim, nodes.size());
  for (std::size_t i = 0; i < nodes.size(); ++i)
    for (std::size_t j = 0; j < nodes.size(); ++j)
      scales[i] /= i == j ? 1 : nodes[i] - nodes[j];
}

std::size_t CutBasis::size() const
{
  return power(nodes.size(), dim);
}

void CutBasis::tabulate(std::size_t first, Tables &tables) const
{
  const std::size_t n = nodes.size();
  for (unsigned axis = dim; axis < 3; ++axis)
    tables[axis][0] = broadcast(1);
  for (unsigned axis = 0; axis < dim; ++axis)
  {
    auto &row = tables[axis];
    const Batch point = batch_at(points.references[axis].data(), first, points.size());
    Batch product = broadcast(1);
    for (std::size_t i = 0; i < n; product *= point - nodes[i++])
      row[i] = scales[i] * product;
    product = broadcast(1);
    for (std::size_t i = n; i-- > 0; product *= point - nodes[i])
      row[i] *= product;
    if (derivative != axis)
      continue;
    std::array<Batch, max_points> values;
    std::copy_n(row.begin(), n, values.begin());
    std::fill_n(row.begin(), n, Batch{});
    for (unsigned j = 0; j < n; ++j)
      for (unsigned i = 0; i < n; ++i)
        row[i] += slopes(j, i) * values[j];
  }
}

std::vector<double> CutBasis::evaluate(const double *nodal) const
{
  std::vector<double> values(points.size());
  Tables tables;
  const auto &[x, y, z] = tables;
  for (std::size_t first = 0; first < values.size(); first += n_lanes)
  {
    tabulate(first, tables);
    const double *next = nodal;
    Batch total{};
    for (unsigned k = 0; k < sizes[2]; ++k)
      for (unsigned j = 0; j < sizes[1]; ++j)
      {
        Batch sum{};
        for (unsigned i = 0; i < sizes[0]; ++i)
          sum += x[i] * *next++;
        total += y[j] * z[k] * sum;
      }
    std::copy_n(lanes(&total), std::min<std::size_t>(n_lanes, values.size() - first),
                &values[first]);
  }
  return values;
}

void CutBasis::integrate(const double *values, double *moments) const
{
  std::vector<Batch> sums(size());
  Tables tables;
  const auto &[x, y, z] = tables;
  for (std::size_t first = 0, n = points.size(); first < n; first += n_lanes)
  {
    tabulate(first, tables);
    Batch weighted = batch_at(points.weights.data(), first, n) * batch_at(values, first, n);
    weighted = weighted * 0.0 == 0 ? weighted : Batch{};
    Batch *next = sums.data();
    for (unsigned k = 0; k < sizes[2]; ++k)
      for (unsigned j = 0; j < sizes[1]; ++j)
      {
        const Batch factor = weighted * y[j] * z[k];
        for (unsigned i = 0; i < sizes[0]; ++i)
          *next++ += factor * x[i];
      }
  }
  for (const Batch &sum : sums)
    *moments++ += sum_of_lanes(sum);
}

CutQuadrature::CutQuadrature(const Cells &cells, CutRules &rules, std::set<unsigned> parts,
                             Rule plain_rule, double weight_exponent, unsigned n_points)
    : cells(cells), rules(rules), parts(std::move(parts)), plain(std::move(plain_rule)),
      exponent(weight_exponent), n_points(std::max<unsigned>(n_points, plain.points.size()))
{
  if (!plain.points.empty() && !rules.is_smooth())
    plain_patch.emplace(cells, plain, exponent);
}

void CutQuadrature::expect(std::span<const double> times)
{
  window.reset();
  if (!moves() || !parts.empty() || times.size() < 2)
    return;
  const auto [start, end] = std::ranges::minmax(times);
  std::vector<unsigned> swept = rules.candidates(cells, start, end);
  if (static_cast<double>(swept.size()) <= most_swept_share * cells.size())
    window = {start, end, std::move(swept)};
}

void CutQuadrature::for_each(double t, bool keep,
                             const std::function<void(const CutPoints &)> &visit)
{
  if (kept)
  {
    std::ranges::for_each(*kept, std::cref(visit));
    return;
  }
  std::vector<CutPoints> found;
  std::size_t n_found = 0;
  const auto look_at = [&](unsigned cell, std::optional<unsigned> face, unsigned part)
  {
    std::optional<CutPoints> points = points_on(cell, face, t);
    if (!points)
      return;
    points->part = part;
    visit(*points);
    n_found += points->size();
    if (keep && !moves() && n_found <= most_kept_points)
      found.push_back(std::move(*points));
  };
  const bool is_expected = window && window->start <= t && t <= window->end;
  if (parts.empty())
    for (const unsigned cell : is_expected ? window->cells : rules.candidates(cells, t, t))
      look_at(cell, {}, 0);
  else if (!rules.is_smooth())
    for (const BoundaryFace &face : cells.boundary_faces)
      if (parts.contains(face.id))
        look_at(face.cell, face.face, face.id);
  if (!moves() && (n_found == 0 || (keep && n_found <= most_kept_points)))
    kept = std::move(found);
}

std::optional<CutPoints> CutQuadrature::points_on(unsigned cell, std::optional<unsigned> face,
                                                  double t)
{
  const ReferenceBox whole = face ? face_box(*face) : ReferenceBox{};
  const std::vector<TensorRule> pieces = rules.on(cells, cell, whole, t, n_points);
  if (pieces.empty())
    return std::nullopt;
  CutPoints points;
  points.cell = cell;
  for (const TensorRule &piece : pieces)
    add_points(piece, points);
  map(points, face);

  if (plain_patch)
  {
    TensorRule rule;
    for (unsigned a = 0; a < 3; ++a)
      rule[a] =
          a < cells.dim && whole.lower[a] < whole.upper[a] ? plain : Rule{{whole.lower[a]}, {1}};
    const std::size_t first = points.size();
    add_points(rule, points);
    plain_patch->select(cell, whole);
    std::ranges::transform(plain_patch->weights, &points.weights[first], std::negate());
    for (unsigned a = 0; a < cells.dim; ++a)
    {
      append(points.positions[a], plain_patch->positions[a]);
      if (face)
        append(points.normals[a], plain_patch->normals[a]);
    }
  }
  points.materials.assign(points.size(), cells.materials[cell]);
  return points;
}

void CutQuadrature::map(CutPoints &points, std::optional<unsigned> face) const
{
  const unsigned dim = cells.dim;
  const std::vector<double> nodes = lobatto_rule(cells.mapping_degree + 1).points;
  const std::size_t n_nodes = power(nodes.size(), dim);
  std::array<std::vector<double>, 3> nodal;
  for (unsigned a = 0; a < dim; ++a)
    for (std::size_t node = 0; node < n_nodes; ++node)
      nodal[a].push_back(cells.mapping_nodes[points.cell * n_nodes + node][a]);

  std::vector<Jacobian<double>> jacobians(cells.cartesian ? 1 : points.size());
  if (cells.cartesian)
    for (unsigned a = 0; a < dim; ++a)
    {
      jacobians[0][a][a] = nodal[a].back() - nodal[a].front();
      for (const double xi : points.references[a])
        points.positions[a].push_back((1 - xi) * nodal[a].front() + xi * nodal[a].back());
    }
  else
  {
    const CutBasis values(dim, nodes, points);
    for (unsigned b = 0; b < dim; ++b)
    {
      points.positions[b] = values.evaluate(nodal[b].data());
      const CutBasis slopes(dim, nodes, points, b);
      for (unsigned a = 0; a < dim; ++a)
        for (std::size_t q = 0; const double slope : slopes.evaluate(nodal[a].data()))
          jacobians[q++][a][b] = slope;
    }
  }

  double determinant = 0;
  for (std::size_t q = 0; q < points.size(); ++q)
  {
    Jacobian<double> &inverse = jacobians[cells.cartesian ? 0 : q];
    if (q < jacobians.size())
      determinant = std::abs(invert(dim, inverse));
    points.weights[q] *= determinant;
    if (exponent != 0)
      points.weights[q] *= std::pow(std::abs(points.positions[0][q]), exponent);
    if (!face)
      continue;
    const auto &across = inverse[*face / 2];
    const double length = std::hypot(across[0], across[1], across[2]);
    points.weights[q] *= length;
    for (unsigned a = 0; a < dim; ++a)
      points.normals[a].push_back((*face % 2 == 0 ? -1 : 1) * across[a] / length);
  }
}
} // namespace slabfem
