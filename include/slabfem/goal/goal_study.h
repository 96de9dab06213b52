// One run's goal: it stores the forward sweep's slabs, estimates the goal's error, and with
// `Mode = goal` plans further sweeps until that is within the tolerance. Calls are collective.
#pragma once

#include <slabfem/goal/goal_problem.h>
#include <slabfem/goal/sweep_plan.h>
#include <slabfem/output/log.h>
#include <slabfem/output/observer.h>
#include <slabfem/output/summary.h>

namespace slabfem
{
/// By how much the mapping of curved cells is raised for the forward or the backward sweep. The
/// boundary's shape can make most of a goal's error. A better mapping lets the estimate see that;
/// but the indicators cannot, so `Mode = goal` keeps it small.
unsigned extra_mapping_degree(const Settings &settings, bool is_backward);

class GoalStudy
{
public:
  /// The settings must outlive it. Throws an InputError for what it does not serve; writes nothing.
  GoalStudy(GoalProblem problem, std::vector<Variation> variations, const Settings &settings,
            unsigned run, const Communicator &communicator);

  /// Of the present sweep; null for the first, which is on the meshes that the settings give.
  std::unique_ptr<SlabControl> create_control() const;

  /// `start` is what Method::start_fields gives.
  void record(const AcceptedSlab &accepted, const std::map<std::string, CellField> &start);

  /// After a forward sweep with these figures. Returns false if another one is to follow.
  /// `mesh` is scratch, and `pictures`, if any, tells which slabs' adjoints to keep.
  bool conclude(const RunSummary &forward, Mesh &mesh, const Observer *pictures, Log &log);
  bool is_concluded() const { return concluded; }
  /// Shows the last sweep once more, with the adjoint.
  void replay(Mesh &mesh, Observer &pictures) const;

  /// Adds its figures and warnings.
  void report(RunSummary &summary) const;

  /// The files that it refers to are kept until the next call of `forget_older_files`.
  Record save() const;
  void forget_older_files();
  /// Throws an InputError if the stored slabs are gone.
  void load(const Record &record, const RunSummary &summary);

private:
  std::unique_ptr<CellArchive> open(const char *kind, unsigned of_sweep,
                                    std::vector<double> ends = {}) const;
  void discard(std::unique_ptr<CellArchive> &archive) const;
  /// One backward sweep, which sets the figures and the indicators. Returns the sums of those, in
  /// space and in time.
  std::array<double, 2> estimate(double value, Mesh &mesh, const Observer *pictures,
                                 bool is_of_second_order);
  double share_of(const std::vector<QuantityFigures> &quantities) const;
  double tolerance() const;

  GoalProblem problem;
  std::vector<Variation> variations;
  const Settings &settings;
  unsigned run;
  Communicator communicator;

  /// From 1.
  unsigned sweep = 1;
  SweepPlan plan;
  /// The indicators are the last backward sweep's.
  std::unique_ptr<CellArchive> slabs, indicators, adjoints;
  /// Those that the last checkpoint needs.
  std::set<std::filesystem::path> kept_files;
  std::weak_ptr<const Cells> last_cells;

  bool concluded = false;
  bool is_met = false;
  bool lacks_second_order = false;
  std::optional<GoalFigures> figures;
};
} // namespace slabfem
