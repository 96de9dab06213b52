#include <slabfem/base/error.h>
#include <slabfem/output/file_names.h>
#include <slabfem/output/folder_lock.h>
#include <slabfem/output/output_folder.h>
#include <slabfem/output/pictures.h>
#include <slabfem/output/shared_file.h>

#include <unistd.h>

#include <cerrno>
#include <random>

namespace slabfem
{
namespace
{
[[noreturn]] void refuse(const std::filesystem::path &directory, const std::string &cause)
{
  throw InputError("the output folder " + directory.string() + " cannot be written: " + cause);
}

/// Bytes that take their full room on a file system that compresses.
std::string filler(std::size_t size)
{
  std::minstd_rand random;
  std::string bytes(size, '\0');
  for (char &byte : bytes)
    byte = static_cast<char>(random());
  return bytes;
}
} // namespace

void check_writable(const std::filesystem::path &directory)
{
  std::error_code error;
  std::filesystem::path existing = std::filesystem::absolute(directory, error);
  while (!std::filesystem::exists(existing, error) && existing.has_relative_path())
    existing = existing.parent_path();
  if (!std::filesystem::is_directory(existing, error))
    refuse(directory, existing.string() + " is not a folder");
  if (::access(existing.c_str(), W_OK | X_OK) != 0)
    refuse(directory, std::generic_category().message(errno));
}

OutputFolder::OutputFolder(std::filesystem::path path, const Communicator &communicator)
    : directory(std::move(path)), communicator(communicator)
{
  on_root(communicator, [&] { claim(); });
}

void OutputFolder::claim()
{
  check_writable(directory);
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error)
    refuse(directory, error.message());
  try
  {
    lock = std::make_unique<FolderLock>(directory);
    replace_file(*this / file_names::reserve, filler(32768));
  }
  catch (const RunError &failure)
  {
    refuse(directory, failure.what());
  }
}

OutputFolder::~OutputFolder()
{
  if (communicator.is_root())
    ::unlink((*this / file_names::reserve).c_str());
}

void OutputFolder::remove_results() const
{
  on_root(communicator,
          [&]
          {
            using namespace file_names;
            for (const char *name : {summary, pictures, convergence, file_names::convergence_latex,
                                     probes, quantities, slabs})
              std::filesystem::remove(*this / name);
            remove_frames(directory, 0);
          });
  remove_sweeps();
}

void OutputFolder::remove_sweeps() const
{
  on_root(communicator,
          [&]
          {
            const std::filesystem::path folder = *this / file_names::sweeps;
            if (!std::filesystem::is_directory(folder))
              return;
            for (const auto &entry : std::filesystem::directory_iterator(folder))
              if (entry.path().extension() == file_names::sweep_suffix)
                std::filesystem::remove(entry);
            if (std::filesystem::is_empty(folder))
              std::filesystem::remove(folder);
          });
}

void OutputFolder::write(const char *name, const std::string &content) const
{
  on_root(communicator, [&] { replace_file(*this / name, content); });
}

void OutputFolder::report_failure(Summary summary, const std::string &cause) const noexcept
{
  try
  {
    summary.status = "failed";
    summary.cause = cause;
    std::filesystem::remove(*this / file_names::reserve);
    replace_file(*this / file_names::summary, to_json(summary));
  }
  catch (const std::exception &)
  {
    // The cause is printed all the same, and must not be hidden by this second failure.
    return;
  }
}
} // namespace slabfem
