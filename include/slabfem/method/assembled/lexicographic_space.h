// One of deal.II's elements on a mesh, as sum factorisation needs it. A field is held as
// coefficients, [cell][basis function], in lexicographic order along the axes of `Cells`; these do
// not depend on the partition. deal.II has the unknowns and their constraints.
#pragma once

#include <slabfem/engine/dealii/spaces.h>
#include <slabfem/fe/nodal_elements.h>
#include <slabfem/method/assembled/slab_rules.h>

namespace slabfem::assembled
{
/// For a whole run.
class LexicographicElement
{
public:
  explicit LexicographicElement(fe::NodalElement given);

  /// Where deal.II has one of the cell's basis functions.
  struct Place
  {
    unsigned function = 0;
    double sign = 1;
    /// That through which a flux passes.
    std::optional<unsigned> face;
  };
  const std::vector<Place> &places(const CellFrame &frame) const;

  const fe::NodalElement nodal;
  /// With the same nodes.
  const Element element;
  const std::shared_ptr<const general::TabulatedElements> tabulated;

private:
  mutable std::map<CellFrame, std::vector<Place>> known;
};

/// Which of the essential conditions count.
enum class Conditions
{
  all,
  /// Those that hold at an instant, as they have no time derivative.
  algebraic
};

/// Unknowns are laid out as a block of `spaces`. Calls that take or give them are collective.
class LexicographicSpace
{
public:
  LexicographicSpace(const LexicographicElement &on_cell, const Mesh &mesh);
  LexicographicSpace(const LexicographicSpace &) = delete;
  LexicographicSpace &operator=(const LexicographicSpace &) = delete;
  virtual ~LexicographicSpace() = default;

  const Cells &cells() const { return *spaces->cells(); }
  std::size_t n_coefficients() const { return dofs.size(); }

  Vector to_coefficients(const double *unknowns) const;
  /// Its transpose, for integrals against the cells' basis functions.
  Vector assemble(const Vector &integrals) const;
  /// Its inverse, as one block. Where cells disagree it takes their mean.
  BlockVector to_unknowns(const Vector &coefficients) const;
  /// From matrices indexed [cell][test function][trial function].
  fe::AssembledMatrix assemble(const Vector &cell_matrices, Conditions conditions) const;

  /// By local index.
  virtual const std::vector<bool> &is_fixed(Conditions conditions) const = 0;
  void set_fixed_to_zero(Conditions conditions, double *unknowns) const;
  /// Sets the stages' fixed unknowns, for a field with that start value.
  virtual void impose(const SlabRules &rules, const Vector &start, BlockVector &stages) const = 0;
  /// Makes the field conforming and gives it the algebraic conditions' data at time t, or their
  /// derivative of that order.
  Vector with_boundary_data(const Vector &coefficients, double t, unsigned order = 0) const;

  const Element element;
  const std::shared_ptr<const general::Spaces> spaces;

protected:
  virtual void impose_at(double t, unsigned order, BlockVector &unknowns) const = 0;
  const fe::MatrixPattern &pattern(Conditions conditions) const;

  /// Each coefficient is its sign times the entry with this local index.
  std::vector<unsigned> dofs;
  Vector signs;

private:
  /// By local index, how many coefficients stand for an owned entry.
  Vector multiplicities;
  /// By the fixed entries.
  mutable std::map<const std::vector<bool> *, fe::MatrixPattern> patterns;
};
} // namespace slabfem::assembled
