#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "readers/frame.hpp"
#include "report/tables/grid.hpp"
#include "table/csv.hpp"

namespace covlab::cli {

Table read_data(const std::string& path, const Arguments& arguments, ColumnUse use) {
  ReadOptions options = arguments.reading;
  options.use = std::move(use);
  options.warn = [](const std::string& text) { warn(printable(text)); };
  return read_table(path, options);
}

void deliver_data(const Table& table, const Arguments& arguments, const Names& outcomes) {
  deliver(arguments.out,
          arguments.frame ? to_frame(Json::object(), table, outcomes) : to_csv(table));
}

ColumnUse use_by(const std::vector<std::shared_ptr<const Model>>& models) {
  ColumnUse use{.read = Names()};
  for (const auto& model : models) {
    if (!model) use.read.reset();
    const Structure structure = model ? model->structure() : Structure();
    use.ids = joined(use.ids, structure.ids);
    if (use.read) use.read = joined(*use.read, structure.columns);
  }
  return use;
}

}  // namespace covlab::cli
