// Stata, SPSS and SAS files, through ReadStat.
#include <readstat.h>

#include <cmath>
#include <cstring>
#include <exception>
#include <memory>
#include <set>

#include "base/unicode.hpp"
#include "readers/cell_store.hpp"
#include "readers/formats.hpp"

namespace covlab {
namespace {

using Parse = readstat_error_t (*)(readstat_parser_t*, const char*, void*);

Parse parser_of(std::string_view bytes) {
  switch (statistical_format(bytes)) {
    case StatisticalFormat::spss:
      return readstat_parse_sav;
    case StatisticalFormat::spss_portable:
      return readstat_parse_por;
    case StatisticalFormat::sas:
      return readstat_parse_sas7bdat;
    case StatisticalFormat::sas_transport:
      return readstat_parse_xport;
    default:
      return readstat_parse_dta;
  }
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

  void add_value(std::size_t row, std::size_t k, readstat_value_t value, bool is_missing) {
    if (rows == 0) {
      const ColumnUse& use = options.use;
      is_read.assign(names.size(), !use.read || use.keeps_others ? 1 : 0);
      for (const std::size_t position : positions_of(use.read.value_or(Names()), names))
        is_read[position] = 1;
    }
    while (rows <= row) cells.start_row(++rows);
    if (is_missing || is_read.at(k) == 0) return;
    if (!is_text(value)) return cells.add_number(k, number_of(value));
    if (const char* text = readstat_string_value(value)) cells.add_text(k, cells.keep(text));
  }

  const ReadOptions& options;
  Names names{};
  Names label_sets{};  // of each column
  std::vector<char> is_read{};
  std::vector<std::size_t> strings{};  // the positions of those columns
  CellStore cells{};
  std::size_t rows = 0;
  std::map<std::string, std::map<double, std::string>> value_labels{};
  std::map<std::string, Texts> string_labels{};
  std::exception_ptr failure{};
};

/// The labels of a column of strings, by the values that it has for them.
std::map<double, std::string> by_value(const Column& column, const Texts& labels) {
  std::map<double, std::string> found;
  for (const auto& [code, label] : labels) {
    const int position = index_of(column.labels, code);
    const auto number = column.is_text() ? std::nullopt : parse_number(code);
    if (position >= 0 || number) found[number.value_or(position)] = label;
  }
  return found;
}

/// A code is missing too when --missing lists its label.
Column labelled(Column column, const std::map<double, std::string>& labels, const Texts& of_strings,
                const ReadOptions& options) {
  std::set<double> absent;
  for (const auto& [value, label] : by_value(column, of_strings)) {
    if (options.missing != usual_missing && contains(options.missing, label)) {
      absent.insert(value);
    } else {
      column.value_labels[value] = label;
    }
  }
  for (const auto& [code, label] : labels) {
    const bool is_missing = options.missing != usual_missing && contains(options.missing, label);
    const int text = index_of(column.labels, exact_text(code));
    if (column.is_text() && text < 0) continue;
    if (is_missing) absent.insert(column.is_text() ? text : code);
    if (!column.is_text() && !is_missing) column.value_labels[code] = label;
  }
  for (double& value : column.values) {
    if (!std::isnan(value) && absent.contains(value)) value = missing;
  }
  return column;
}

void collect_with(readstat_parser_t* parser) {
  readstat_set_variable_handler(
      parser, [](int, readstat_variable_t* variable, const char* labels, void* data) {
        return Collector::guarded(data, [&](Collector& self) {
          const char* name = readstat_variable_get_name(variable);
          if (readstat_variable_get_type_class(variable) == READSTAT_TYPE_CLASS_STRING)
            self.strings.push_back(self.names.size());
          self.names.emplace_back(name != nullptr ? name : "");
          self.label_sets.emplace_back(labels != nullptr ? labels : "");
        });
      });
  readstat_set_value_handler(
      parser, [](int row, readstat_variable_t* variable, readstat_value_t value, void* data) {
        return Collector::guarded(data, [&](Collector& self) {
          self.add_value(row, readstat_variable_get_index(variable), value,
                         readstat_value_is_missing(value, variable) != 0);
        });
      });
  readstat_set_value_label_handler(parser, [](const char* set, readstat_value_t value,
                                              const char* label, void* data) {
    return Collector::guarded(data, [&](Collector& self) {
      if (set == nullptr || label == nullptr) return;
      if (is_text(value)) {
        if (const char* code = readstat_string_value(value))
          self.string_labels[set][normalised(trim(code))] = normalised(trim(label));
      } else if (readstat_value_is_missing(value, nullptr) == 0 && !std::isnan(number_of(value))) {
        self.value_labels[set][number_of(value)] = normalised(trim(label));
      }
    });
  });
}

}  // namespace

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
  if (collected.rows == 0) reject("{} has no data. Check that it is the file you meant.", source);

  const Names& names = collected.names;
  Table table = build_table(
      {.rows = [&](const RowVisitor& visit) { collected.cells.visit(names.size(), true, visit); },
       .header = {.names = names, .width = names.size()},
       .source = source,
       .has_margins = false,
       .strings = collected.strings},
      options);
  for (std::size_t k = 0; k < names.size(); ++k) {
    const Column* found = collected.is_read[k] != 0 ? table.find(names[k]) : nullptr;
    const auto& of_numbers = collected.value_labels[collected.label_sets[k]];
    const Texts& of_strings = collected.string_labels[collected.label_sets[k]];
    if (found != nullptr && !(of_numbers.empty() && of_strings.empty()))
      table.set(labelled(*found, of_numbers, of_strings, options));
  }
  return table;
}

}  // namespace covlab
