#include <slabfem/solver/shifted_form.h>

namespace slabfem
{
bool ShiftedForm::is_real() const
{
  return std::all_of(parts.begin(), parts.end(),
                     [](const Part &part) { return part.weight.imag() == 0; });
}

bool ShiftedForm::has(Pairing pairing) const
{
  return std::any_of(parts.begin(), parts.end(),
                     [&](const Part &part) { return part.pairing == pairing; });
}

Sector ShiftedForm::sector() const
{
  double lowest = 0;
  double highest = 0;
  for (const Part &part : parts)
  {
    lowest = std::min(lowest, std::arg(part.weight));
    highest = std::max(highest, std::arg(part.weight));
  }
  return {(lowest + highest) / 2, highest - lowest};
}

ShiftedForm ShiftedForm::tamed(double largest_angle) const
{
  ShiftedForm result = *this;
  std::erase_if(result.parts, [](const Part &part) { return part.pairing == Pairing::drift; });
  for (Part &part : result.parts)
  {
    if (part.pairing != Pairing::convection)
      part.coefficient = part.coefficient.positive_part();
    if (part.weight.imag() == 0 && part.weight.real() < 0)
      part.weight = 0;
    part.weight = std::polar(std::abs(part.weight),
                             std::clamp(std::arg(part.weight), -largest_angle / 2, largest_angle));
  }
  result.robin_coefficient = (robin_coefficient + abs(robin_coefficient)) / 2;
  return result;
}

std::vector<double> ShiftedForm::sample_robin(const BoundaryQuadrature &quadrature) const
{
  Program program({robin_coefficient});
  quadrature.bind(program);
  program.run();
  return {program.output(0), program.output(0) + quadrature.size()};
}
} // namespace slabfem
