#include <slabfem/engine/dealii/projection.h>

#include <slabfem/base/error.h>
#include <slabfem/engine/dealii/cut_integrals.h>
#include <slabfem/solver/projection.h>
#include <slabfem/space/interpolation.h>

#include <cmath>

namespace slabfem::general
{
namespace
{
/// Gradients of initial data are those of an interpolant of so much higher a degree. Unlike
/// symbolic ones, they see a jump, and stay finite at a corner singularity.
constexpr unsigned extra_degree = 3;

bool has_gradients(ProjectionKind kind)
{
  return kind == ProjectionKind::elliptic || kind == ProjectionKind::h1;
}
} // namespace

Comparison Projection::Work::comparison()
{
  return {task.field,
          kind == ProjectionKind::elliptic ? 0.0 : 1.0,
          has_gradients(kind) ? 1.0 : 0.0,
          &values,
          polynomials,
          formulas,
          &cut_cells};
}

Projection::Projection(SlabContext &context, const Spaces &spaces, const Quadratures &rules,
                       const DirichletValues &dirichlet, const fe::MatrixPattern &pattern)
    : context(context), spaces(spaces), rules(rules), dirichlet(dirichlet), pattern(pattern),
      cells(*spaces.cells(), spaces)
{
}

std::vector<Projection::Work> Projection::begin(const std::vector<Task> &tasks) const
{
  std::vector<Work> works;
  works.reserve(tasks.size());
  for (const Task &task : tasks)
    works.push_back({task, spaces.element(task.field).is_scalar ? task.kind : ProjectionKind::l2,
                     spaces.dofs->create_vector()});
  return works;
}

void Projection::set_boundary(const Task &task, LocalVector &values) const
{
  BlockVector block = spaces.create_vector(1);
  spaces.add_to_block(task.field, 1, values, block[0]);
  if (task.set_boundary)
    task.set_boundary(block);
  values = spaces.local(task.field, block[0]);
}

bool Projection::disagrees(const Work &work) const
{
  LocalVector data = work.values;
  set_boundary(work.task, data);
  double difference = 0;
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const unsigned k : dirichlet.positions[work.task.field])
  {
    const unsigned dof = spaces.unknowns(work.task.field)[k];
    difference = std::max(difference, std::abs(data[dof] - work.values[dof]));
    lowest = std::min(lowest, data[dof]);
    highest = std::max(highest, data[dof]);
  }
  const Communicator &communicator = spaces.communicator();
  const double range = communicator.max(highest) - communicator.min(lowest);
  return communicator.max(difference) > slabfem::Projection::interpolation_share * range;
}

void Projection::project(const std::vector<Task> &tasks, BlockVector &result)
{
  std::vector<Work> works = begin(tasks);
  for (Work &work : works)
  {
    const fe::FieldElement &element = spaces.element(work.task.field);
    const std::vector<Expression> &functions = work.task.functions;
    if (rules.lumps && work.kind == ProjectionKind::l2)
      work.kind = ProjectionKind::interpolation;
    for (const Expression &function : functions)
      work.formulas.emplace_back(std::vector{function});
    work.keeps_own_values = has_gradients(work.kind);
    if (has_gradients(work.kind))
      work.polynomials = {
          interpolate(*spaces.cells(), element.degree + extra_degree, functions, 0)};
    if (!element.is_scalar)
      continue;
    CellField nodal = interpolate(*spaces.cells(), element.node_degree, functions, 0);
    // It is only a first guess, which a singularity at a node must not spoil.
    for (double &value : nodal.values)
      value = work.kind == ProjectionKind::l2 && !std::isfinite(value) ? 0 : value;
    spaces.interpolate(work.task.field, nodal.values, work.values);
    if (work.kind != ProjectionKind::interpolation)
      find_missed(work, rules.finer(extra_degree));
  }
  correct_all(works, cells, rules.finer(extra_degree), [](const Work &) { return true; });
  finish(works, result);
}

