// What a run tells its user: on the standard output and in log.txt. All calls are collective.
#pragma once

#include <slabfem/output/shared_file.h>

#include <string>

namespace slabfem
{
class Log
{
public:
  /// `is_continued` keeps the lines that the file has.
  Log(const std::filesystem::path &path, bool is_continued, const Communicator &communicator);

  /// Ends the last line itself.
  void print(const std::string &lines);
  /// Goes to the standard error in place of the standard output.
  void warn(const std::string &message);
  /// Goes to the file alone.
  void record(const std::string &lines);

private:
  bool is_root;
  SharedFile file;
};
} // namespace slabfem
