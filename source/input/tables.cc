#include "tables.h"

#include "csv.h"
#include "stated_limits.h"
#include "text.h"

#include <fmt/format.h>

#include <algorithm>

namespace slabfem::input
{
namespace
{
constexpr std::string_view tables_key = "Equation/Tables";
using Numbers = std::vector<double>;

std::span<const double> arguments_of(const CsvRow &row)
{
  return std::span(row.numbers).first(row.numbers.size() - 1);
}

/// Sorts them, and drops rows that only repeat another.
void sort_rows(std::vector<CsvRow> &rows, const std::string &file)
{
  std::ranges::stable_sort(rows, {}, &CsvRow::numbers);
  const auto repeats = [](const CsvRow &a, const CsvRow &b) { return a.numbers == b.numbers; };
  rows.erase(std::unique(rows.begin(), rows.end(), repeats), rows.end());
  const auto twin = std::ranges::adjacent_find(rows, std::ranges::equal, arguments_of);
  if (twin == rows.end())
    return;
  const auto [first, second] = std::minmax(twin[0].line, twin[1].line);
  throw InputError(
      fmt::format("{}:{}: the argument {} occurs twice, with another value in line {}; "
                  "for a jump, move one of the two a little",
                  file, second, fmt::join(arguments_of(*twin), ", "), first));
}

std::vector<Numbers> axes_of(const std::vector<CsvRow> &rows)
{
  std::vector<Numbers> axes(arguments_of(rows.front()).size());
  for (std::size_t a = 0; a < axes.size(); ++a)
  {
    Numbers &axis = axes[a];
    for (const CsvRow &row : rows)
      axis.push_back(row.numbers[a]);
    std::ranges::sort(axis);
    axis.erase(std::unique(axis.begin(), axis.end()), axis.end());
  }
  return axes;
}

/// The first point of the grid that the sorted rows lack.
std::optional<Numbers> first_gap(const std::vector<CsvRow> &rows, const std::vector<Numbers> &axes)
{
  Numbers point(axes.size());
  for (std::size_t i = 0;; ++i)
  {
    std::size_t rest = i;
    for (std::size_t a = axes.size(); a-- > 0; rest /= axes[a].size())
      point[a] = axes[a][rest % axes[a].size()];
    if (rest > 0)
      return std::nullopt;
    if (i == rows.size() || !std::ranges::equal(point, arguments_of(rows[i])))
      return point;
  }
}

/// At the ';' outside quotes. Paths may hold parentheses that do not pair.
std::vector<std::string> split_entries(const std::string &text)
{
  std::vector<std::string> entries(1);
  bool is_quoted = false;
  for (const char c : text)
  {
    is_quoted = is_quoted != (c == '"');
    if (c == ';' && !is_quoted)
      entries.emplace_back();
    else
      entries.back() += c;
  }
  std::erase_if(entries, [](const std::string &entry) { return trim(entry).empty(); });
  return entries;
}

std::pair<std::string, std::string> name_and_path(const std::string &entry)
{
  const std::size_t colon = std::min(entry.find(':'), entry.size());
  const std::string name = trim(entry.substr(0, colon));
  const std::string path = unquote(trim(entry.substr(std::min(colon + 1, entry.size()))));
  if (!is_identifier(name) || path.empty())
    throw InputError(quote(trim(entry)) + " is not of the form 'name: file', such as 'k: "
                                          "conductivity.csv; g: grid.csv'");
  const std::set<std::string> reserved{"grad",     "vec",   "dot",  "div",     "laplace", "dt",
                                       "integral", "value", "flux", "maximum", "minimum"};
  if (reserved.contains(name) || is_reserved(name))
    throw InputError(quote(name) + " is reserved; choose another name");
  return {name, path};
}

Functions::mapped_type function_of(const DataTable &table)
{
  return [table](const Arguments &arguments)
  {
    const std::size_t n = table.axes().size();
    if (arguments.size() != n)
      throw InputError(
          fmt::format("the table '{}' has {} columns, so it takes {} argument{}, not {}",
                      table.name(), n + 1, n, n == 1 ? "" : "s", arguments.size()));
    for (const Expression &argument : arguments)
      as_scalar(argument, table.name());
    return table(arguments);
  };
}
} // namespace

DataTable read_table(const std::string &name, std::string_view bytes, const std::string &file)
{
  if (bytes.size() > limits::table_bytes)
    throw InputError(fmt::format("{} is larger than the limit of {} MiB for a table", file,
                                 limits::table_bytes >> 20U));
  std::vector<CsvRow> rows = read_csv(bytes, file);
  const std::size_t line = rows.front().line;
  if (rows.front().numbers.size() > DataTable::max_arguments + 1)
    throw InputError(fmt::format("{}:{}: there are {} columns; the limit is {} arguments and the "
                                 "value",
                                 file, line, rows.front().numbers.size(),
                                 DataTable::max_arguments));
  sort_rows(rows, file);
  std::vector<Numbers> axes = axes_of(rows);
  if (const std::optional<Numbers> gap = first_gap(rows, axes))
    throw InputError(
        fmt::format("{}:{}: the rows do not fill a grid: the one for the arguments {} "
                    "is missing. All columns but the last are arguments{}",
                    file, line, fmt::join(*gap, ", "),
                    axes.size() > 1 ? ", and with decimal commas ';' must separate them" : ""));
  Numbers values(rows.size());
  std::ranges::transform(rows, values.begin(),
                         [](const CsvRow &row) { return row.numbers.back(); });
  return {name, std::move(axes), std::move(values)};
}

std::vector<DataTable> read_tables(Formulas &formulas, const FileReader &read)
{
  Parameters &parameters = formulas.parameters;
  if (!parameters.offers(tables_key))
    return {};
  Parameter &parameter = parameters[tables_key];
  const std::vector<std::string> entries = split_entries(parameter.text);
  if (entries.size() > limits::tables)
    parameters.refuse(tables_key, fmt::format("the limit is {} tables", limits::tables));

  std::vector<DataTable> tables;
  Functions functions;
  std::vector<std::string> texts;
  std::vector<std::string> meanings;
  const auto add = [&](const std::string &entry)
  {
    const auto [name, path] = name_and_path(entry);
    const std::filesystem::path file = parameter.folder / path;
    const DataTable &table = tables.emplace_back(read_table(name, read(file), file.string()));
    if (!functions.emplace(name, function_of(table)).second)
      throw InputError(quote(name) + " is defined twice");
    const std::string absolute = parameter.absolute(path).string();
    if (absolute.find('"') != std::string::npos)
      throw InputError(quote(absolute) + " has a '\"', which the path of a table cannot have");
    texts.push_back(fmt::format("{}: \"{}\"", name, absolute));
    // A file may move, or be saved in another way; it is known by its numbers.
    meanings.push_back(fmt::format("{}: contents {:016x}", name, table.hash()));
  };
  for (const std::string &entry : entries)
    parameters.blaming(tables_key, [&] { add(entry); });
  formulas.add_functions(functions);
  std::ranges::sort(meanings);
  parameter.text = join(texts, "; ");
  parameter.meaning = join(meanings, "; ");
  return tables;
}
} // namespace slabfem::input
