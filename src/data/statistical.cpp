// Stata, SPSS and SAS files, through ReadStat.
#include <readstat.h>

#include <cmath>
#include <cstring>
#include <exception>
#include <memory>
#include <numeric>
#include <unordered_map>

#include "covlab/fit.hpp"
#include "data/cells.hpp"
#include "data/formats.hpp"

namespace covlab {
namespace {

using Parse = readstat_error_t (*)(readstat_parser_t*, const char*, void*);

Parse parser_of(std::string_view bytes) {
  // Before version 13, a Stata file begins with its release, its byte order and a 1.
  const bool old_stata = bytes.size() > 3 && bytes[0] >= 104 && bytes[0] <= 115 &&
                         (bytes[1] == 1 || bytes[1] == 2) && bytes[2] == 1;
  if (old_stata || bytes.starts_with("<stata_dta>")) return readstat_parse_dta;
  if (bytes.starts_with("$FL2") || bytes.starts_with("$FL3")) return readstat_parse_sav;
  if (bytes.starts_with("HEADER RECORD*******LIB")) return readstat_parse_xport;
  if (bytes.size() > 32 && bytes.substr(12, 4) == "\xC2\xEA\x81\x60")
    return readstat_parse_sas7bdat;
  if (bytes.substr(0, 210).find("SPSS PORT FILE") != std::string_view::npos)
    return readstat_parse_por;
  return nullptr;
}

struct Bytes {
  std::string_view all;
  readstat_off_t at = 0;
};

void read_from(readstat_parser_t* parser, Bytes& bytes) {
  readstat_set_io_ctx(parser, &bytes);
  readstat_set_open_handler(parser, [](const char*, void*) { return 0; });
  readstat_set_close_handler(parser, [](void*) { return 0; });
  readstat_set_update_handler(
      parser, [](long, readstat_progress_handler, void*, void*) { return READSTAT_OK; });
  readstat_set_seek_handler(
      parser, [](readstat_off_t offset, readstat_io_flags_t whence, void* data) -> readstat_off_t {
        Bytes& file = *static_cast<Bytes*>(data);
        const readstat_off_t other = whence == READSTAT_SEEK_END ? std::ssize(file.all) : 0;
        const readstat_off_t from = whence == READSTAT_SEEK_CUR ? file.at : other;
        return offset < -from || offset > std::ssize(file.all) - from ? -1
                                                                      : file.at = from + offset;
      });
  readstat_set_read_handler(parser, [](void* to, std::size_t size, void* data) -> ssize_t {
    Bytes& file = *static_cast<Bytes*>(data);
    const auto count = static_cast<ssize_t>(file.all.copy(static_cast<char*>(to), size, file.at));
    file.at += count;
    return count;
  });
}

/// A four-byte number is taken as the shortest decimal that gives it, which is what was typed.
double number_of(readstat_value_t value) {
  if (readstat_value_type(value) != READSTAT_TYPE_FLOAT) return readstat_double_value(value);
  return parse_number(fmt::format("{}", readstat_float_value(value))).value_or(missing);
}

bool is_text(readstat_value_t value) {
  return readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING;
}

struct Collector {
  /// Runs a handler's work, through which nothing may be thrown.
  template <typename Work>
  static int guarded(void* data, Work work) {
    Collector& self = *static_cast<Collector*>(data);
    try {
      work(self);
      return READSTAT_HANDLER_OK;
    } catch (...) {
      self.failure = std::current_exception();
      return READSTAT_HANDLER_ABORT;
    }
  }

  void add_value(std::size_t k, readstat_value_t value, bool is_missing) {
    Column& column = columns.at(k);
    if (!is_text(value)) {
      column.values.push_back(is_missing || !std::isfinite(number_of(value)) ? missing
                                                                             : number_of(value));
      return;
    }
    const std::string text(
        trim(readstat_string_value(value) != nullptr ? readstat_string_value(value) : ""));
    if (is_missing || text.empty() || contains(options.missing, text)) {
      column.values.push_back(missing);
      return;
    }
    const auto [code, is_new] = codes[k].try_emplace(text, column.labels.size());
    if (is_new) column.labels.push_back(text);
    column.values.push_back(code->second);
  }

  const ReadOptions& options;
  std::vector<Column> columns{};
  Names label_sets{};  // of each column
  std::map<std::string, std::map<double, std::string>> value_labels{};
  std::map<std::size_t, std::unordered_map<std::string, double>> codes{};
  std::exception_ptr failure{};
};

void collect_with(readstat_parser_t* parser) {
  readstat_set_variable_handler(
      parser, [](int, readstat_variable_t* variable, const char* labels, void* data) {
        return Collector::guarded(data, [&](Collector& self) {
          const char* name = readstat_variable_get_name(variable);
          self.columns.push_back({name != nullptr ? name : ""});
          self.label_sets.emplace_back(labels != nullptr ? labels : "");
        });
      });
  readstat_set_value_handler(
      parser, [](int, readstat_variable_t* variable, readstat_value_t value, void* data) {
        return Collector::guarded(data, [&](Collector& self) {
          self.add_value(readstat_variable_get_index(variable), value,
                         readstat_value_is_missing(value, variable) != 0);
        });
      });
  readstat_set_value_label_handler(
      parser, [](const char* set, readstat_value_t value, const char* label, void* data) {
        return Collector::guarded(data, [&](Collector& self) {
          if (is_text(value) || readstat_value_is_missing(value, nullptr) != 0 ||
              std::isnan(number_of(value)))
            return;
          if (set != nullptr && label != nullptr)
            self.value_labels[set][number_of(value)] = trim(label);
        });
      });
}

}  // namespace

bool is_statistical_file(std::string_view bytes) { return parser_of(bytes) != nullptr; }

Table read_statistical_file(std::string_view bytes, const std::string& source,
                            const ReadOptions& options) {
  Bytes file{bytes};
  Collector collected{options};
  const std::unique_ptr<readstat_parser_t, void (*)(readstat_parser_t*)> parser(
      readstat_parser_init(), readstat_parser_free);
  read_from(parser.get(), file);
  collect_with(parser.get());
  if (!options.encoding.empty())
    readstat_set_file_character_encoding(parser.get(), options.encoding.c_str());
  const readstat_error_t error = parser_of(bytes)(parser.get(), source.c_str(), &collected);
  if (collected.failure) std::rethrow_exception(collected.failure);
  if (error != READSTAT_OK)
    reject("{} cannot be read: {}. Save it again, or as CSV.", source,
           readstat_error_message(error));
  if (collected.columns.empty() || collected.columns[0].values.empty())
    reject("{} has no data. Check that it is the file you meant.", source);

  std::vector<std::size_t> lines(collected.columns[0].values.size());
  std::iota(lines.begin(), lines.end(), 1);
  Table table(lines.size(), source, lines);
  for (std::size_t k = 0; k < collected.columns.size(); ++k) {
    Column& column = collected.columns[k];
    // Numbers that were stored as strings are numbers.
    if (column.is_text() && std::all_of(column.labels.begin(), column.labels.end(), parse_number)) {
      for (std::size_t row = 0; row < column.values.size(); ++row)
        column.values[row] = parse_number(column.text(row)).value_or(missing);
      column.labels.clear();
    }
    if (!column.is_text() && !collected.label_sets[k].empty())
      column.value_labels = collected.value_labels[collected.label_sets[k]];
    add_text_column(table, std::move(column), options);
  }
  return table;
}

}  // namespace covlab
