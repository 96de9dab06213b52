// A text file that grows line by line, such as a table or the log. The root rank writes it; all
// calls are collective, so that all ranks learn of a failure.
#pragma once

#include <slabfem/base/communicator.h>
#include <slabfem/output/file.h>

#include <optional>

namespace slabfem
{
class SharedFile
{
public:
  /// Keeps at most `kept_bytes` of an existing file, and only whole lines.
  SharedFile(const std::filesystem::path &path, std::uint64_t kept_bytes,
             const Communicator &communicator);

  /// The root's text counts.
  void append(std::string_view text);
  /// Returns the file's size, once all of it is on the disk.
  std::uint64_t synchronize();
  /// As it was found, after the cut.
  std::uint64_t initial_size() const { return n_kept; }
  /// On the root.
  bool is_empty() const { return file && file->size() == 0; }

private:
  std::uint64_t size() const;

  Communicator communicator;
  std::optional<OutputFile> file;
  std::uint64_t n_kept = 0;
};

/// Collective: the root does `work`, and all ranks throw if it fails.
inline void on_root(const Communicator &communicator, const std::function<void()> &work)
{
  communicator.collectively(communicator.is_root() ? work : [] {});
}
} // namespace slabfem
