#include <slabfem/solver/cell_averages.h>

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

/// The mean of Σ 1/h_a² over the selected cells, times their volume.
Batch stiffness_of(const CellQuadrature &plain)
{
  Batch sum{};
  if (plain.cells().cartesian)
    for (unsigned axis = 0; axis < plain.dim(); ++axis)
      sum += plain.volume() * plain.inverse_lengths()[axis] * plain.inverse_lengths()[axis];
  else
    for (unsigned k = 0; k < plain.dim() * plain.dim() * plain.n_points(); ++k)
      sum += plain.weights()[k % plain.n_points()] * plain.inverse_jacobians()[k] *
             plain.inverse_jacobians()[k];
  return sum;
}

Batch volume_of(const CellQuadrature &quadrature)
{
  Batch sum{};
  for (unsigned q = 0; q < quadrature.n_points(); ++q)
    sum += quadrature.weights()[q];
  return sum;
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

CellAverages::CellAverages(const ShiftedForm &form, CellQuadrature &weighted, CellQuadrature &plain)
    : values(n_batches(plain.cells())), moduli{SampledCoefficient(values.size(), 1),
                                               SampledCoefficient(values.size(), 1)}
{
  // The largest entry, the stiffness ratio, and whether any cell is rough.
  std::array<double, 3> maxima{0, 0, weighted.weight_exponent() != 0 ? 1.0 : 0.0};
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
        if (maxima[2] == 0 && varies(form, slot, batch, weighted.n_points()))
          maxima[2] = 1;
      }
      const Batch mean = volume > 0 ? integral / volume : Batch{};
      values[batch][slot].real += part.weight.real() * mean;
      values[batch][slot].imaginary += part.weight.imag() * mean;
      *moduli[slot].on(batch) += std::abs(part.weight) * mean;
    }
    const Batch mass = *moduli[0].on(batch) * volume;
    const Batch stiffness = *moduli[1].on(batch) * stiffness_of(plain);
    for (unsigned lane = 0; lane < n_lanes; ++lane)
    {
      maxima[0] = std::max(maxima[0], mass[lane] + stiffness[lane]);
      if (stiffness[lane] > 0)
        maxima[1] = std::max(maxima[1], stiffness[lane] / mass[lane] / plain.dim());
    }
  }
  plain.cells().communicator.max(maxima);
  scale = maxima[0] > 0 ? 1 / maxima[0] : 1;
  stiffness_ratio = maxima[1];
  is_rough = maxima[2] > 0;
  for (unsigned batch = 0; batch < values.size(); ++batch)
    for (unsigned slot = 0; slot < 2; ++slot)
    {
      values[batch][slot].real *= scale;
      values[batch][slot].imaginary *= scale;
      *moduli[slot].on(batch) *= scale;
    }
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
