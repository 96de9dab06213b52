// The Jacobian as assembled matrices, and what is built of them.
#include <slabfem/engine/dealii/equations.h>

#include <slabfem/base/error.h>

namespace slabfem::general
{
namespace
{
fe::Coupling coupling_of(unsigned n_fields, const std::function<bool(unsigned, unsigned)> &is_kept)
{
  fe::Coupling result(n_fields, std::vector<bool>(n_fields));
  for (unsigned test = 0; test < n_fields; ++test)
    for (unsigned trial = 0; trial < n_fields; ++trial)
      result[test][trial] = is_kept(test, trial);
  return result;
}
} // namespace

/// A term's matrix in time is the same for all fields that are solved for.
std::pair<std::vector<GeneralEquations::Layer>, ModeWeights> GeneralEquations::layers() const
{
  std::vector<Layer> result;
  std::vector<Matrix> in_time;
  for (const Term &term : terms)
    for (unsigned order = 0; order < 3 && term.summand->integrals->is_assembled; ++order)
      for (unsigned field = 0; field < matrices.n_fields(); ++field)
      {
        if (!matrices.is_solved[field] || !term.summand->integrals->usage[field].at(order))
          continue;
        const Matrix time = term.rule.test.weights * term.rule.trial[field].at(order) *
                            transpose(matrices.stages_of(field));
        if (std::ranges::all_of(time.entries, [](double entry) { return entry == 0; }))
          continue;
        result.push_back({&term, order});
        in_time.push_back(time);
        break;
      }
  return {result, mode_weights(matrices.modes, in_time)};
}

std::shared_ptr<fe::Derivative> GeneralEquations::frozen(const Term &term) const
{
  const std::size_t n = term.states.size();
  if (n == 1 || term.summand->integrals->has_constant_derivative)
  {
    derivative_of(term, 0);
    return term.summand->derivative ? term.summand->derivative : term.derivatives[0];
  }
  // The first point of d/dt (e, v) is the start value, which is not solved for.
  const std::size_t first = term.summand->rule == &TimeMatrices::conserved ? 1 : 0;
  const double share = 1.0 / static_cast<double>(n - first);
  double time = 0;
  LocalState mean;
  for (std::size_t j = first; j < n; ++j)
  {
    time += share * term.rule.test.times[j];
    for (unsigned order = 0; const LocalVector &values : term.states[j])
    {
      mean.at(order).resize(values.size());
      add_scaled(mean.at(order++).data(), share, values.data(), values.size());
    }
  }
  return term.summand->integrals->linearize(time, mean, is_picard);
}

std::unique_ptr<SlabPreconditioner>
GeneralEquations::create_preconditioner(const Strategy &wanted) const
{
  return preconditioner(wanted, false);
}

std::unique_ptr<SlabPreconditioner> GeneralEquations::preconditioner(const Strategy &wanted,
                                                                     bool is_transposed) const
{
  const Strategy strategy = discretization.policy.follow(wanted, discretization.size());
  const fe::Coupling coupling =
      coupling_of(matrices.n_fields(), [&](unsigned test, unsigned trial)
                  { return strategy.type == SolverType::direct || test == trial; });
  const auto [parts, weights] = layers();
  ModePreconditioner::System system{matrices.modes, matrices.is_solved,
                                    weights,        {},
                                    floating(),     discretization.policy.is_elliptic};
  system.is_exact = !varies();
  if (is_transposed)
    for (TimeMode &mode : system.modes)
      std::swap(mode.from_stages, mode.to_stages);
  std::map<const Term *, std::shared_ptr<fe::Derivative>> derivatives;
  for (const auto &[term, order] : parts)
  {
    if (!derivatives.contains(term))
      derivatives[term] = frozen(*term);
    system.matrices.push_back(
        &derivatives[term]->matrix(discretization.pattern, order, coupling, is_transposed));
  }
  if (parts.empty())
    throw SolverFailure("the equations do not depend on the fields that they are to determine");
  return std::make_unique<ModePreconditioner>(space, discretization.dirichlet.is_fixed,
                                              std::move(system), strategy);
}

bool GeneralEquations::is_served_by(const SlabPreconditioner &preconditioner) const
{
  return dynamic_cast<const ModePreconditioner &>(preconditioner)
      .suits(layers().second, matrices.is_solved);
}

/// With the mass matrix M and the constraints' derivative B, it solves M δ + Bᵀ λ = 0, B δ =
/// defect.
BlockVector GeneralEquations::violation(BlockVector &blocks, const std::vector<bool> &is_multiplier)
{
  const unsigned n = matrices.n_fields();
  BlockVector defect = space.create_vector(n);
  BlockVector change = space.create_vector(n);
  evaluate(blocks, defect, Linearization::newton);
  ModePreconditioner::System system{matrices.modes, {}, {{}}, {}, {}, true};
  for (unsigned field = 0; field < n; ++field)
  {
    system.is_solved.push_back(is_multiplier[field] || context.layout.order(field) > 0);
    if (!is_multiplier[field])
      std::fill_n(defect[field], defect.n_owned(), 0);
  }
  if (!(space.communicator().sum(defect.local_dot(defect)) > 0))
    return change;

  system.floating = floating();
  std::erase_if(system.floating,
                [&](const FloatingField &each) { return !is_multiplier[each.field]; });
  const fe::AssembledMatrix mass =
      discretization.projection.mass_matrix([&](unsigned field) { return !is_multiplier[field]; });
  system.matrices = {&mass};
  const fe::Coupling coupling =
      coupling_of(n, [&](unsigned test, unsigned trial)
                  { return is_multiplier[test] != is_multiplier[trial]; });
  for (const Layer &layer : layers().first)
    system.matrices.push_back(
        &derivative_of(*layer.term, 0).matrix(discretization.pattern, 0, coupling));
  system.weights[0].assign(system.matrices.size(), 1.0);
  ModePreconditioner(space, discretization.dirichlet.is_fixed, std::move(system),
                     {SolverType::direct})
      .apply(defect, change);
  for (unsigned field = 0; field < n; ++field)
    if (is_multiplier[field])
      std::fill_n(change[field], change.n_owned(), 0);
  return change;
}
} // namespace slabfem::general
