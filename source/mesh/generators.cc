// deal.II's GridGenerator by name. Its release library does not check the arguments, and would
// crash on bad ones or make a mesh of them; so what each generator needs is listed here.
#include "supplied_cells.h"

#include <slabfem/base/error.h>
#include <slabfem/mesh/supplied.h>

#include <boost/algorithm/string.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace slabfem
{
namespace
{
struct Generator
{
  std::string_view name;
  std::string_view dimensions;
  std::string_view arguments;
  /// Chains of < and <= that all numbers of the named arguments meet, joined by ", ".
  std::string_view conditions{};
  /// How many numbers the first argument has in 1D, 2D and 3D, if it is a list.
  std::array<unsigned, 3> list_length{};

  bool serves(unsigned dim) const { return dimensions.find(char('0' + dim)) != dimensions.npos; }
};

constexpr std::string_view shell = "center : inner_radius : outer_radius : n_cells : colorize";
constexpr std::string_view radii = "0 < inner_radius < outer_radius";

constexpr std::array generators = std::to_array<Generator>({
    {"channel_with_cylinder", "23", "shell_width : n_shells : skewness : colorize",
     "0 <= shell_width < 0.05, 0 < n_shells, 0 <= skewness"},
    {"cheese", "23", "holes", "0 < holes", {1, 2, 3}},
    {"concentric_hyper_shells", "23",
     "center : inner_radius : outer_radius : n_shells : skewness : n_cells : colorize",
     "0 < inner_radius < outer_radius, 0 < n_shells, 0 <= skewness"},
    {"cylinder", "23", "radius : half_length", "0 < radius, 0 < half_length"},
    {"cylinder_shell", "3", "length : inner_radius : outer_radius : n_radial : n_axial",
     "0 < length, 0 < inner_radius < outer_radius"},
    {"eccentric_hyper_shell", "23",
     "inner_center : outer_center : inner_radius : outer_radius : n_cells", radii},
    {"enclosed_hyper_cube", "23", "left : right : thickness : colorize",
     "left < right, 0 < thickness"},
    {"general_cell", "123", "vertices : colorize", "", {2, 8, 24}},
    {"half_hyper_ball", "23", "center : radius", "0 < radius"},
    {"half_hyper_shell", "23", shell, radii},
    {"hyper_L", "23", "left : right : colorize", "left < right"},
    {"hyper_ball", "23", "center : radius : curve_inside", "0 < radius"},
    {"hyper_ball_balanced", "23", "center : radius", "0 < radius"},
    {"hyper_cross", "23", "sizes : colorize", "", {2, 4, 6}},
    {"hyper_cube", "123", "left : right : colorize", "left < right"},
    {"hyper_cube_slit", "23", "left : right : colorize", "left < right"},
    {"hyper_cube_with_cylindrical_hole", "2",
     "inner_radius : outer_radius : length : repetitions : colorize", radii},
    {"hyper_cube_with_cylindrical_hole", "3",
     "inner_radius : outer_radius : length : repetitions : colorize",
     "0 < inner_radius < outer_radius, 0 < length, 0 < repetitions"},
    {"hyper_rectangle", "123", "corner : opposite_corner : colorize"},
    {"hyper_shell", "23", shell, radii},
    {"moebius", "3", "n_cells : n_rotations : R : r", "4 < n_cells, 0 < r < R"},
    {"pipe_junction", "3", "openings = bifurcation = aspect_ratio", "0 < aspect_ratio", {0, 0, 12}},
    {"plate_with_a_hole", "2",
     "inner_radius : outer_radius : bottom : top : left : right : center : polar_id : "
     "transfinite_id : length : n_slices : colorize",
     "0 < inner_radius < outer_radius, 0 <= bottom, 0 <= top, 0 <= left, 0 <= right"},
    {"plate_with_a_hole", "3",
     "inner_radius : outer_radius : bottom : top : left : right : center : polar_id : "
     "transfinite_id : length : n_slices : colorize",
     "0 < inner_radius < outer_radius, 0 <= bottom, 0 <= top, 0 <= left, 0 <= right, 0 < length, "
     "1 < n_slices"},
    {"quarter_hyper_ball", "23", "center : radius", "0 < radius"},
    {"quarter_hyper_shell", "23", shell, radii},
    {"simplex", "23", "vertices", "", {2, 6, 12}},
    {"subdivided_cylinder", "3", "n_cells : radius : half_length",
     "0 < n_cells, 0 < radius, 0 < half_length"},
    {"subdivided_hyper_cube", "123", "repetitions : left : right : colorize",
     "0 < repetitions, left < right"},
    {"subdivided_hyper_rectangle",
     "123",
     "repetitions : corner : opposite_corner : colorize",
     "0 < repetitions",
     {1, 2, 3}},
    {"torus", "3", "R : r : n_cells : angle", "0 < r < R, 2 < n_cells, 0 < angle < 6.2831853072"},
    {"truncated_cone", "23", "radius_0 : radius_1 : half_length",
     "0 < radius_0, 0 < radius_1, 0 < half_length"},
});

std::vector<std::string> split(std::string_view text, const char *separators)
{
  std::vector<std::string> parts;
  boost::split(parts, text, boost::is_any_of(separators));
  for (std::string &part : parts)
    boost::trim(part);
  std::erase(parts, "");
  return parts;
}

/// Whatever is no number is left to deal.II's parser.
std::vector<double> numbers_in(std::string_view text)
{
  std::vector<double> numbers;
  for (const std::string &word : split(text, ",;:| "))
    numbers.push_back(std::strtod(word.c_str(), nullptr));
  return numbers;
}

class Arguments
{
public:
  Arguments(const Generator &generator, const MeshSettings &settings)
      : generator(generator), dim(settings.dim), names(split(generator.arguments, separator())),
        texts(split(settings.generator_arguments, separator()))
  {
  }

  void check() const
  {
    if (texts.size() < names.size())
      throw InputError(fmt::format("{} are needed, not {}", names.size(), texts.size()));
    if (const unsigned n = generator.list_length[dim - 1]; n > 0 && list_length() != n)
      throw InputError(
          fmt::format("in {}D, {} must have {} numbers, not {}", dim, names[0], n, list_length()));
    for (const std::string &chain : split(generator.conditions, ","))
      if (!holds(split(chain, " ")))
        throw InputError("they must have " + chain);
    // deal.II would read a negative count as a huge one.
    for (const std::string &name : names)
      if ((name.starts_with("n_") || name == "sizes") && !holds({"0", "<=", name}))
        throw InputError(name + " must not be negative");
    check_shell_cells();
    if (dim == 3)
      check_colorize();
    if (generator.name == "eccentric_hyper_shell")
      check_eccentricity();
    if (generator.name == "pipe_junction")
      check_pipe_radii();
  }

private:
  const char *separator() const { return generator.name == "pipe_junction" ? "=" : ":"; }

  /// In place of its repetitions, a rectangle may have a list of steps for each axis.
  std::size_t list_length() const
  {
    const bool has_steps =
        names[0] == "repetitions" && (dim == 1 || texts[0].find(';') != texts[0].npos);
    return has_steps ? split(texts[0], ";").size() : numbers_in(texts[0]).size();
  }

  std::vector<double> values(const std::string &word) const
  {
    const auto name = std::ranges::find(names, word);
    return numbers_in(name == names.end() ? word : texts[name - names.begin()]);
  }

  bool holds(const std::vector<std::string> &chain) const
  {
    for (std::size_t i = 1; i < chain.size(); i += 2)
      for (const double left : values(chain[i - 1]))
        for (const double right : values(chain[i + 1]))
          if (!(chain[i] == "<" ? left < right : left <= right))
            return false;
    return true;
  }

  void check_pipe_radii() const
  {
    const std::vector<double> numbers = numbers_in(texts[0] + ';' + texts[1]);
    for (std::size_t i = 3; i < numbers.size(); i += 4)
      if (!(numbers[i] > 0))
        throw InputError("each 'point : radius' must have a positive radius");
  }

  /// Where deal.II has no ids, its release library leaves all of them 0.
  void check_colorize() const
  {
    if (generator.name == "hyper_L" && texts[2] == "true")
      throw InputError("in 3D, colorize must be false");
    if (generator.name == "hyper_shell" && texts[4] == "true")
      if (const double n = values("n_cells").at(0); n != 0 && n != 6 && n != 12 && n != 96)
        throw InputError("in 3D, colorize needs n_cells to be 0, 6, 12 or 96");
  }

  void check_eccentricity() const
  {
    const std::vector<double> inner = values("inner_center");
    const std::vector<double> outer = values("outer_center");
    double distance = 0;
    for (std::size_t a = 0; a < std::min(inner.size(), outer.size()); ++a)
      distance = std::hypot(distance, inner[a] - outer[a]);
    if (!(distance < values("outer_radius").at(0) - values("inner_radius").at(0)))
      throw InputError("the inner boundary must lie inside the outer one");
  }

  void check_shell_cells() const
  {
    if (!generator.name.ends_with("hyper_shell") && !generator.name.ends_with("hyper_shells"))
      return;
    const double n = values("n_cells").at(0);
    if (n == 0 || generator.name.starts_with("half"))
      return;
    if (dim == 2)
    {
      if (n < 3 && !generator.name.starts_with("quarter"))
        throw InputError("n_cells must be 0, or 3 or more");
    }
    else if (generator.name.starts_with("quarter"))
    {
      if (n != 3)
        throw InputError("in 3D, n_cells must be 0 or 3");
    }
    else if (n < 6 || n != std::ldexp(6, std::ilogb(n / 6)))
      throw InputError("in 3D, n_cells must be 0, or 6 times a power of 2");
  }

  const Generator &generator;
  unsigned dim;
  std::vector<std::string> names;
  std::vector<std::string> texts;
};

const Generator *find_generator(const MeshSettings &settings)
{
  const auto *const found = std::ranges::find_if(
      generators, [&](const Generator &generator)
      { return generator.name == settings.generator && generator.serves(settings.dim); });
  return found == generators.end() ? nullptr : found;
}

InputError unknown_generator(const MeshSettings &settings)
{
  std::vector<std::string_view> names;
  for (const Generator &generator : generators)
    if (generator.serves(settings.dim))
      names.push_back(generator.name);
  return InputError(fmt::format("deal.II has no generator '{}' in {}D; it has {}",
                                settings.generator, settings.dim, fmt::join(names, ", ")));
}

std::shared_ptr<const MeshSettings::Supplied> try_generator(const MeshSettings &settings)
{
  try
  {
    return run_generator(settings);
  }
  catch (const std::bad_alloc &)
  {
    throw InputError("the mesh does not fit in memory");
  }
  catch (const std::exception &)
  {
    // deal.II's message is a page about its own source.
    return nullptr;
  }
}
} // namespace

CoarseMesh generate_mesh(const MeshSettings &settings)
{
  const Generator *generator = find_generator(settings);
  if (generator == nullptr)
  {
    // A later deal.II may know more names.
    if (std::ranges::count(generators, settings.generator, &Generator::name) == 0)
      if (const auto cells = try_generator(settings))
        return import_supplied(*cells, settings);
    throw unknown_generator(settings);
  }
  try
  {
    Arguments(*generator, settings).check();
    const auto cells = try_generator(settings);
    if (!cells)
      throw InputError(fmt::format("deal.II does not take them; a point has {} numbers joined by "
                                   "',', and a switch is true or false",
                                   settings.dim));
    return import_supplied(*cells, settings);
  }
  catch (const InputError &error)
  {
    throw InputError(
        fmt::format("{} takes '{}': {}", generator->name, generator->arguments, error.what()));
  }
}

std::optional<GeneratorFault> generator_fault(const MeshSettings &settings)
{
  try
  {
    if (settings.geometry == Geometry::generator && !settings.supplied)
      generate_mesh(settings);
    return std::nullopt;
  }
  catch (const InputError &error)
  {
    const bool blames_arguments =
        find_generator(settings) != nullptr && !settings.generator_arguments.empty();
    return GeneratorFault{blames_arguments ? "Mesh/Generator arguments" : "Mesh/Generator",
                          error.what()};
  }
}
} // namespace slabfem
