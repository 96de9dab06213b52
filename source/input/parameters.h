// The table of an application's parameters: what is declared, and the text that each was given.
#pragma once

#include <slabfem/base/error.h>

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace slabfem::input
{
struct Declaration
{
  /// "Section/Name", or a name alone at the top level.
  std::string key;
  /// Empty if the parameter may stay unset.
  std::string default_value;
  std::string documentation;
  bool is_path = false;

  std::string section() const;
  std::string name() const;
};

struct Parameter : Declaration
{
  std::string text{};
  /// "file:line" or an option; empty while the default holds.
  std::string origin{};
  /// What a relative path in `text` starts from.
  std::filesystem::path folder{};
  /// The value as it was understood, whatever its spelling.
  std::string meaning{};

  bool is_set() const { return !origin.empty(); }
  bool is_from_command_line() const { return origin.starts_with("--"); }
};

class Parameters
{
public:
  /// Messages about defaults name `main_file`.
  Parameters(const std::vector<Declaration> &declarations, std::string main_file);

  const std::vector<Parameter> &all() const { return table; }
  bool has(std::string_view key) const;
  /// By the key as declared.
  const Parameter &operator[](std::string_view key) const;
  Parameter &operator[](std::string_view key);

  /// The declared spelling of what a user typed. Both throw an InputError with the nearest name.
  std::string find_section(std::string_view typed) const;
  std::string find_key(const std::string &section, std::string_view typed) const;

  /// Replaces a default that depends on other parameters.
  void set_default(std::string_view key, std::string text);

  std::string location(std::string_view key) const;
  /// Throws the InputError "file:line: Section/Name: cause".
  [[noreturn]] void refuse(std::string_view key, const std::string &cause) const;

  /// Runs `action`, and puts an InputError from it down to the parameter.
  template <typename Action>
  auto blaming(std::string_view key, const Action &action) const
  {
    try
    {
      return action();
    }
    catch (const InputError &error)
    {
      refuse(key, error.what());
    }
  }

private:
  std::size_t index(std::string_view key) const;

  std::vector<Parameter> table;
  std::string main_file;
};
} // namespace slabfem::input
