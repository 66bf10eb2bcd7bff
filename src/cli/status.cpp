// `status`.
#include <cmath>
#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "estimation/fit_json.hpp"
#include "report/tables/grid.hpp"
#include "study/run/run_status.hpp"

namespace covlab::cli {
namespace {

RunStatus::Row total_of(const RunStatus& status) {
  RunStatus::Row total;
  for (const RunStatus::Row& row : status.rows) {
    total.done += row.done;
    total.failed += row.failed;
    total.missing += row.missing;
  }
  return total;
}

std::string outlook(const RunStatus& status) {
  if (total_of(status).missing == 0) return "Every fit is made.";
  if (status.writers.empty()) {
    return std::isnan(status.work_left)
               ? "Nothing is running."
               : fmt::format("Nothing is running. The rest needs about {} on one thread.",
                             duration(status.work_left));
  }
  Names shards;
  std::size_t threads = 0;
  for (const auto& [shard, holder] : status.writers) {
    shards.push_back(fmt::format("{} on {}", shard.text(), printable(holder.host)));
    threads += holder.threads;
  }
  return fmt::format("Running on {}: shard{} {}. {}", counted(threads, "thread"),
                     shards.size() > 1 ? "s" : "", join_some(shards),
                     std::isnan(status.seconds_left)
                         ? "No fit has ended yet, so the time left is unknown."
                         : fmt::format("About {} left.", duration(status.seconds_left)));
}

std::string status_as_text(const RunStatus& status, const Manifest& manifest) {
  Grid grid{.rows = {{"Design", "Method", "Done", "Failed", "Missing"}}, .label_columns = 2};
  const auto add = [&](const std::string& design, const std::string& method,
                       const RunStatus::Row& row) {
    grid.rows.push_back({design, method, std::to_string(row.done), std::to_string(row.failed),
                         std::to_string(row.missing)});
  };
  for (const RunStatus::Row& row : status.rows) {
    const std::string label = shortened(label_of(manifest.designs[row.design].varied), 45);
    add(fmt::format("{}{}{}", row.design + 1, label.empty() ? "" : ": ", label),
        manifest.methods[row.method].name, row);
  }
  if (status.rows.size() > 1) add("All", "", total_of(status));
  return to_text(grid) + "\n" + wrapped(outlook(status)) + "\n";
}

std::string status_as_json(const RunStatus& status, const Manifest& manifest) {
  const RunStatus::Row total = total_of(status);
  Json json{{"done", total.done},
            {"failed", total.failed},
            {"missing", total.missing},
            {"seconds_left", status.seconds_left},
            {"thread_seconds_left", status.work_left},
            {"running", Json::array()},
            {"fits", Json::array()}};
  for (const auto& [shard, holder] : status.writers) {
    json["running"].push_back({{"shard", shard.text()},
                               {"host", holder.host},
                               {"process", holder.process},
                               {"threads", holder.threads}});
  }
  for (const RunStatus::Row& row : status.rows) {
    json["fits"].push_back({{"design", row.design + 1},
                            {"method", manifest.methods[row.method].name},
                            {"done", row.done},
                            {"failed", row.failed},
                            {"missing", row.missing}});
  }
  return dump(json, 1) + "\n";
}

}  // namespace

int status(const Arguments& arguments) {
  const Merged run = merge({arguments.file});
  for (const std::string& warning : run.journals.warnings) warn(warning);
  const RunStatus now = status_of(arguments.file, run);
  print(arguments.json ? status_as_json(now, run.manifest) : status_as_text(now, run.manifest));
  return 0;
}

}  // namespace covlab::cli