void Projection::transfer(const std::vector<Task> &tasks, const FieldSpaces &from,
                          const BlockVector &state, BlockVector &result)
{
  const Pieces pieces(*from.cells(), spaces);
  std::vector<Work> works = begin(tasks);
  for (Work &work : works)
  {
    const unsigned first = work.task.field;
    for (unsigned field = first; field < spaces.n_fields() && spaces.element(field).first == first;
         ++field)
      work.polynomials.push_back(pieces.fetch(from.to_cells(field, state, work.task.block)));
    if (spaces.element(first).is_scalar)
      pieces.interpolate(first, work.polynomials[0], work.values);
    // A field's rate and history follow its value, which comes first.
    const Work &value =
        *std::ranges::find(works, first, [](const Work &each) { return each.task.field; });
    work.keeps_own_values =
        &value == &work ? has_gradients(work.kind) && disagrees(work) : value.keeps_own_values;
    if (is_lumped(work.kind))
      correct_lumped(work, pieces);
  }
  // On mapped cells the integrands are not polynomials of the usual degree.
  const bool is_affine = spaces.cells()->cartesian || spaces.dofs->elements->is_simplex;
  correct_all(works, pieces, rules.finer(is_affine ? 0 : 1),
              [&](const Work &work) { return !is_lumped(work.kind); });
  finish(works, result);
}

void Projection::correct_all(std::vector<Work> &works, const Pieces &pieces, const Rule &rule,
                             const std::function<bool(const Work &)> &is_pending)
{
  std::vector<Work *> projected;
  std::vector<Comparison> comparisons;
  for (Work &work : works)
  {
    if (!is_pending(work))
      continue;
    if (work.keeps_own_values)
      spaces.dofs->distribute(work.values);
    else
      set_boundary(work.task, work.values);
    if (work.kind == ProjectionKind::interpolation)
      continue;
    projected.push_back(&work);
    comparisons.push_back(work.comparison());
  }
  if (projected.empty())
    return;
  std::vector<Moments> defects = pieces.moments(comparisons, rule, rules.weight_exponent);
  for (std::size_t k = 0; k < projected.size(); ++k)
  {
    Work &work = *projected[k];
    if (!has_gradients(work.kind))
      add_scaled(defects[k].tested.data(), 1, work.missed.data(), work.missed.size());
    correct(work.task.field, work.kind, std::move(defects[k]), work.values);
    // A narrow feature lies between the nodes of any interpolant. The L2 projection adds it.
    if (has_gradients(work.kind) && spaces.communicator().any(!work.cut_cells.empty()))
      correct(work.task.field, ProjectionKind::l2, {work.missed, 0, {}}, work.values);
  }
}

void Projection::find_missed(Work &work, const Rule &plain) const
{
  CutRules features(work.task.functions);
  if (features.is_smooth())
    return;
  const unsigned field = work.task.field;
  const unsigned degree = spaces.element(field).degree + extra_degree;
  work.missed = spaces.dofs->create_vector();
  Program &formula = work.formulas[0];
  const auto add_cut = [&](const CutPoints &points)
  {
    std::vector<double> values(points.size());
    for (const CellField &polynomial : work.polynomials)
    {
      const CutBasis basis(spaces.dim(), lobatto_rule(degree + 1).points, points);
      values = basis.evaluate(&polynomial.values[points.cell * basis.size()]);
      work.cut_cells.insert(points.cell);
    }
    points.bind(formula);
    formula.run();
    add_scaled(values.data(), -1, formula.output(0), values.size());
    CutShapes(spaces, field, points).add_moments(values.data(), work.missed);
  };
  CutQuadrature(*spaces.cells(), features, {}, work.polynomials.empty() ? plain : Rule(),
                rules.weight_exponent, degree)
      .for_each(0, false, add_cut);
}

