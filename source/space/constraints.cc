#include <slabfem/space/constraints.h>
#include <slabfem/space/tensor_product.h>

#include <algorithm>
#include <type_traits>

namespace slabfem
{
namespace
{
double scaled(double weight, double value)
{
  return weight * value;
}

ComplexFloat scaled(double weight, ComplexFloat value)
{
  return static_cast<float>(weight) * value;
}
} // namespace

/// Sum factorisation on hanging faces, with one face a lane.
class Constraints::FaceInterpolation
{
public:
  explicit FaceInterpolation(const Numbering &numbering)
      : faces(numbering.hanging_faces), n(numbering.degree + 1)
  {
    const std::vector<double> nodes = lobatto_rule(n).points;
    for (unsigned half = 0; half < 2; ++half)
    {
      std::vector<double> points = nodes;
      for (double &point : points)
        point = (point + half) / 2;
      const Matrix values = lagrange_values(nodes, points);
      to_half[half] = {values, transpose(values)};
    }
  }

  template <bool transposed, typename Number>
  void apply(Number *vector)
  {
    using Value = std::conditional_t<std::is_same_v<Number, double>, Batch, ComplexBatch>;
    const std::size_t n_nodes = std::size_t{n} * n;
    auto &buffer = std::get<std::vector<Value>>(buffers);
    buffer.resize(2 * n_nodes * chunk / n_lanes);
    Value *other = buffer.data() + buffer.size() / 2;
    auto *values = reinterpret_cast<Number *>(buffer.data());
    for (unsigned quarter = 0; quarter < faces.size(); ++quarter)
    {
      const auto &from = transposed ? faces[quarter].entries : faces[quarter].masters;
      const auto &to = transposed ? faces[quarter].masters : faces[quarter].entries;
      for (std::size_t first = 0; first < from.size(); first += chunk * n_nodes)
      {
        const std::size_t count = std::min(chunk, (from.size() - first) / n_nodes);
        const unsigned n_batches = (count + n_lanes - 1) / n_lanes;
        const std::size_t width = std::size_t{n_batches} * n_lanes;
        const unsigned *index = &from[first];
        for (std::size_t face = 0; face < count; ++face)
          for (std::size_t node = 0; node < n_nodes; ++node, ++index)
            values[node * width + face] = *index == none ? Number{} : vector[*index];
        for (std::size_t node = 0; node < n_nodes && count < width; ++node)
          std::fill_n(values + node * width + count, width - count, Number{});

        to_half[quarter % 2][transposed].apply(buffer.data(), other, n_batches, n);
        to_half[quarter / 2][transposed].apply(other, buffer.data(), n_batches * n, 1);

        index = &to[first];
        for (std::size_t face = 0; face < count; ++face)
          for (std::size_t node = 0; node < n_nodes; ++node, ++index)
            if (transposed)
              vector[*index] += values[node * width + face];
            else if (*index != none)
              vector[*index] = values[node * width + face];
      }
    }
  }

private:
  /// Faces at a time. No power of two, so that a face's nodes spread over the cache's sets.
  static constexpr std::size_t chunk = 24;
  static constexpr unsigned none = Numbering::HangingFaces::none;

  const std::array<Numbering::HangingFaces, 4> &faces;
  unsigned n;
  /// For the lower and the upper half of an axis: the interpolation and its transpose.
  std::array<std::array<AxisMatrix, 2>, 2> to_half;
  std::tuple<std::vector<Batch>, std::vector<ComplexBatch>> buffers;
};

Constraints::Constraints(const Numbering &numbering) : numbering(numbering)
{
  const unsigned first = numbering.n_owned + numbering.n_ghosts();
  std::vector<char> is_covered(numbering.n_constrained());
  for (const Numbering::HangingFaces &quarter : numbering.hanging_faces)
    for (const unsigned entry : quarter.entries)
      if (entry != Numbering::HangingFaces::none)
        is_covered[entry - first] = 1;
  for (unsigned row = 0; row < is_covered.size(); ++row)
    if (is_covered[row] == 0)
      rows.push_back(row);
  if (rows.size() < is_covered.size())
    faces = std::make_shared<FaceInterpolation>(numbering);
}

template <typename Number>
void Constraints::distribute(Number *vector) const
{
  if (faces)
    faces->apply<false>(vector);
  Number *constrained = vector + numbering.n_owned + numbering.n_ghosts();
  const auto &starts = numbering.constraint_starts;
  for (const unsigned row : rows)
  {
    Number sum = 0;
    for (unsigned k = starts[row]; k < starts[row + 1]; ++k)
      sum += scaled(numbering.constraint_weights[k], vector[numbering.constraint_masters[k]]);
    constrained[row] = sum;
  }
}

template <typename Number>
void Constraints::condense(Number *vector) const
{
  if (faces)
    faces->apply<true>(vector);
  const Number *constrained = vector + numbering.n_owned + numbering.n_ghosts();
  const auto &starts = numbering.constraint_starts;
  for (const unsigned row : rows)
  {
    const Number value = constrained[row];
    for (unsigned k = starts[row]; k < starts[row + 1]; ++k)
      vector[numbering.constraint_masters[k]] += scaled(numbering.constraint_weights[k], value);
  }
}

template void Constraints::distribute(double *) const;
template void Constraints::distribute(ComplexFloat *) const;
template void Constraints::condense(double *) const;
template void Constraints::condense(ComplexFloat *) const;
} // namespace slabfem
