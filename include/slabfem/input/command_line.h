// The options that every application takes.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace slabfem
{
class Equation;

struct CommandLine
{
  /// Empty only with `help`, `version` or `print_parameters`.
  std::filesystem::path parameter_file;
  /// Input::settings() has it as the output's directory.
  std::optional<std::filesystem::path> output;
  /// The arguments of --set, such as "Time/Degree=3", in order.
  std::vector<std::string> overrides;
  bool resume = false;
  bool overwrite = false;
  bool check = false;
  bool print_parameters = false;
  bool help = false;
  bool version = false;
};

/// Throws an InputError.
CommandLine parse_command_line(int argc, const char *const *argv);

/// The text of --help.
std::string help_text(const Equation &equation);
} // namespace slabfem
