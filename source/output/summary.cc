#include <slabfem/output/summary.h>

#include <nlohmann/json.hpp>

#include <limits>

namespace slabfem
{
namespace
{
using Json = nlohmann::ordered_json;

template <class Run, class Visitor>
void for_each_member(Run &run, const Visitor &visit)
{
  visit("slabs", run.slabs);
  visit("rejected_slabs", run.rejected_slabs);
  visit("mesh_changes", run.mesh_changes);
  visit("max_cells", run.max_cells);
  visit("max_space_dofs", run.max_space_dofs);
  visit("space_time_dofs", run.space_time_dofs);
  visit("h", run.h);
  visit("k", run.k);
  visit("time", run.time);
  visit("solver", run.solver);
  visit("linear_solves", run.linear_solves);
  visit("linear_iterations", run.linear_iterations);
  visit("seconds", run.seconds);
  visit("timings", run.timings);
  visit("mass_drift", run.mass_drift);
  visit("energy_drift", run.energy_drift);
  visit("balance_defect", run.balance_defect);
  visit("tolerance", run.tolerance);
  visit("tolerance_met", run.tolerance_met);
  visit("estimate", run.estimate);
  visit("errors", run.errors);
  visit("warnings", run.warnings);
}

template <class Value>
void put(Json &object, const char *key, const Value &value)
{
  object[key] = value;
}

template <class Value>
void put(Json &object, const char *key, const std::optional<Value> &value)
{
  if (value)
    object[key] = *value;
}

template <class Value>
void get(const Json &json, Value &value)
{
  json.get_to(value);
}

void get(const Json &json, double &value)
{
  value = json.is_null() ? std::numeric_limits<double>::quiet_NaN() : json.get<double>();
}

template <class Value>
void get(const Json &json, std::optional<Value> &value)
{
  get(json, value.emplace());
}

template <class Value>
void get(const Json &json, std::map<std::string, Value> &values)
{
  for (const auto &entry : json.items())
    get(entry.value(), values[entry.key()]);
}

Json encode(const RunSummary &run)
{
  Json object;
  for_each_member(run, [&](const char *key, const auto &value) { put(object, key, value); });
  put(object, "mean_linear_iterations", run.mean_linear_iterations());
  put(object, "effectivity", run.effectivity());
  return object;
}

RunSummary decode(const Json &object)
{
  RunSummary run;
  for_each_member(run,
                  [&](const char *key, auto &value)
                  {
                    if (object.contains(key))
                      get(object[key], value);
                  });
  return run;
}
} // namespace

double RunSummary::mean_linear_iterations() const
{
  if (linear_solves == 0)
    return 0;
  return static_cast<double>(linear_iterations) / static_cast<double>(linear_solves);
}

std::optional<double> RunSummary::effectivity() const
{
  const auto of_u = errors.find("u");
  if (!estimate || of_u == errors.end())
    return std::nullopt;
  const auto error = of_u->second.find("L2H1");
  if (error == of_u->second.end() || error->second <= 0)
    return std::nullopt;
  return *estimate / error->second;
}

std::string to_json(const Summary &summary)
{
  Json object;
  object["status"] = summary.status;
  if (!summary.cause.empty())
    object["cause"] = summary.cause;
  object["runs"] = Json::array();
  for (const RunSummary &run : summary.runs)
    object["runs"].push_back(encode(run));
  if (summary.unfinished_run)
    object["unfinished_run"] = encode(*summary.unfinished_run);
  // A cause may quote a file name that is not UTF-8.
  return object.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

Summary summary_from_json(const std::string &text)
{
  const Json object = Json::parse(text);
  Summary summary;
  get(object.at("status"), summary.status);
  summary.cause = object.value("cause", "");
  for (const Json &run : object.at("runs"))
    summary.runs.push_back(decode(run));
  if (object.contains("unfinished_run"))
    summary.unfinished_run = decode(object["unfinished_run"]);
  return summary;
}
} // namespace slabfem
