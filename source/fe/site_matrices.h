// The derivative of an application's integrals: on each site, the dense blocks that are not zero.
#pragma once

#include <slabfem/fe/integrals.h>

namespace slabfem::fe
{
class SiteMatrices : public Derivative
{
public:
  /// The shape functions of one element on one side.
  struct Group
  {
    unsigned side = 0;
    /// The element's first.
    unsigned field = 0;
  };

  struct Block
  {
    Group test, trial;
    /// Of the time derivative.
    unsigned order = 0;
  };

  struct Entry
  {
    /// Those of one cell or two.
    std::span<const unsigned> dofs;
    std::vector<Block> blocks{};
    /// The blocks one after the other, each by rows.
    std::vector<double> values{};
  };

  /// `dofs` must outlive it.
  explicit SiteMatrices(const Dofs &dofs) : dofs(dofs) {}

  void apply(const LocalState &direction, LocalVector &result) const override;

  std::vector<Entry> entries;

private:
  void assemble(unsigned order, const Coupling &coupling, AssembledMatrix &result) const override;
  const std::vector<unsigned> &functions(const Group &group) const
  {
    return dofs.elements->fields[group.field].functions;
  }
  unsigned offset(const Group &group) const { return group.side * dofs.dofs_per_cell; }

  const Dofs &dofs;
};
} // namespace slabfem::fe
