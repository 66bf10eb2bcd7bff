#include "readers/frame.hpp"

#include <bit>
#include <cstring>
#include <nlohmann/json.hpp>

#include "readers/cells.hpp"

namespace covlab {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view mark = "covlab\n";  // the version follows, as one byte
constexpr std::size_t head_length = mark.size() + 1 + sizeof(std::uint32_t);
constexpr int deepest = 16;

[[noreturn]] void reject_frame(const std::string& source, std::string_view why) {
  reject("{} is not a whole frame: {}. Use the R or Python package of this covlab's version.",
         source, why);
}

/// Where the columns begin.
std::size_t message_end(std::string_view bytes, const std::string& source) {
  if (bytes.size() < head_length) return head_length;
  if (!bytes.starts_with(mark)) reject_frame(source, "it does not begin as one");
  if (bytes[mark.size()] != frame_version) {
    reject_frame(source, fmt::format("it has version {}, and this covlab reads version {}",
                                     static_cast<int>(bytes[mark.size()]), frame_version));
  }
  std::uint32_t length = 0;
  std::memcpy(&length, &bytes[mark.size() + 1], sizeof length);
  return head_length + length;
}

/// Its rows and columns.
std::pair<std::size_t, std::size_t> size_of(const Json& message, const std::string& source) {
  if (!message.contains("columns")) return {};
  const Json& columns = message["columns"];
  const double rows =
      message.contains("rows") && message["rows"].is_number() ? message["rows"].get<double>() : -1;
  if (!columns.is_array() || rows < 0 || rows != std::floor(rows))
    reject_frame(source, R"(it needs a number of "rows" and a list of "columns")");
  if (columns.size() > most_columns ||
      rows * std::max(1.0, static_cast<double>(columns.size())) > most_cells) {
    reject("{} has over {} columns or {:g} cells. Use a part of it.", source, most_columns,
           most_cells);
  }
  return {static_cast<std::size_t>(rows), columns.size()};
}

Column sorted(Column column) {
  const Names before = column.labels;
  std::sort(column.labels.begin(), column.labels.end());
  std::vector<double> positions;
  for (const std::string& label : before) {
    positions.push_back(
        static_cast<double>(std::lower_bound(column.labels.begin(), column.labels.end(), label) -
                            column.labels.begin()));
  }
  for (double& value : column.values)
    value = std::isnan(value) ? value : positions[static_cast<std::size_t>(value)];
  return column;
}

Json describe(const Column& column) {
  Json entry{{"name", column.name}};
  if (!column.is_text()) return entry;
  entry["type"] = column.is_logical() ? "logical" : column.has_order ? "factor" : "text";
  if (!column.is_logical()) entry["levels"] = column.labels;
  return entry;
}

/// An empty text is a missing cell, as it is in a file.
void set_levels(const Names& levels, const std::string& source, Column& column) {
  std::map<std::string, double> positions{{"", missing}};
  std::vector<double> codes;
  for (const std::string& level : levels) {
    const auto [entry, is_new] = positions.try_emplace(level, column.labels.size());
    if (is_new) column.labels.push_back(level);
    codes.push_back(entry->second);
  }
  for (double& value : column.values) {
    if (std::isnan(value)) continue;
    if (value < 0 || value >= static_cast<double>(codes.size()) || value != std::floor(value))
      reject_frame(source, fmt::format("column '{}' has the code {}, which is no level's",
                                       column.name, value));
    value = codes[static_cast<std::size_t>(value)];
  }
}

Column column_of(const Json& entry, std::string_view bytes, const std::string& source) {
  Column column{entry.at("name"), std::vector<double>(bytes.size() / sizeof(double))};
  if (!bytes.empty()) std::memcpy(column.values.data(), bytes.data(), bytes.size());
  for (double& value : column.values) value = std::isnan(value) ? missing : value;
  const std::string type = entry.value("type", "number");
  if (type == "logical") {
    set_levels({"FALSE", "TRUE"}, source, column);
  } else if (type == "factor" || type == "text") {
    set_levels(entry.at("levels"), source, column);
    column.has_order = type == "factor" && column.is_text();
  } else if (type != "number") {
    reject_frame(
        source, fmt::format("column '{}' has the unknown type '{}'", column.name, shortened(type)));
  } else if (entry.contains("codes")) {
    for (std::size_t k = 0; k < entry["codes"].size(); ++k)
      column.value_labels[entry["codes"].at(k).get<double>()] = entry.at("labels").at(k);
  }
  return column;
}

Table build(const Json& message, std::string_view cells, const std::string& source,
            const ReadOptions& options) {
  const auto [rows, count] = size_of(message, source);
  if (cells.size() != rows * count * sizeof(double))
    reject_frame(source, "its length is not that of its columns");
  if (count == 0 || rows == 0) reject("{} has no data. Give it rows and columns.", source);
  std::vector<std::size_t> lines = first_integers(rows);
  for (std::size_t& line : lines) ++line;
  Table table(rows, source, std::move(lines));
  Names names;
  for (const Json& entry : message["columns"]) names.push_back(entry.at("name"));
  const bool takes_all = !options.use.read || options.use.keeps_others;
  std::map<std::string, std::size_t> taken;
  for (const std::size_t k :
       takes_all ? first_integers(count) : positions_of(*options.use.read, names)) {
    if (const auto [first, is_new] = taken.try_emplace(names[k], k); !is_new) {
      reject("{}: columns {} and {} are both named '{}'. Rename one.", source, first->second + 1,
             k + 1, shortened(names[k]));
    }
    table.set(column_of(message["columns"][k],
                        cells.substr(k * rows * sizeof(double), rows * sizeof(double)), source));
  }
  std::erase_if(names, [&](const std::string& name) { return taken.contains(name); });
  table.set_unread_names(std::move(names));
  return table;
}

}  // namespace

