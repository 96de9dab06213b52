#include <slabfem/solver/stage_preconditioner.h>

namespace slabfem
{
namespace
{
SampledCoefficient frozen(const StageTerm &term)
{
  const std::size_t n = term.coefficients.size();
  return n == 1 ? term.coefficients[0]
                : SampledCoefficient::combine(term.coefficients, std::vector<double>(n, 1.0 / n));
}

/// [a · weights, b · weights], for the stages of u and of w.
std::vector<Complex> for_both(Complex a, Complex b, const std::vector<Complex> &weights)
{
  std::vector<Complex> result;
  for (const Complex factor : {a, b})
    for (const Complex weight : weights)
      result.push_back(factor * weight);
  return result;
}
} // namespace

std::vector<Complex> StageSystem::weights() const
{
  std::vector<Complex> result;
  for (const TimeMode &mode : modes)
    for (const StageTerm &term : terms)
    {
      const Matrix time = term.channels.test * term.channels.trial;
      Complex product = 0;
      Complex length = 0;
      for (unsigned i = 0; i < mode.from_stages.size(); ++i)
      {
        length += mode.from_stages[i] * mode.to_stages[i];
        for (unsigned j = 0; j < mode.to_stages.size(); ++j)
          product += mode.from_stages[i] * time(i, j) * mode.to_stages[j];
      }
      result.push_back(product / length);
    }
  return result;
}

StagePreconditioner::StagePreconditioner(SpaceHierarchy &hierarchy, CellKernel &kernel,
                                         const StageSystem &system, const Strategy &strategy)
    : modes(system.modes), weights(system.weights()), root_rigidity(std::sqrt(system.rigidity)),
      constraint_scale(system.constraint_scale)
{
  ShiftedForm form = system.common;
  for (const StageTerm &term : system.terms)
    form.parts.push_back({term.pairing, frozen(term), 0});
  const Complex *weight = weights.data();
  for (std::size_t mode = 0; mode < modes.size(); ++mode)
  {
    for (auto &part : form.parts)
      part.weight = *weight++;
    if (root_rigidity > 0)
      factorise_mixed(hierarchy, kernel, form, strategy);
    else
      solvers.push_back(shifted_solver(hierarchy, kernel, form, strategy));
  }
  if (root_rigidity > 0)
  {
    mass.emplace(hierarchy.finest(), kernel, 2, 2);
    mass->add(Pairing::mass, Channels::kronecker(Matrix::identity(2)), {1.0});
    intermediate = tested = hierarchy.finest().create_vector(2);
  }
}

/// Eliminating w leaves zM + aK + κ K M⁻¹ K, with mean coefficients z and a. Adding 2√(zκ) K, which
/// changes it by a factor below 2.5 on any mesh, makes it H₁ M⁻¹ H₂ with Hᵢ = sᵢ M + √κ K, and the
/// shifts sᵢ stay in the right half-plane.
void StagePreconditioner::factorise_mixed(SpaceHierarchy &hierarchy, CellKernel &kernel,
                                          const ShiftedForm &form, const Strategy &strategy)
{
  Complex z = 0;
  Complex a = 0;
  for (const auto &part : form.parts)
    if (part.pairing == Pairing::mass || part.pairing == Pairing::diffusion)
      (part.pairing == Pairing::mass ? z : a) +=
          part.weight * std::max(0.0, part.coefficient.mean(hierarchy.finest().communicator()));
  const Complex excess = a / (2 * root_rigidity);
  const Complex first = std::sqrt(z) + excess + std::sqrt(excess * (excess + 2.0 * std::sqrt(z)));
  for (const Complex shift : {first, z / first})
  {
    ShiftedForm factor;
    factor.parts = {{Pairing::mass, 1.0, shift}, {Pairing::diffusion, 1.0, root_rigidity}};
    const bool is_repeated = a == 0.0 && shifts.size() % 2 == 1;
    solvers.push_back(is_repeated ? solvers.back()
                                  : shifted_solver(hierarchy, kernel, factor, strategy));
    shifts.push_back(shift);
  }
}

bool StagePreconditioner::suits(const StageSystem &system) const
{
  const std::vector<Complex> wanted = system.weights();
  return std::abs(system.constraint_scale / constraint_scale - 1) < 1e-12 &&
         std::equal(weights.begin(), weights.end(), wanted.begin(), wanted.end(),
                    [](Complex a, Complex b) { return std::abs(a - b) <= 0.05 * std::abs(a); });
}

void StagePreconditioner::apply(const BlockVector &residual, BlockVector &result)
{
  result.set_zero();
  for (unsigned mode = 0; mode < modes.size(); ++mode)
    if (root_rigidity > 0)
      apply_mixed(mode, residual, result);
    else
      solvers[mode]->apply(residual, modes[mode].from_stages, modes[mode].to_stages, result);
}

/// With v = s₂ u + √κ w:   H₁ v = f + s₁ √κ g,   H₂ u = M v − √κ g.
void StagePreconditioner::apply_mixed(unsigned mode, const BlockVector &residual,
                                      BlockVector &result)
{
  const auto &from = modes[mode].from_stages;
  const auto &to = modes[mode].to_stages;
  const double on_g = root_rigidity / constraint_scale;
  const std::array<Complex, 2> from_parts{1.0, Complex(0, 1)};
  const std::array<Complex, 2> to_parts{1.0, Complex(0, -1)};

  intermediate.set_zero();
  solvers[2 * mode]->apply(residual, for_both(1.0, shifts[2 * mode] * on_g, from), to_parts,
                           intermediate);
  mass->apply(intermediate, tested);
  const unsigned n = from.size();
  for (unsigned i = 0; i < n; ++i)
  {
    add_scaled(tested[0], -on_g * from[i].real(), residual[n + i], residual.n_owned());
    add_scaled(tested[1], -on_g * from[i].imag(), residual[n + i], residual.n_owned());
    add_scaled(result[n + i], to[i].real() / root_rigidity, intermediate[0], residual.n_owned());
    add_scaled(result[n + i], -to[i].imag() / root_rigidity, intermediate[1], residual.n_owned());
  }
  solvers[2 * mode + 1]->apply(tested, from_parts,
                               for_both(1.0, -shifts[2 * mode + 1] / root_rigidity, to), result);
}
} // namespace slabfem
