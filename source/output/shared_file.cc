#include <slabfem/output/shared_file.h>

#include <algorithm>
#include <fstream>

namespace slabfem
{
namespace
{
/// The length of the whole lines among a file's first `limit` bytes.
std::uint64_t whole_lines(const std::filesystem::path &path, std::uint64_t limit)
{
  if (!std::filesystem::is_regular_file(path))
    return 0;
  std::uint64_t length = std::min<std::uint64_t>(limit, std::filesystem::file_size(path));
  std::ifstream stream(path, std::ios::binary);
  while (length > 0 && stream.seekg(static_cast<std::streamoff>(length - 1)).get() != '\n')
    --length;
  return length;
}
} // namespace

SharedFile::SharedFile(const std::filesystem::path &path, std::uint64_t kept_bytes,
                       const Communicator &communicator)
    : communicator(communicator)
{
  on_root(communicator, [&] { file.emplace(path, whole_lines(path, kept_bytes)); });
  n_kept = size();
}

void SharedFile::append(std::string_view text)
{
  on_root(communicator, [&] { file->append(text); });
}

std::uint64_t SharedFile::synchronize()
{
  on_root(communicator, [&] { file->synchronize(); });
  return size();
}

std::uint64_t SharedFile::size() const
{
  return communicator.sum(file ? file->size() : std::uint64_t{0});
}
} // namespace slabfem
