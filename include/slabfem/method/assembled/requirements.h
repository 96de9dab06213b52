// What the input's own checks cannot know: the terms of an equation that offers an assembled
// method, and the conditions once they are matched with the mesh's boundary.
#pragma once

#include <slabfem/form/weak_form.h>
#include <slabfem/input/settings.h>

namespace slabfem::assembled
{
/// It throws an InputError for what a method would pass over.
class Requirements
{
public:
  /// Refuses what no assembled method serves. `method` is its value of Space/Method.
  Requirements(std::string method, const WeakForm &form, const Settings &settings);

  void refuse(bool occurs, const char *what) const;

private:
  std::string method;
};
} // namespace slabfem::assembled
