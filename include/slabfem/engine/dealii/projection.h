// The L2, elliptic and H1 projections onto the fields' spaces, as corrections of an interpolant.
// Those with gradients keep the function's own boundary values, and the L2 projection then adds the
// difference to the data, which so stays near the boundary. All calls are collective.
#pragma once

#include <slabfem/engine/dealii/dirichlet_values.h>
#include <slabfem/engine/dealii/pieces.h>
#include <slabfem/engine/dealii/quadratures.h>

namespace slabfem::general
{
class Projection
{
public:
  /// What is to become one block of a state, or one for each component of an element.
  struct Task
  {
    unsigned field = 0;
    unsigned block = 0;
    ProjectionKind kind = ProjectionKind::l2;
    /// Sets Dirichlet entries of the one block that it is given. May be empty.
    std::function<void(BlockVector &)> set_boundary;
    /// By component, for `project`.
    std::vector<Expression> functions;
  };

  /// The arguments must outlive it.
  Projection(SlabContext &context, const Spaces &spaces, const Quadratures &rules,
             const DirichletValues &dirichlet, const fe::MatrixPattern &pattern);

  void project(const std::vector<Task> &tasks, BlockVector &result);
  /// From the same blocks of a state on another mesh.
  void transfer(const std::vector<Task> &tasks, const FieldSpaces &from, const BlockVector &state,
                BlockVector &result);

  /// The function with zero Dirichlet values that has one block of L2 moments.
  BlockVector riesz_representative(unsigned field, const BlockVector &moments);

  /// One block for each field: the integrals of its basis functions.
  const BlockVector &integrals();
  /// By those of a scalar field.
  double volume(unsigned field);
  /// That of the L2 projection, for some of the fields.
  fe::AssembledMatrix mass_matrix(const std::function<bool(unsigned)> &is_wanted) const;

private:
  enum class Form
  {
    mass,
    lumped_mass,
    stiffness
  };
  struct Solver
  {
    /// The second has a mass term where the first is singular.
    fe::CombinedMatrix matrix, definite;
    std::unique_ptr<fe::MatrixInverse> inverse;
    bool is_direct = false;
  };
  /// A task under way.
  struct Work
  {
    const Task &task;
    ProjectionKind kind;
    LocalVector values;
    /// On the boundary, until the end.
    bool keeps_own_values = false;
    std::vector<CellField> polynomials{};
    std::vector<Program> formulas{};
    /// Where the formula is rough: the moments of the polynomial, or else of the plain rule, less
    /// the formula's. Empty if it is smooth. With a polynomial, also those cells.
    LocalVector missed{};
    std::set<unsigned> cut_cells{};

    Comparison comparison();
  };

  std::vector<Work> begin(const std::vector<Task> &tasks) const;
  void set_boundary(const Task &task, LocalVector &values) const;
  /// Whether an interpolant misses the Dirichlet data by more than an old mesh's error explains.
  bool disagrees(const Work &work) const;
  /// From the interpolants in `works` to the result. `is_pending` picks those for this rule.
  void correct_all(std::vector<Work> &works, const Pieces &pieces, const Rule &rule,
                   const std::function<bool(const Work &)> &is_pending);
  void find_missed(Work &work, const Rule &plain) const;
  void correct_lumped(Work &work, const Pieces &pieces);
  void finish(std::vector<Work> &works, BlockVector &result);
  /// Subtracts the function that has these moments.
  void correct(unsigned field, ProjectionKind kind, Moments defect, LocalVector &values);

  bool is_lumped(ProjectionKind kind) const;
  bool keeps_mean(unsigned field, ProjectionKind kind) const;
  Form form_of_l2() const { return is_lumped(ProjectionKind::l2) ? Form::lumped_mass : Form::mass; }
  fe::AssembledMatrix assemble(Form form, const std::function<bool(unsigned)> &is_wanted) const;
  /// Of all fields.
  const fe::AssembledMatrix &matrix(Form form);
  Solver &solver(unsigned field, ProjectionKind kind);

  SlabContext &context;
  const Spaces &spaces;
  const Quadratures &rules;
  const DirichletValues &dirichlet;
  const fe::MatrixPattern &pattern;
  Pieces cells;
  BlockVector shape_integrals;
  /// These two are kept until a projection ends.
  std::map<Form, fe::AssembledMatrix> matrices;
  std::map<std::pair<unsigned, ProjectionKind>, Solver> solvers;
};
} // namespace slabfem::general
