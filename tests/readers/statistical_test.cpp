#include <readstat.h>

#include <memory>

#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"
#include "support/statistical_files.hpp"

namespace covlab::testing {
namespace {

using Begin = readstat_error_t (*)(readstat_writer_t*, void*, long);

/// `t` and `g` become labelled codes where the format has them, and a missing `x1` its missing
/// code.
std::string written(const Table& table, const std::string& format, Begin begin) {
  std::string bytes;
  const std::unique_ptr<readstat_writer_t, void (*)(readstat_writer_t*)> writer(
      readstat_writer_init(), readstat_writer_free);
  readstat_set_data_writer(writer.get(), [](const void* data, std::size_t size, void* to) {
    static_cast<std::string*>(to)->append(static_cast<const char*>(data), size);
    return static_cast<ssize_t>(size);
  });
  const bool has_labels = format == "stata" || format == "spss";
  const readstat_type_t code_type = format == "stata" ? READSTAT_TYPE_INT32 : READSTAT_TYPE_DOUBLE;
  std::vector<readstat_variable_t*> variables;
  for (const Column& column : table.columns()) {
    const readstat_type_t text_type = has_labels ? code_type : READSTAT_TYPE_STRING;
    variables.push_back(readstat_add_variable(
        writer.get(), column.name.c_str(), column.is_text() ? text_type : READSTAT_TYPE_DOUBLE, 8));
    if (format == "spss") readstat_variable_add_missing_double_value(variables.back(), -99);
    if (!column.is_text() || !has_labels) continue;
    readstat_label_set_t* labels =
        readstat_add_label_set(writer.get(), code_type, column.name.c_str());
    for (int k = 0; k < std::ssize(column.labels); ++k) {
      if (format == "stata") readstat_label_int32_value(labels, 7 - k, column.labels[k].c_str());
      if (format == "spss") readstat_label_double_value(labels, 7 - k, column.labels[k].c_str());
    }
    readstat_variable_set_label_set(variables.back(), labels);
  }
  EXPECT_EQ(begin(writer.get(), &bytes, static_cast<long>(table.rows())), READSTAT_OK);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    readstat_begin_row(writer.get());
    for (std::size_t k = 0; k < variables.size(); ++k) {
      const Column& column = table.columns()[k];
      const double value = column.is_text() ? 7 - column.values[row] : column.values[row];
      if (std::isnan(value) && format == "spss") {
        readstat_insert_double_value(writer.get(), variables[k], -99);
      } else if (std::isnan(value)) {
        readstat_insert_tagged_missing_value(writer.get(), variables[k],
                                             format == "stata" ? 'a' : 'A');
      } else if (column.is_text() && !has_labels) {
        readstat_insert_string_value(writer.get(), variables[k], column.text(row).c_str());
      } else if (column.is_text() && format == "stata") {
        readstat_insert_int32_value(writer.get(), variables[k], static_cast<int>(value));
      } else {
        readstat_insert_double_value(writer.get(), variables[k], value);
      }
    }
    readstat_end_row(writer.get());
  }
  EXPECT_EQ(readstat_end_writing(writer.get()), READSTAT_OK);
  return bytes;
}

TEST(StatisticalFiles, GiveTheCleanFilesEstimatesWithTheirLabelsAndMissingCodes) {
  const std::string model =
      R"("outcomes": [{"name": "t", "type": "binary", "levels": ["no", "yes"], "on": ["x1", "g"]},
                                            {"name": "y", "type": "continuous", "on": [], "observed_if": "t == 'yes'"}], "correlated": "none")";
  Table clean =
      Example(model,
              R"j("t:const": 0, "t:x1": 1, "t:g=b": 1, "t:g=c": 0, "y:const": 1, "sd(y)": 1)j", 200)
          .data;
  Column gaps = clean.column("x1");
  gaps.values[3] = gaps.values[9] = missing;
  clean.set(gaps);
  const Fit expected = fit_to(clean, model);
  for (const auto& [format, begin] :
       std::map<std::string, Begin>{{"stata", readstat_begin_writing_dta},
                                    {"spss", readstat_begin_writing_sav},
                                    {"sas", readstat_begin_writing_sas7bdat},
                                    {"transport", readstat_begin_writing_xport}}) {
    const std::string bytes = written(clean, format, begin);
    const Fit fit = fit_to(parse_table(bytes, format), model);
    EXPECT_EQ(fit.notes.at("left_out"), "2 rows missing x1") << format;
    ASSERT_EQ(names_of(fit.parameters), names_of(expected.parameters)) << format;
    for (std::size_t k = 0; k < fit.parameters.size(); ++k)
      EXPECT_NEAR(fit.parameters[k].estimate, expected.parameters[k].estimate, 1e-9) << format;
    if (format != "transport") {  // it does not say how many rows it has
      EXPECT_THAT(complaint([&] { parse_table(bytes.substr(0, bytes.size() / 2), "half"); }),
                  ::testing::HasSubstr("half cannot be read"));
    }
  }
}

TEST(Statistical, StringsAreTextAsWritten) {
  Table table(3);
  table.set({"zip", {0, 1, 0}, {"02139", "10027"}});
  table.set({"land", {0, 1, missing}, {"NA", "ZA"}});
  for (const auto& [format, begin] : statistical_formats) {
    const std::string bytes = statistical_file(table, format);
    const Table read = parse_table(bytes, format);
    EXPECT_EQ(read.column("zip").labels, (Names{"02139", "10027"})) << format;
    EXPECT_EQ(read.column("land").text(0), "NA") << format;
    EXPECT_EQ(read.column("land").text(2), "") << format;
    EXPECT_EQ(parse_table(bytes, format, {.decimal = "point"}).numbers("zip")[0], 2139) << format;
  }
}

TEST(Statistical, ALabelledStringIsMatchedByItsCodeOrItsLabel) {
  Table table(4);
  table.set({"sex", {0, 1, 1, 1}, {"M", "F"}, {}, {{0, "Male"}, {1, "Female"}}});
  const Table read = parse_table(statistical_file(table, "spss"), "spss");
  for (const char* level : {"F", "Female"}) {
    EXPECT_THAT(Expression::parse(fmt::format("sex == '{}'", level), "").evaluate(read),
                ::testing::ElementsAre(0, 1, 1, 1));
  }
  for (const char* levels : {R"("M", "F")", R"("Male", "Female")"}) {
    const Fit fit =
        fit_to(read,
               fmt::format(
                   R"("outcomes": [{{"name": "sex", "type": "binary", "on": [], "levels": [{}]}}])",
                   levels),
               "", "logit");
    EXPECT_NEAR(estimate_of(fit, "sex:const").estimate, std::log(3), 1e-4) << levels;
  }
}

}  // namespace
}  // namespace covlab::testing
