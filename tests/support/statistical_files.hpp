// Stata, SPSS and SAS files, written by ReadStat.
#pragma once

#include <readstat.h>

#include <cmath>
#include <map>
#include <memory>

#include "covlab/table.hpp"

namespace covlab::testing {

using BeginWriting = readstat_error_t (*)(readstat_writer_t*, void*, long);

inline const std::map<std::string, BeginWriting> statistical_formats{
    {"stata", readstat_begin_writing_dta},
    {"spss", readstat_begin_writing_sav},
    {"sas", readstat_begin_writing_sas7bdat},
    {"transport", readstat_begin_writing_xport}};

/// Text columns are strings, and numeric ones keep their value labels where the format has them.
inline std::string statistical_file(const Table& table, const std::string& format) {
  std::string bytes;
  const std::unique_ptr<readstat_writer_t, void (*)(readstat_writer_t*)> writer(
      readstat_writer_init(), readstat_writer_free);
  readstat_set_data_writer(writer.get(), [](const void* data, std::size_t size, void* to) {
    static_cast<std::string*>(to)->append(static_cast<const char*>(data), size);
    return static_cast<ssize_t>(size);
  });
  const bool is_stata = format == "stata";
  std::vector<readstat_variable_t*> variables;
  for (const Column& column : table.columns()) {
    const readstat_type_t code_type = is_stata ? READSTAT_TYPE_INT32 : READSTAT_TYPE_DOUBLE;
    variables.push_back(
        readstat_add_variable(writer.get(), column.name.c_str(),
                              column.is_text() ? READSTAT_TYPE_STRING : READSTAT_TYPE_DOUBLE,
                              column.is_text() && column.value_labels.empty() ? 40 : 8));
    if (column.value_labels.empty()) continue;
    readstat_label_set_t* labels = readstat_add_label_set(
        writer.get(), column.is_text() ? READSTAT_TYPE_STRING : code_type, column.name.c_str());
    for (const auto& [code, label] : column.value_labels) {
      if (column.is_text()) {
        const std::string& text = column.labels[static_cast<std::size_t>(code)];
        readstat_label_string_value(labels, text.c_str(), label.c_str());
        continue;
      }
      if (is_stata) readstat_label_int32_value(labels, static_cast<int>(code), label.c_str());
      if (!is_stata) readstat_label_double_value(labels, code, label.c_str());
    }
    readstat_variable_set_label_set(variables.back(), labels);
  }
  if (statistical_formats.at(format)(writer.get(), &bytes, static_cast<long>(table.rows())) !=
      READSTAT_OK)
    return "";
  for (std::size_t row = 0; row < table.rows(); ++row) {
    readstat_begin_row(writer.get());
    for (std::size_t k = 0; k < variables.size(); ++k) {
      const Column& column = table.columns()[k];
      if (column.is_text()) {
        readstat_insert_string_value(writer.get(), variables[k], column.text(row).c_str());
      } else if (std::isnan(column.values[row])) {
        readstat_insert_missing_value(writer.get(), variables[k]);
      } else {
        readstat_insert_double_value(writer.get(), variables[k], column.values[row]);
      }
    }
    readstat_end_row(writer.get());
  }
  readstat_end_writing(writer.get());
  return bytes;
}

}  // namespace covlab::testing