std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

std::string to_frame(Json message, const Table& table, const Names& outcomes) {
  message["rows"] = table.rows();
  message["columns"] = Json::array();
  std::string cells;
  const auto add = [&](const Column& column) {
    message["columns"].push_back(describe(column));
    if (table.rows() > 0)
      cells.append(reinterpret_cast<const char*>(column.values.data()),
                   table.rows() * sizeof(double));
  };
  for (const Column& column : table.columns()) {
    const bool is_in_order = !column.is_text() || column.has_order || column.is_logical() ||
                             (!column.categories.empty() && contains(outcomes, column.name));
    is_in_order ? add(column) : add(sorted(column));
  }
  const std::string text = dump(message);
  const auto length = std::bit_cast<std::array<char, 4>>(static_cast<std::uint32_t>(text.size()));
  std::string frame = std::string(mark) + static_cast<char>(frame_version);
  frame.append(length.data(), length.size()).append(text).append(cells);
  return frame;
}

bool is_frame(std::string_view bytes) {
  // No text has such a byte after its first line.
  return bytes.size() >= head_length && bytes.starts_with(mark) && bytes[mark.size()] > 0 &&
         bytes[mark.size()] < '\t';
}

std::size_t frame_length(std::string_view bytes, const std::string& source) {
  const std::size_t end = message_end(bytes, source);
  if (bytes.size() < end) return end;
  const auto [rows, columns] = size_of(message_in(bytes, source), source);
  return end + rows * columns * sizeof(double);
}

Json message_in(std::string_view frame, const std::string& source) {
  const std::size_t end = message_end(frame, source);
  if (frame.size() < end) reject_frame(source, "it is cut short");
  const auto shallow = [&](int depth, Json::parse_event_t, Json&) {
    if (depth > deepest) reject_frame(source, "its message is nested too deeply");
    return true;
  };
  Json message = Json::parse(frame.substr(head_length, end - head_length), shallow, false);
  if (!message.is_object()) reject_frame(source, "its message is not a JSON object");
  return message;
}

Table table_in(std::string_view frame, const std::string& source, const ReadOptions& options) {
  const Json message = message_in(frame, source);
  try {
    return build(message, frame.substr(message_end(frame, source)), message.value("source", source),
                 options);
  } catch (const Json::exception& error) {
    reject_frame(source, error.what());
  }
}

}  // namespace covlab
