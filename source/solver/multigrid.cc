#include <slabfem/solver/assembly.h>
#include <slabfem/solver/cell_averages.h>
#include <slabfem/solver/linear_level.h>
#include <slabfem/solver/multigrid.h>
#include <slabfem/solver/smoother.h>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace slabfem
{
namespace
{
/// Beyond this argument of a weight, the Chebyshev smoother stops damping.
constexpr double largest_angle = 1.9;

unsigned coarser_degree(unsigned degree)
{
  return degree / 2;
}

/// Treats subnormal numbers as zero while it lives. The tails of localised data underflow in
/// single precision, where some processors slow down a hundredfold.
class FlushSubnormals
{
#ifdef __SSE__
public:
  FlushSubnormals() : before(_mm_getcsr())
  {
    _mm_setcsr(before | 0x8040U);
  }
  FlushSubnormals(const FlushSubnormals &) = delete;
  FlushSubnormals &operator=(const FlushSubnormals &) = delete;
  ~FlushSubnormals()
  {
    _mm_setcsr(before);
  }

private:
  unsigned before;
#endif
};

/// The Robin term with the Lobatto rule, which makes it diagonal.
std::vector<double> lumped_robin(const Space &space, const ShiftedForm &form, double exponent,
                                 double scale)
{
  if (form.robin_parts.empty())
    return {};
  const BoundaryQuadrature boundary(space, form.robin_parts, lobatto_rule(space.degree() + 1),
                                    exponent);
  BlockVector diagonal = space.create_vector(1);
  boundary.integrate(form.sample_robin(boundary).data(), diagonal[0]);
  space.condense(diagonal);
  diagonal.scale(scale);
  return {diagonal[0], diagonal[0] + space.n_owned()};
}

struct Level
{
  Level(const Space &space, CellQuadrature &quadrature, const LevelCoefficients &coefficients,
        bool cellwise, const std::vector<double> &robin)
      : matrix(space, quadrature, coefficients, cellwise, robin), solution(matrix.create_vector()),
        defect(solution)
  {
  }

  LevelOperator matrix;
  ComplexVector solution, defect;
  std::optional<Smoother> smoother;
  /// From the next level to this one, and back.
  AxisMatrix prolongation, restriction;
};

class Multigrid : public ShiftedSolver
{
public:
  Multigrid(SpaceHierarchy &hierarchy, CellKernel &kernel, const ShiftedForm &form)
  {
    [[maybe_unused]] const FlushSubnormals flush;
    const CellAverages averages(form, kernel, hierarchy.kernel(0));
    scale = averages.scale;
    const LevelCoefficients averaged = [&](unsigned batch, unsigned)
    { return averages.values[batch]; };
    const LevelCoefficients pointwise = [&](unsigned batch, unsigned point)
    { return coefficients_at(form, batch, point, scale); };

    for (unsigned index = 0;; ++index)
    {
      const Space &space = hierarchy.level(index);
      const bool is_exact = index == 0 && averages.is_rough;
      CellKernel &plain = hierarchy.kernel(index);
      std::vector<double> robin = lumped_robin(space, form, kernel.weight_exponent(), scale);
      Level &level = *levels.emplace_back(std::make_unique<Level>(
          space, is_exact ? kernel : plain, is_exact ? pointwise : averaged, !is_exact, robin));
      const unsigned p = space.degree();
      // Where the mass term dominates even a cell's highest mode, whose eigenvalue grows as p⁴,
      // smoothing alone converges.
      if (averages.stiffness_ratio * space.dim() * p * p * (p + 1) * (p + 1) < 0.5)
      {
        level.smoother.emplace(level.matrix, 2 + space.dim(), 4.0 * space.dim(), form.sector());
        break;
      }
      if (p == 1)
      {
        linear.emplace(level.matrix, averages.stiffness_ratio,
                       [&space, &plain, moduli = averages.moduli, robin = std::move(robin)]
                       {
                         BlockOperator real(space, plain, 1, 1);
                         const Channels one = Channels::kronecker(Matrix::identity(1));
                         real.add(Pairing::mass, one, {moduli[0]});
                         real.add(Pairing::diffusion, one, {moduli[1]});
                         return assemble(real, robin);
                       });
        break;
      }
      level.smoother.emplace(level.matrix, 3, 11, form.sector());
      const Matrix embedding =
          lagrange_values(lobatto_rule(coarser_degree(p) + 1).points, lobatto_rule(p + 1).points);
      level.prolongation = embedding;
      level.restriction = transpose(embedding);
    }
    fine_nodal.resize(hierarchy.finest().nodes_per_cell());
    coarse_nodal.resize(fine_nodal.size());
  }

  void apply(const BlockVector &source, std::span<const Complex> from, std::span<const Complex> to,
             BlockVector &result) override
  {
    [[maybe_unused]] const FlushSubnormals flush;
    Level &finest = *levels.front();
    const std::size_t n = (source.n_owned() + n_lanes - 1) / n_lanes;
    for (std::size_t k = 0; k < n; ++k)
    {
      ComplexLanes sum;
      for (unsigned j = 0; j < from.size(); ++j)
      {
        const Batch value = load(source[j] + k * n_lanes);
        sum.real -= from[j].real() * value;
        sum.imaginary -= from[j].imag() * value;
      }
      finest.defect[k] = complex_batch(sum.real, sum.imaginary);
    }
    finest.matrix.clear_unowned(finest.defect);
    cycle(0);
    finest.matrix.clear_unowned(finest.solution);
    for (std::size_t k = 0; k < n; ++k)
    {
      const Batch real = scale * part_of<0>(finest.solution[k]);
      const Batch imaginary = scale * part_of<1>(finest.solution[k]);
      for (unsigned i = 0; i < to.size(); ++i)
      {
        double *target = result[i] + k * n_lanes;
        store(load(target) + to[i].real() * real - to[i].imag() * imaginary, target);
      }
    }
  }

private:
  void cycle(unsigned index)
  {
    Level &level = *levels[index];
    if (!level.smoother)
      return linear->solve(level.solution, level.defect);
    const bool has_coarser = index + 1 < levels.size();
    level.smoother->smooth(level.solution, level.defect, true, has_coarser);
    if (!has_coarser)
      return;
    Level &coarser = *levels[index + 1];
    restrict_defect(level, coarser);
    cycle(index + 1);
    ComplexVector &correction = level.smoother->step;
    prolong(coarser, level, correction);
    for (std::size_t k = 0; k < correction.size(); ++k)
      level.solution[k] += correction[k];
    level.matrix.add_product(correction, level.defect);
    level.smoother->smooth(level.solution, level.defect, false, false);
  }

  void restrict_defect(Level &fine, Level &coarse)
  {
    const Space &space = coarse.matrix.space;
    const AxisMatrix *matrix = &fine.restriction;
    fine.matrix.space.lend(entries(fine.defect));
    std::fill(coarse.defect.begin(), coarse.defect.end(), ComplexBatch{});
    for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
    {
      fine.matrix.space.gather_once(entries(fine.defect), batch, fine_nodal.data());
      apply_tensor(space.dim(), {matrix, matrix, matrix}, fine_nodal.data(), coarse_nodal.data(),
                   scratch);
      space.scatter_add(coarse_nodal.data(), batch, entries(coarse.defect));
    }
    space.exchange().condense(entries(coarse.defect));
    coarse.matrix.clear_unowned(coarse.defect);
    fine.matrix.clear_unowned(fine.defect);
  }

  void prolong(Level &coarse, const Level &fine, ComplexVector &result)
  {
    const Space &space = coarse.matrix.space;
    const AxisMatrix *matrix = &fine.prolongation;
    space.exchange().expand(entries(coarse.solution));
    for (unsigned batch = 0; batch < n_batches(space.cells()); ++batch)
    {
      space.gather(entries(coarse.solution), batch, coarse_nodal.data());
      apply_tensor(space.dim(), {matrix, matrix, matrix}, coarse_nodal.data(), fine_nodal.data(),
                   scratch);
      fine.matrix.space.scatter_once(fine_nodal.data(), batch, entries(result));
    }
    fine.matrix.space.collect(entries(result));
    fine.matrix.clear_unowned(result);
  }

  double scale = 1;
  std::vector<std::unique_ptr<Level>> levels;
  std::optional<LinearLevelSolver> linear;
  std::vector<ComplexBatch> fine_nodal, coarse_nodal, scratch;
};
} // namespace

SpaceHierarchy::SpaceHierarchy(const Mesh &mesh, unsigned degree,
                               const std::set<unsigned> &dirichlet_parts)
    : mesh(mesh)
{
  spaces.push_back(std::make_shared<Space>(mesh.numbering(degree), dirichlet_parts));
}

const Space &SpaceHierarchy::level(unsigned index)
{
  while (spaces.size() <= index)
    spaces.push_back(std::make_shared<Space>(
        mesh.numbering(coarser_degree(spaces.back()->degree())), finest().dirichlet_parts()));
  return *spaces[index];
}

CellKernel &SpaceHierarchy::kernel(unsigned index)
{
  const unsigned degree = level(index).degree();
  return kernels.try_emplace(index, finest().numbering().cells, degree, degree + 1, 0)
      .first->second;
}

std::unique_ptr<ShiftedSolver> multigrid_solver(SpaceHierarchy &hierarchy, CellKernel &kernel,
                                                const ShiftedForm &form)
{
  return std::make_unique<Multigrid>(hierarchy, kernel, form.tamed(largest_angle));
}
} // namespace slabfem
