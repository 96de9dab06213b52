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
                                         const StageSystem &system, SolverType type)
    : modes(system.modes), weights(system.weights()), root_rigidity(std::sqrt(system.rigidity)),
      constraint_scale(system.constraint_scale)
{
  ShiftedForm form = system.common;
  for (const StageTerm &term : system.terms)
    form.parts.push_back({term.pairing, frozen(term), 0});
  const Complex *weight = weights.data();
  for (std::size_t mode = 0; mode < modes.size(); ++mode)
  {
    Complex largest = 0;
    for (auto &part : form.parts)
    {
      part.weight = *weight++;
      if (part.pairing == Pairing::mass && part.coefficient.is_uniform())
        largest += part.weight * std::max(0.0, part.coefficient.minimum());
    }
    ShiftedForm factor;
    if (root_rigidity > 0)
      factor.parts = {{Pairing::mass, 1.0, roots.emplace_back(std::sqrt(largest))},
                      {Pairing::diffusion, 1.0, root_rigidity}};
    solvers.push_back(shifted_solver(hierarchy, kernel, root_rigidity > 0 ? factor : form, type));
  }
  if (root_rigidity > 0)
  {
    stiffness.emplace(hierarchy.finest(), kernel, 2, 2);
    stiffness->add(Pairing::diffusion, Channels::kronecker(Matrix::identity(2)), {root_rigidity});
    difference = coupling = hierarchy.finest().create_vector(2);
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

/// With s² the weight on the mass, A = sM, B = √κ K and ω = √κ w / s, a mode's system is
/// [A B; −B A] (u, ω) = (f₁, f₂). Adding 2B to the last block (Axelsson's PRESB) makes it two
/// solves with H = A + B, and keeps the eigenvalues between 0.4 and 1 on every mesh:
///   u − ω = H⁻¹(f₁ − f₂),   u = H⁻¹(f₁ + B(u − ω)).
void StagePreconditioner::apply_mixed(unsigned mode, const BlockVector &residual,
                                      BlockVector &result)
{
  const Complex s = roots[mode];
  const Complex to_w = s / root_rigidity;
  const auto &from = modes[mode].from_stages;
  const auto &to = modes[mode].to_stages;
  const std::array<Complex, 2> from_parts{1.0, Complex(0, 1)};
  const std::array<Complex, 2> to_parts{1.0, Complex(0, -1)};

  difference.set_zero();
  solvers[mode]->apply(residual, for_both(1.0 / s, -root_rigidity / constraint_scale, from),
                       to_parts, difference);
  stiffness->apply(difference, coupling);
  const unsigned n = from.size();
  for (unsigned i = 0; i < n; ++i)
  {
    const Complex into_f = from[i] / s;
    const Complex into_w = -to_w * to[i];
    add_scaled(coupling[0], into_f.real(), residual[i], residual.n_owned());
    add_scaled(coupling[1], into_f.imag(), residual[i], residual.n_owned());
    add_scaled(result[n + i], into_w.real(), difference[0], residual.n_owned());
    add_scaled(result[n + i], -into_w.imag(), difference[1], residual.n_owned());
  }
  solvers[mode]->apply(coupling, from_parts, for_both(1.0, to_w, to), result);
}
} // namespace slabfem
