#include "extension.h"

#include "text.h"

#include <fmt/format.h>

#include <algorithm>

namespace slabfem::input
{
void offer_formulas(const Extension::Hooks &hooks, Formulas &formulas)
{
  const Parameters &parameters = formulas.parameters;
  if (hooks.dim != 0 && hooks.dim != formulas.dim())
    parameters.refuse("Dimension", fmt::format("this application needs Dimension = {}", hooks.dim));
  for (const auto &[name, formula] : hooks.formulas)
  {
    if (!is_identifier(name) || is_reserved(name) ||
        std::ranges::count(formulas.fields(), name, &FieldLayout::name) > 0)
      throw InputError(
          fmt::format("the application calls a function {}, which is no free name", quote(name)));
    for (const char *key : {"Equation/Constants", "Equation/Definitions"})
      if (parameters.offers(key))
        for (const std::string &item : formulas.items(key, parameters[key].text, ",;"))
          if (trim(item.substr(0, item.find('='))) == name)
            parameters.refuse(key, quote(name) +
                                       " is a function of the application; choose another name");
    formulas.offer(name, formula);
  }
}

void apply_hooks(const Extension::Hooks &hooks, const Parameters &parameters, Settings &settings)
{
  if (hooks.mark && settings.time.scheme == Scheme::three_level)
    parameters.refuse("Time/Scheme", "three-level keeps its mesh, but this application marks "
                                     "cells; use cG or dG");
  if (hooks.mark && settings.adaptivity.mode != AdaptivityMode::off)
    parameters.refuse("Adaptivity/Mode", "this application marks cells itself, and no other "
                                         "control can choose its mesh too; use off");
  if (!hooks.mesh)
    return;
  if (settings.mesh.geometry != Geometry::box)
    parameters.refuse("Mesh/Geometry", "this application brings its own mesh; leave this unset");
  settings.mesh.geometry = Geometry::generator;
  settings.mesh.supplied = hooks.mesh;
}
} // namespace slabfem::input
