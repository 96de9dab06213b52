#include <slabfem/output/log.h>

#include <iostream>
#include <limits>

namespace slabfem
{
Log::Log(const std::filesystem::path &path, bool is_continued, const Communicator &communicator)
    : is_root(communicator.is_root()),
      file(path, is_continued ? std::numeric_limits<std::uint64_t>::max() : 0, communicator)
{
}

void Log::print(const std::string &lines)
{
  if (is_root)
    std::cout << lines + '\n' << std::flush;
  record(lines);
}

void Log::warn(const std::string &message)
{
  const std::string line = "Warning: " + message;
  if (is_root)
    std::cerr << line + '\n';
  record(line);
}

void Log::record(const std::string &lines)
{
  file.append(lines + '\n');
}
} // namespace slabfem
