#include "prm_writer.h"

#include "text.h"

#include <sstream>

namespace slabfem::input
{
namespace
{
std::string comment(const std::string &text, const std::string &indent)
{
  constexpr std::size_t width = 96;
  std::string lines;
  std::string line = indent + '#';
  std::istringstream words(text);
  for (std::string word; words >> word; line += ' ' + word)
    if (line.size() + word.size() >= width)
    {
      lines += line + '\n';
      line = indent + '#';
    }
  return lines + line + '\n';
}

std::string escaped(const Parameter &parameter)
{
  std::string text;
  for (const char c : parameter.text)
    text += c == '#' ? "\\#" : std::string(1, c);
  const bool needs_quotes = text != trim(text) || text != unquote(text) || text.ends_with('\\');
  return parameter.is_path && needs_quotes ? '"' + text + '"' : text;
}
} // namespace

std::string write_prm(const Parameters &parameters, bool documented)
{
  std::string text;
  std::string section;
  for (const Parameter &parameter : parameters.all())
  {
    if (parameter.section() != section)
    {
      text += section.empty() ? "\n" : "end\n\n";
      section = parameter.section();
      text += "subsection " + section + '\n';
    }
    else if (documented)
      text += '\n';
    const std::string indent = section.empty() ? "" : "  ";
    if (documented)
      text += comment(parameter.documentation, indent);
    text += indent + trim("set " + parameter.name() + " = " + escaped(parameter)) + '\n';
  }
  return text + "end\n";
}
} // namespace slabfem::input
