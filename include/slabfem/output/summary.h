// The figures of each run of a study, and their text in summary.json.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace slabfem
{
/// The members are named as the keys of summary.json.
struct RunSummary
{
  std::uint64_t slabs = 0;
  std::uint64_t rejected_slabs = 0;
  std::uint64_t mesh_changes = 0;
  std::uint64_t max_cells = 0;
  std::uint64_t max_space_dofs = 0;
  std::uint64_t space_time_dofs = 0;
  /// The longest cell edge and the longest slab.
  double h = 0;
  double k = 0;
  /// The end of the last accepted slab.
  double time = 0;

  std::string solver;
  std::uint64_t linear_solves = 0;
  std::uint64_t linear_iterations = 0;
  double seconds = 0;
  std::map<std::string, double> timings;

  double mass_drift = 0;
  std::optional<double> energy_drift;
  std::optional<double> balance_defect;
  std::optional<double> tolerance;
  std::optional<bool> tolerance_met;
  std::optional<double> estimate;
  /// By field, then by norm.
  std::map<std::string, std::map<std::string, double>> errors;
  std::vector<std::string> warnings;

  double mean_linear_iterations() const;
  /// The estimate over the error of u in L2(H1).
  std::optional<double> effectivity() const;
};

struct Summary
{
  /// `running`, `finished` or `failed`.
  std::string status = "running";
  /// Why it failed.
  std::string cause;
  /// The runs that have reached their end.
  std::vector<RunSummary> runs;
  /// The run after those, as far as it has come.
  std::optional<RunSummary> unfinished_run;
};

/// Valid whatever the texts hold. A number that is not finite becomes null.
std::string to_json(const Summary &summary);
Summary summary_from_json(const std::string &text);
} // namespace slabfem
