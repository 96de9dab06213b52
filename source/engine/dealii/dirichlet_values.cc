#include <slabfem/engine/dealii/dirichlet_values.h>

#include <slabfem/base/error.h>

#include <cmath>

namespace slabfem::general
{
DirichletValues::DirichletValues(const WeakForm &form, const Spaces &spaces)
    : is_fixed(spaces.dofs->n_local()), positions(form.n_fields()), parts(form.n_fields()),
      form(form), spaces(spaces), nodes(form.n_fields())
{
  for (unsigned field = 0; field < form.n_fields(); ++field)
    if (spaces.element(field).is_continuous)
      add_field(field);
}

DirichletValues::Part DirichletValues::collect(unsigned field, unsigned id,
                                               LocalVector &counts) const
{
  const Cells &cells = *spaces.cells();
  const bool is_simplex = spaces.dofs->elements->is_simplex;
  const std::vector<Point> &support_points = spaces.element(field).support_points;
  Part part;
  part.id = id;
  for (const auto &[cell, face, face_id] : cells.boundary_faces)
  {
    if (face_id != id)
      continue;
    const NodalTables &tables = spaces.tables(field, cell);
    for (const unsigned function : tables.on_face.at(face))
    {
      const unsigned dof = spaces.dof(field, cell, function);
      ++counts[dof];
      const auto add_share = [&, cell = cell](const Point &node, double weight)
      {
        part.shares.push_back({dof, static_cast<unsigned>(part.variables[0].size()), weight});
        const Point position = cells.position(cell, node);
        for (unsigned k = 0; k < part.variables.size(); ++k)
          part.variables.at(k).push_back(k < 3 ? position.at(k) : cells.materials[cell]);
      };
      const auto &row = tables.from_nodes.rows[function];
      // A Lagrange element's own nodes need not be the Gauss-Lobatto points.
      if (!is_simplex && row.size() > 1 && function < support_points.size())
        add_share(spaces.dofs->frames[cell].to_cells(support_points[function]), 1);
      else
        for (const auto &[node, weight] : row)
          // A tetrahedron's edges lie in collapsed faces, so a node there has several names.
          if (is_simplex || tables.nodes[node][face / 2] == face % 2)
            add_share(tables.nodes[node], weight);
    }
  }
  return part;
}

void DirichletValues::add_field(unsigned field)
{
  const fe::Dofs &dofs = *spaces.dofs;
  std::vector<bool> is_taken(dofs.n_local());
  for (const fe::Dofs::Constraint &constraint : dofs.constraints)
    is_taken[constraint.dof] = true;
  parts[field] = form.fields[field].dirichlet_parts();
  for (auto id = parts[field].rbegin(); id != parts[field].rend(); ++id)
  {
    LocalVector counts = dofs.create_vector();
    Part &part = nodes[field].emplace_back(collect(field, *id, counts));
    dofs.compress(counts);
    dofs.update_ghosts(counts);
    std::erase_if(part.shares, [&](const Share &share) { return is_taken[share.dof]; });
    for (Share &share : part.shares)
      share.weight /= counts[share.dof];
    for (std::size_t dof = 0; dof < counts.size(); ++dof)
      if (counts[dof] > 0 && !is_taken[dof])
        is_taken[dof] = is_fixed[dof] = true;
  }
  for (unsigned k = 0; k < spaces.unknowns(field).size(); ++k)
    if (is_fixed[spaces.unknowns(field)[k]])
      positions[field].push_back(k);
}

Program &DirichletValues::program_on(unsigned field, Part &part, unsigned derivative) const
{
  if (!part.programs.contains(derivative))
  {
    Expression datum = form.fields[field].boundary.at(part.id).datum.value;
    for (unsigned order = derivative; order > 0; --order)
      datum = datum.derivative(Variable::t);
    Program &program = part.programs.emplace(derivative, Program({datum})).first->second;
    program.set_points(part.variables[0].size());
    for (unsigned k = 0; k < part.variables.size(); ++k)
      program.set(k < 3 ? coordinate(k) : Variable::material, part.variables.at(k).data());
  }
  return part.programs.at(derivative);
}

void DirichletValues::impose(unsigned field, const TimeSamples &samples, unsigned derivative,
                             BlockVector &blocks, unsigned first)
{
  if (parts[field].empty())
    return;
  std::vector values(samples.weights.rows, spaces.dofs->create_vector());
  for (Part &part : nodes[field])
    for (unsigned j = 0; j < samples.times.size() && !part.shares.empty(); ++j)
    {
      Program &program = program_on(field, part, derivative);
      program.set_time(samples.times[j]);
      program.run();
      const double *data = program.output(0);
      for (unsigned i = 0; i < values.size(); ++i)
        for (const auto &[dof, node, weight] : part.shares)
          values[i][dof] += samples.weights(i, j) * weight * data[node];
    }

  bool is_broken = false;
  for (LocalVector &local : values)
  {
    spaces.dofs->compress(local);
    for (const unsigned k : positions[field])
    {
      blocks[first][k] = local[spaces.unknowns(field)[k]];
      is_broken = is_broken || !std::isfinite(blocks[first][k]);
    }
    ++first;
  }
  if (spaces.communicator().any(is_broken))
    throw RunError(std::string(derivative > 0 ? "the time derivative of " : "") +
                   "a Dirichlet value is not finite (NaN or infinity)");
}

void DirichletValues::set_zero(unsigned field, double *block) const
{
  for (const unsigned k : positions[field])
    block[k] = 0;
}
} // namespace slabfem::general
