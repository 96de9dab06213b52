// A distributed, adaptive mesh of intervals, quadrilaterals or hexahedra. All calls are collective.
#pragma once

#include <slabfem/input/problem.h>
#include <slabfem/input/settings.h>
#include <slabfem/mesh/cells.h>
#include <slabfem/mesh/numbering.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace slabfem
{
class Mesh
{
public:
  /// Curved cells are mapped by polynomials of `mapping_degree`. Throws an InputError.
  static std::unique_ptr<Mesh> create(const MeshSettings &settings, unsigned mapping_degree,
                                      const Communicator &communicator);
  virtual ~Mesh() = default;

  /// The same pointer for as long as the mesh stays the same.
  virtual std::shared_ptr<const Cells> cells() const = 0;
  /// Cached for as long as the mesh stays the same.
  virtual std::shared_ptr<const Numbering> numbering(unsigned degree) const = 0;

  /// Without periodic ones.
  virtual std::vector<BoundaryPart> boundary_parts() const = 0;
  /// What the user should know about the import, such as that triangles were split.
  virtual std::vector<std::string> notes() const = 0;

  /// Takes each cell towards the level wanted for it, by as many levels as that needs, and
  /// rebalances. Cells merge only as far as all of them want, and neighbours differ by one level
  /// at most. Returns whether the mesh changed.
  virtual bool adapt(std::span<const unsigned> wanted_levels) = 0;

  /// Becomes the coarsest mesh in which no cell's level is below `level` at its centre, rounded,
  /// at time t; levels stop at `maximum_level`. The result does not depend on the mesh before.
  virtual bool prescribe(const Expression &level, double t, unsigned maximum_level) = 0;

  /// Becomes the box with that many trees an axis, refined as the settings say.
  virtual bool rebuild_box(unsigned cells_per_axis) = 0;
};
} // namespace slabfem
