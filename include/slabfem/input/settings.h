// The validated parameters of a run, apart from the equation's own (see problem.h).
#pragma once

#include <slabfem/expression/expression.h>

#include <array>
#include <cstdint>
#include <filesystem>
#include <vector>

namespace slabfem
{
using Point = std::array<double, 3>;

enum class Geometry
{
  box,
  ball,
  shell,
  l_shape,
  file
};
enum class SpaceMethod
{
  galerkin,
  supg,
  finite_volume,
  split_mixed,
  h1_galerkin
};
enum class ProjectionKind
{
  interpolation,
  l2,
  elliptic,
  h1
};
enum class Scheme
{
  cg,
  dg,
  three_level
};
enum class TimeQuadrature
{
  gauss,
  nodal
};
enum class AdaptivityMode
{
  off,
  sequence,
  prescribed,
  estimator,
  fixed_fraction
};
enum class SolverType
{
  automatic,
  multigrid,
  amg,
  direct
};
enum class StudyKind
{
  none,
  space,
  time,
  both,
  tolerance
};

struct MeshSettings
{
  unsigned dim = 2;
  Geometry geometry = Geometry::box;
  Point lower_corner{0, 0, 0};
  Point upper_corner{1, 1, 1};
  std::array<unsigned, 3> cells{1, 1, 1};
  double radius = 1;
  double inner_radius = 0.5;
  std::filesystem::path file;
  unsigned refinements = 0;
  std::array<bool, 3> periodic{};
};

struct SpaceSettings
{
  SpaceMethod method = SpaceMethod::galerkin;
  unsigned degree = 2;
  ProjectionKind initial_projection = ProjectionKind::l2;
};

struct TimeSettings
{
  Scheme scheme = Scheme::dg;
  unsigned degree = 1;
  double start = 0;
  double end = 1;
  /// From `Step` or `Slabs`. If it does not divide the interval, the last slab is shorter.
  double step = 0.1;
  TimeQuadrature quadrature = TimeQuadrature::gauss;
};

struct AdaptivitySettings
{
  AdaptivityMode mode = AdaptivityMode::off;
  ProjectionKind transfer = ProjectionKind::l2;
  std::vector<unsigned> cell_sequence;
  Expression level;
  double tolerance = 1e-2;
  /// Refinements beyond the mesh of MeshSettings.
  unsigned maximum_level = 12;
  std::uint64_t maximum_unknowns = 5'000'000;
  bool adapt_time_step = true;
  double refine_fraction = 0.2;
  double coarsen_fraction = 0.1;
};

struct SolverSettings
{
  SolverType type = SolverType::automatic;
  double tolerance = 1e-10;
};

struct StudySettings
{
  StudyKind refine = StudyKind::none;
  unsigned levels = 1;
  unsigned error_quadrature = 0;
};

struct OutputSettings
{
  std::filesystem::path directory = "output";
  unsigned frames = 20;
  bool every_slab = false;
  std::vector<Point> probes;
};

struct CheckpointSettings
{
  double seconds = 600;
  unsigned slabs = 0;
};

struct Settings
{
  MeshSettings mesh;
  SpaceSettings space;
  TimeSettings time;
  AdaptivitySettings adaptivity;
  SolverSettings solver;
  StudySettings study;
  OutputSettings output;
  CheckpointSettings checkpoint;
};
} // namespace slabfem
