#include <slabfem/expression/spelling.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace slabfem
{
namespace
{
/// An edit inserts, removes or replaces a character, or swaps two neighbours.
std::size_t count_edits(std::string_view a, std::string_view b)
{
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  for (std::size_t i = 1; i <= a.size(); ++i)
  {
    const std::vector<std::size_t> two_above = std::exchange(above, row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j)
    {
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], two_above[j - 2] + 1);
    }
  }
  return row.back();
}
} // namespace

std::string lower_case(std::string_view text)
{
  std::string result(text);
  for (char &c : result)
    if (c >= 'A' && c <= 'Z')
      c = static_cast<char>(c - 'A' + 'a');
  return result;
}

std::optional<std::string> nearest_name(std::string_view name,
                                        const std::vector<std::string> &candidates)
{
  std::optional<std::string> nearest;
  std::size_t fewest = name.size() / 2 + 1;
  for (const std::string &candidate : candidates)
  {
    if (name.size() >= candidate.size() + fewest)
      continue;
    const std::size_t edits = count_edits(lower_case(name), lower_case(candidate));
    if (edits < fewest)
    {
      fewest = edits;
      nearest = candidate;
    }
  }
  return nearest;
}
} // namespace slabfem
