#include <slabfem/engine/tensor/estimator/data_sampling.h>
#include <slabfem/engine/tensor/estimator/face_fluxes.h>

namespace slabfem::tensor
{
namespace
{
template <std::size_t... lane>
Batch pick(const std::array<const double *, n_lanes> &arrays, std::size_t k,
           std::index_sequence<lane...>)
{
  return Batch{arrays[lane][k]...};
}
} // namespace

FaceFluxes::FaceFluxes(const TensorSlab &solved, const Bubbles &bubbles, Rule gauss)
    : solved(solved), bubbles(bubbles), rule(std::move(gauss)), dim(bubbles.dim),
      n_rows(solved.matrices.n_unknowns()), n_face_points(power(rule.points.size(), dim - 1)),
      width(n_rows * n_face_points + 1), storage(new double[place(solved.cells().size(), 0)]),
      outward(storage.get(), place(solved.cells().size(), 0)),
      patch(solved.cells(), rule, solved.form().weight_exponent), ends(2 * n_face_points),
      turned(n_face_points), mapped(n_face_points)
{
  Matrix values = lagrange_values(rule.points, std::array{0.0, 1.0});
  for (unsigned i = 0; i < values.columns; ++i)
  {
    values(0, i) /= -rule.weights[i];
    values(1, i) /= rule.weights[i];
  }
  to_ends = values;
}

void FaceFluxes::set(unsigned batch, unsigned row, const Batch *fluxes)
{
  const unsigned n_cells = std::min(n_lanes, solved.cells().size() - batch * n_lanes);
  for (unsigned axis = 0; axis < dim && dim > 1; ++axis)
  {
    const unsigned inner = power(to_ends.columns, axis);
    const unsigned outer = n_face_points / inner;
    to_ends.apply(fluxes + axis * n_face_points * to_ends.columns, ends.data(), inner, outer);
    for (unsigned lane = 0; lane < n_cells; ++lane)
      for (unsigned side = 0; side < 2; ++side)
      {
        double *target =
            &outward[place(batch * n_lanes + lane, 2 * axis + side) + row * n_face_points];
        for (unsigned o = 0; o < outer; ++o)
          for (unsigned i = 0; i < inner; ++i)
            *target++ = ends[(2 * o + side) * inner + i][lane];
      }
  }
}

void FaceFluxes::set_conductivity(unsigned batch, Batch conductivity)
{
  for (unsigned lane = 0; lane < n_lanes && batch * n_lanes + lane < solved.cells().size(); ++lane)
    for (unsigned face = 0; face < 2 * dim; ++face)
      outward[place(batch * n_lanes + lane, face) + width - 1] = conductivity[lane];
}

void FaceFluxes::add_to(const InteriorFaces &faces, CellResiduals &residuals)
{
  residuals.data_errors.resize(solved.cells().size());
  residuals.highest_data_errors.resize(solved.cells().size());
  // In 1D the bubbles vanish on the faces.
  if (dim == 1)
    return;
  add_flux_conditions();
  add_boundary_terms();
  test_jumps(faces, residuals);
  for (unsigned field = 0; field < solved.form().n_fields(); ++field)
    if (solved.of(field).weight() > 0)
      measure_dirichlet_data(field, residuals);
}

void FaceFluxes::add_jump(const Contact &contact, std::span<const double> remote, double *jump)
{
  const double *own = &outward[place(contact.cell, contact.face)];
  const double *theirs = InteriorFaces::neighbour_data(contact, outward, remote, width).data();
  // The first of a coarse face's contacts sets the share for all of them.
  if (contact.own_part == Contact::whole || contact.own_part == 0)
  {
    const double both = own[width - 1] + theirs[width - 1];
    const double share = both > 0 ? own[width - 1] / both : 0.5;
    for (unsigned k = 0; k + 1 < width; ++k)
      jump[k] = share * own[k];
    jump[width - 1] = share;
  }
  add_across(contact, jump[width - 1], theirs, jump);
}

void FaceFluxes::add_across(const Contact &contact, double factor, const double *theirs,
                            double *own)
{
  if (contact.own_part == Contact::whole && contact.neighbour_part == Contact::whole &&
      !contact.transposed && !contact.reversed[0] && !contact.reversed[1])
    return add_scaled(own, factor, theirs, width - 1);
  const std::array<const AxisMatrix *, 3> matrices{&passage(contact, 0),
                                                   dim == 3 ? &passage(contact, 1) : nullptr};
  const unsigned n = rule.points.size();
  for (unsigned row = 0; row < n_rows; ++row, theirs += n_face_points, own += n_face_points)
  {
    for (unsigned k = 0; k < n_face_points; ++k)
      turned[k] = theirs[contact.transposed ? k % n * n + k / n : k];
    apply_tensor(dim - 1, matrices, turned.data(), mapped.data(), scratch);
    add_scaled(own, factor, mapped.data(), n_face_points);
  }
}

/// Along one of the own face's coordinates: the neighbour's flux, tested with the Lagrange
/// polynomials of the own points.
const AxisMatrix &FaceFluxes::passage(const Contact &contact, unsigned coordinate)
{
  const unsigned other = contact.transposed ? 1 - coordinate : coordinate;
  const std::array limits{
      contact.own_point({0, 0})[coordinate], contact.own_point({1, 1})[coordinate],
      contact.neighbour_point({0, 0})[other], contact.neighbour_point({1, 1})[other]};
  const auto [entry, is_new] = passages.try_emplace(limits);
  if (!is_new)
    return entry->second;
  const auto values_between = [&](double from, double to)
  {
    std::vector<double> points = rule.points;
    for (double &point : points)
      point = from + point * (to - from);
    return lagrange_values(rule.points, points);
  };
  Matrix theirs = values_between(limits[2], limits[3]);
  for (unsigned q = 0; q < theirs.rows; ++q)
    for (unsigned j = 0; j < theirs.columns; ++j)
      theirs(q, j) *= std::abs(limits[3] - limits[2]) * rule.weights[q] / rule.weights[j];
  return entry->second = transpose(values_between(limits[0], limits[1])) * theirs;
}

void FaceFluxes::add_flux_conditions()
{
  std::multimap<unsigned, TestedDatum> data;
  for (CompiledData::Entry &entry : solved.discretization.compiled.data.entries)
    if (entry.part)
      data.emplace(*entry.part, TestedDatum(solved, entry));

  const unsigned per_field = solved.matrices.n_stages * n_face_points;
  std::vector<double> given(width - 1);
  for (const BoundaryFace &face : solved.cells().boundary_faces)
  {
    std::ranges::fill(given, 0);
    if (data.contains(face.id))
      patch.select(face.cell, face_box(face.face));
    for (auto [datum, end] = data.equal_range(face.id); datum != end; ++datum)
    {
      CompiledData::Entry &entry = datum->second.entry;
      bind_patch(patch, solved.cells().materials[face.cell], materials, entry.datum.program);
      datum->second.add(1, n_face_points, &given[entry.field * per_field]);
    }
    const std::size_t first = place(face.cell, face.face);
    for (unsigned field = 0; field < solved.form().n_fields(); ++field)
    {
      const bool is_fixed = solved.form().fields[field].boundary.at(face.id).is_dirichlet;
      for (unsigned k = field * per_field; k < (field + 1) * per_field; ++k)
        if (is_fixed)
          outward[first + k] = 0;
        else if (given[k] != 0)
          outward[first + k] -= patch.weights[k % n_face_points] * given[k];
    }
  }
}

void FaceFluxes::add_boundary_terms()
{
  const FieldsInTime &in_time = solved.matrices.terms;
  for (std::size_t k = 0; k < solved.context.split.boundary.size(); ++k)
  {
    const BoundaryTerm &term = solved.context.split.boundary[k];
    const BoundaryQuadrature faces(solved.space(), term.parts, rule, solved.form().weight_exponent);
    BoundaryFormula &formula = solved.discretization.compiled.boundary[k];
    const auto values =
        tested(in_time.test.weights, formula.sample(faces, in_time, &solved.blocks).front());
    for (std::size_t f = 0; const BoundaryFace &face : faces.faces())
    {
      patch.select(face.cell, face_box(face.face));
      double *jump =
          &outward[place(face.cell, face.face) + term.field * values.size() * n_face_points];
      for (const std::vector<double> &stage : values)
        for (unsigned q = 0; q < n_face_points; ++q)
          *jump++ -= patch.weights[q] * stage[f * n_face_points + q];
      ++f;
    }
  }
}

/// The data's Legendre coefficients above degree p are bubbles along the face, and their harmonic
/// extension into the cell has the energy √(stiffness · mass).
void FaceFluxes::measure_dirichlet_data(unsigned field, CellResiduals &residuals)
{
  const unsigned p = bubbles.degree;
  const Rule gauss = gauss_rule(p + 4);
  const Rule stages = gauss_rule(solved.matrices.n_stages);
  const Matrix legendre = legendre_values(p + 3, gauss.points);
  Matrix projection = transpose(legendre);
  for (unsigned k = 0; k < projection.entries.size(); ++k)
    projection.entries[k] *= gauss.weights[k % projection.columns];
  const AxisMatrix to_legendre = projection;
  CellPatch points(solved.cells(), gauss, 0);
  std::vector<double> coefficients(power(p + 3, dim - 1));

  for (const BoundaryFace &face : solved.cells().boundary_faces)
  {
    const FieldCondition &condition = solved.form().fields[field].boundary.at(face.id);
    if (!condition.is_dirichlet || !condition.datum.value.depends_on_position())
      continue;
    Program &program = solved.discretization.compiled.dirichlet.program(field, face.id, 0);
    points.select(face.cell, face_box(face.face));
    bind_patch(points, solved.cells().materials[face.cell], materials, program);
    const CellModel &model = residuals.models[field][face.cell / n_lanes];
    const unsigned lane = face.cell % n_lanes;
    // By the face's coordinate along which the bubble oscillates. A cell that is thin across the
    // face holds only the start of the extension; the rest lies in the cells behind it.
    const unsigned across = face.face / 2;
    std::array<double, 2> scales{};
    for (unsigned a = 0; a + 1 < dim; ++a)
      scales[a] =
          solved.of(field).weight() * model.volume[lane] *
          std::sqrt(model.metric[across][lane] * model.metric[a < across ? a : a + 1][lane]);
    for (unsigned i = 0; i < stages.points.size(); ++i)
    {
      program.set_time(solved.context.is_steady() ? solved.slab.end()
                                                  : solved.slab.time(stages.points[i]));
      program.run();
      apply_tensor(dim - 1, {&to_legendre, &to_legendre, nullptr}, program.output(0),
                   coefficients.data(), scratch);
      for (unsigned k = 0; k < coefficients.size(); ++k)
        if (const unsigned m = std::max(k % (p + 3), k / (p + 3));
            m > p && std::isfinite(coefficients[k]))
        {
          const double square = stages.weights[i] * scales[m == k % (p + 3) ? 0 : 1] *
                                coefficients[k] * coefficients[k] * 2 * std::sqrt(4 * m * m - 1);
          residuals.data_errors[face.cell] += square;
          residuals.highest_data_errors[face.cell] += m == p + 2 ? square : 0;
        }
    }
  }
}

void FaceFluxes::test_jumps(const InteriorFaces &faces, CellResiduals &residuals)
{
  const BubbleFactors inside = bubbles.values(rule.points);
  const BubbleFactors at_ends = bubbles.values(std::array{0.0, 1.0});
  const std::size_t per_axis = bubbles.per_axis();
  // A row's values on the two faces across one axis, as a tensor with two points on that axis.
  std::vector<Batch> values(2 * n_rows * n_face_points);
  std::vector<Batch> parts(n_rows * per_axis);
  std::vector<Batch> work;
  const std::vector<double> remote = faces.exchange(outward, width);
  std::vector<double> jumps(place(n_lanes, 0));
  auto contact = faces.contacts.begin();
  for (unsigned batch = 0; batch < n_batches(solved.cells()); ++batch)
  {
    const unsigned first = batch * n_lanes;
    for (unsigned cell = first; cell < std::min(first + n_lanes, solved.cells().size()); ++cell)
      for (unsigned face = 0; face < 2 * dim; ++face)
      {
        double *jump = &jumps[place(cell - first, face)];
        const auto is_here = [&] {
          return contact != faces.contacts.end() && contact->cell == cell && contact->face == face;
        };
        if (!is_here())
          std::copy_n(&outward[place(cell, face)], width, jump);
        for (; is_here(); ++contact)
          add_jump(*contact, remote, jump);
      }
    for (unsigned normal = 0; normal < dim; ++normal)
    {
      gather_jumps(jumps, normal, values.data());
      for (unsigned axis = 0; axis < dim; ++axis)
      {
        if (axis == normal)
          continue;
        auto matrices = inside.on(axis);
        matrices[normal] = &at_ends.across;
        apply_tensor(dim, matrices, values.data(), parts.data(), work, n_rows);
        Batch *moments = &residuals.moments[(std::size_t{batch} * n_rows * dim + axis) * per_axis];
        for (std::size_t row = 0; row < n_rows; ++row)
          for (std::size_t k = 0; k < per_axis; ++k)
            moments[row * dim * per_axis + k] -= parts[row * per_axis + k];
      }
    }
  }
}

void FaceFluxes::gather_jumps(const std::vector<double> &jumps, unsigned normal,
                              Batch *values) const
{
  std::array<const double *, n_lanes> of_lane{};
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    of_lane[lane] = &jumps[place(lane, 2 * normal)];
  const std::size_t inner = power(rule.points.size(), normal);
  for (std::size_t first = 0, n = width - 1; first < n; first += inner)
    for (const std::size_t start : {first, first + width})
      for (std::size_t k = start; k < start + inner; ++k)
        *values++ = pick(of_lane, k, std::make_index_sequence<n_lanes>());
}
} // namespace slabfem::tensor