/// The old function counts at the nodes of each piece, and the new one at those of its cell.
void Projection::correct_lumped(Work &work, const Pieces &pieces)
{
  const unsigned field = work.task.field;
  const Rule nodes = rules.of_values(field);
  set_boundary(work.task, work.values);
  Moments defect = cells.moments({{{field, 1, 0, &work.values}}}, nodes, 0).front();
  const Moments old =
      pieces.moments({{{field, 1, 0, nullptr, work.polynomials}}}, nodes, 0).front();
  add_scaled(defect.tested.data(), 1, old.tested.data(), old.tested.size());
  correct(field, work.kind, std::move(defect), work.values);
}

void Projection::finish(std::vector<Work> &works, BlockVector &result)
{
  for (const Work &work : works)
  {
    const unsigned field = work.task.field;
    double *block = result[work.task.block];
    spaces.add_to_block(field, 1, work.values, block);
    std::array<double, 2> squares{dot(block, block, result.n_owned()), 0};
    LocalVector difference = work.values;
    if (work.keeps_own_values)
      set_boundary(work.task, difference);
    add_scaled(difference.data(), -1, work.values.data(), difference.size());
    squares[1] = dot(difference.data(), difference.data(), spaces.dofs->n_owned);
    spaces.communicator().sum(squares);
    if (!std::isfinite(squares[0]))
      throw RunError("the initial data are not finite (NaN or infinity) somewhere in the domain");

    // Round-off is not worth a solve.
    if (squares[1] > 1e-28 * squares[0])
    {
      const Rule rule = is_lumped(ProjectionKind::l2) ? rules.of_values(field) : rules.of_terms();
      correct(field, ProjectionKind::l2,
              cells.moments({{{field, 1, 0, &difference}}}, rule, rules.weight_exponent).front(),
              difference);
    }
    spaces.add_to_block(field, 1, difference, block);
    for (unsigned k = 1; field + k < spaces.n_fields() && !spaces.has_own_unknowns(field + k); ++k)
      std::copy_n(block, result.n_owned(), result[work.task.block + k]);
  }
  solvers.clear();
  matrices.clear();
}

BlockVector Projection::riesz_representative(unsigned field, const BlockVector &moments)
{
  Moments negated{spaces.dofs->create_vector(), 0, {}};
  spaces.add_to_local(field, -1, moments[0], negated.tested);
  LocalVector values = spaces.dofs->create_vector();
  correct(field, ProjectionKind::l2, std::move(negated), values);
  BlockVector result = spaces.create_vector(1);
  spaces.add_to_block(field, 1, values, result[0]);
  return result;
}

const BlockVector &Projection::integrals()
{
  if (shape_integrals.n_blocks() > 0)
    return shape_integrals;
  shape_integrals = spaces.create_vector(spaces.n_fields());
  for (unsigned field = 0; field < spaces.n_fields(); ++field)
  {
    const unsigned first = spaces.element(field).first;
    std::vector<Program> formulas;
    for (unsigned k = first; k < spaces.n_fields() && spaces.element(k).first == first; ++k)
      formulas.emplace_back(std::vector{Expression(k == field ? 1.0 : 0.0)});
    Moments moments = cells
                          .moments({{{first, 1, 0, nullptr, {}, formulas}}}, rules.of_values(field),
                                   rules.weight_exponent)
                          .front();
    spaces.dofs->condense(moments.tested);
    spaces.add_to_block(field, -1, moments.tested, shape_integrals[field]);
  }
  return shape_integrals;
}

/// The weight x^σ leaves the nodes on the axis without a lumped mass.
bool Projection::is_lumped(ProjectionKind kind) const
{
  return rules.lumps && rules.weight_exponent == 0 && kind == ProjectionKind::l2;
}

bool Projection::keeps_mean(unsigned field, ProjectionKind kind) const
{
  return kind == ProjectionKind::elliptic && dirichlet.parts[field].empty();
}
} // namespace slabfem::general
