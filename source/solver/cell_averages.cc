#include <slabfem/solver/cell_averages.h>

#include <cmath>

namespace slabfem
{
namespace
{
/// The factor by which a coefficient may vary within a cell and still count as constant.
constexpr double largest_variation = 2;

int slot_of(Pairing pairing)
{
  return pairing == Pairing::mass ? 0 : pairing == Pairing::diffusion ? 1 : -1;
}

/// Whether the sum of one kind's terms varies much within some cell of the batch.
bool varies(const ShiftedForm &form, int slot, unsigned batch, unsigned n_points)
{
  std::vector<Batch> sums(n_points);
  for (const auto &part : form.parts)
    if (slot_of(part.pairing) == slot)
    {
      const double modulus = std::abs(part.weight);
      for (unsigned q = 0; q < n_points; ++q)
        sums[q] += modulus * part.coefficient.at(batch, q);
    }
  Batch least = sums[0];
  Batch most = sums[0];
  for (const Batch &sum : sums)
  {
    least = sum < least ? sum : least;
    most = sum > most ? sum : most;
  }
  return sum_of_lanes(most > largest_variation * least ? broadcast(1) : Batch{}) > 0;
}
} // namespace

Batch stiffness_of(const CellQuadrature &plain, unsigned axis)
{
  if (plain.cells().cartesian)
    return plain.volume() * plain.inverse_lengths()[axis] * plain.inverse_lengths()[axis];
  const unsigned n = plain.n_points();
  const Batch *slopes = plain.inverse_jacobians() + axis * plain.dim() * n;
  Batch sum{};
  for (unsigned b = 0; b < plain.dim(); ++b, slopes += n)
    for (unsigned q = 0; q < n; ++q)
      sum += plain.weights()[q] * slopes[q] * slopes[q];
  return sum;
}

Batch volume_of(const CellQuadrature &quadrature)
{
  Batch sum{};
  for (unsigned q = 0; q < quadrature.n_points(); ++q)
    sum += quadrature.weights()[q];
  return sum;
}

CellAverages::CellAverages(const Cells &cells)
    : values(n_batches(cells)), moduli{SampledCoefficient(values.size(), 1),
                                       SampledCoefficient(values.size(), 1)},
      volumes(values.size())
{
}

Batch CellAverages::measure(const CellQuadrature &plain, unsigned batch)
{
  volumes[batch] = volume_of(plain);
  Batch sum = stiffness_of(plain, 0);
  Batch least = sum;
  Batch most = sum;
  for (unsigned axis = 1; axis < plain.dim(); ++axis)
  {
    const Batch along = stiffness_of(plain, axis);
    sum += along;
    least = along < least ? along : least;
    most = along > most ? along : most;
  }
  const Batch mass = *moduli[0].on(batch) * volumes[batch];
  const Batch stiffness = *moduli[1].on(batch) * sum;
  // About the eigenvalue of the shortest waves along an axis, in units of 1/h².
  const double roughness = 2 * std::pow(plain.rule().points.size(), 2);
  least = mass + roughness * *moduli[1].on(batch) * least;
  most = mass + roughness * *moduli[1].on(batch) * most;
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    if (stiffness[lane] > 0)
    {
      stiffness_ratio = std::max(stiffness_ratio, stiffness[lane] / mass[lane] / plain.dim());
      if (most[lane] > stretch * stretch * least[lane])
        stretch = std::sqrt(most[lane] / least[lane]);
    }
  return volumes[batch] > 0 ? sum / volumes[batch] : Batch{};
}

CellAverages::CellAverages(const ShiftedForm &form, CellQuadrature &weighted, CellQuadrature &plain)
    : CellAverages(plain.cells())
{
  is_rough = weighted.weight_exponent() != 0;
  double largest_entry = 0;
  for (unsigned batch = 0; batch < values.size(); ++batch)
  {
    weighted.select(batch);
    plain.select(batch);
    const Batch volume = volume_of(plain);
    const Batch weighted_volume = volume_of(weighted);
    for (const auto &part : form.parts)
    {
      const int slot = slot_of(part.pairing);
      if (slot < 0)
        continue;
      Batch integral = part.coefficient.at(batch, 0) * weighted_volume;
      if (part.coefficient.varies_in_cells())
      {
        integral = Batch{};
        for (unsigned q = 0; q < weighted.n_points(); ++q)
          integral += weighted.weights()[q] * part.coefficient.at(batch, q);
        is_rough = is_rough || varies(form, slot, batch, weighted.n_points());
      }
      const Batch mean = volume > 0 ? integral / volume : Batch{};
      values[batch][slot].real += part.weight.real() * mean;
      values[batch][slot].imaginary += part.weight.imag() * mean;
      *moduli[slot].on(batch) += std::abs(part.weight) * mean;
    }
    const Batch metric = measure(plain, batch);
    const Batch entry = volume * (*moduli[0].on(batch) + *moduli[1].on(batch) * metric);
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      largest_entry = std::max(largest_entry, entry[lane]);
  }
  std::array maxima{largest_entry, stiffness_ratio, stretch, is_rough ? 1.0 : 0.0};
  plain.cells().communicator.max(maxima);
  scale = maxima[0] > 0 ? 1 / maxima[0] : 1;
  stiffness_ratio = maxima[1];
  stretch = maxima[2];
  is_rough = maxima[3] > 0;
  for (unsigned batch = 0; batch < values.size(); ++batch)
    for (unsigned slot = 0; slot < 2; ++slot)
    {
      values[batch][slot].real *= scale;
      values[batch][slot].imaginary *= scale;
      *moduli[slot].on(batch) *= scale;
    }
}

CellAverages::CellAverages(const CellAverages &finer, std::span<const unsigned> parents,
                           CellQuadrature &plain)
    : CellAverages(plain.cells())
{
  scale = finer.scale;
  const auto of_cell = [](const Batch *by_batch, unsigned cell) { return lanes(by_batch)[cell]; };
  unsigned end = 0;
  for (unsigned batch = 0; batch < values.size(); ++batch)
  {
    const unsigned first = end;
    Batch volume{};
    for (; end < parents.size() && parents[end] / n_lanes == batch; ++end)
      volume[parents[end] % n_lanes] += of_cell(finer.volumes.data(), end);
    for (unsigned cell = first; cell < end; ++cell)
    {
      const unsigned lane = parents[cell] % n_lanes;
      const double share = of_cell(finer.volumes.data(), cell) / volume[lane];
      for (unsigned slot = 0; slot < 2; ++slot)
      {
        const ComplexLanes &value = finer.values[cell / n_lanes][slot];
        values[batch][slot].real[lane] += share * of_cell(&value.real, cell % n_lanes);
        values[batch][slot].imaginary[lane] += share * of_cell(&value.imaginary, cell % n_lanes);
        (*moduli[slot].on(batch))[lane] += share * of_cell(finer.moduli[slot].on(0), cell);
      }
    }

    plain.select(batch);
    const Batch metric = measure(plain, batch);
    const auto size = [&](unsigned cell)
    {
      return of_cell(finer.moduli[0].on(0), cell) +
             of_cell(finer.moduli[1].on(0), cell) * metric[parents[cell] % n_lanes];
    };
    double least = 0;
    double most = 0;
    for (unsigned cell = first; cell < end; ++cell)
    {
      const bool is_new = cell == first || parents[cell] != parents[cell - 1];
      least = is_new ? size(cell) : std::min(least, size(cell));
      most = is_new ? size(cell) : std::max(most, size(cell));
      contrast = most > contrast * least ? most / least : contrast;
    }
  }
  std::array maxima{stiffness_ratio, stretch, contrast};
  plain.cells().communicator.max(maxima);
  stiffness_ratio = maxima[0];
  stretch = maxima[1];
  contrast = maxima[2];
}

std::array<ComplexLanes, 2> coefficients_at(const ShiftedForm &form, unsigned batch, unsigned point,
                                            double scale)
{
  std::array<ComplexLanes, 2> result;
  for (const auto &part : form.parts)
    if (const int slot = slot_of(part.pairing); slot >= 0)
    {
      const Batch value = scale * part.coefficient.at(batch, point);
      result[slot].real += part.weight.real() * value;
      result[slot].imaginary += part.weight.imag() * value;
    }
  return result;
}
} // namespace slabfem
