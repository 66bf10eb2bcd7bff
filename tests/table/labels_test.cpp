// Value labels and stored numbers, in the formats that have them.
#include <gmock/gmock.h>

#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"
#include "support/statistical_files.hpp"

namespace covlab::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsNan;

Table labelled(Table table, const std::string& name, const std::string& formula,
               const std::map<double, std::string>& labels) {
  Column column = with(table, name, formula).column(name);
  column.value_labels = labels;
  table.set(column);
  return table;
}

class Labels : public ::testing::TestWithParam<std::string> {
 protected:
  [[nodiscard]] static Table saved(const Table& table, const ReadOptions& options = {}) {
    return parse_table(statistical_file(table, GetParam()), "file", options);
  }

  static std::string model(const std::string& effect, const std::string& selection) {
    return fmt::format(R"("parameters": ["a", "b"], "correlated": "none", "outcomes": [
        {{"name": "z", "type": "binary", "on": ["x1"]}}, {{"name": "t", "type": "binary", "mean": "a + b*{}"}},
        {{"name": "u", "type": "binary", "on": [], "observed_if": "{}"}}])",
                       effect, selection);
  }

  const Example example_{model("z", "z == 0"),
                         R"("z:const": 0, "z:x1": 1, "a": -0.5, "b": 1, "u:const": 0.3)", 200};
};

TEST_P(Labels, AnOutcomeIsItsLevelInAFormulaAndItsCodeInAComparison) {
  const Fit clean = example_.fit();
  const Table expected = example_.method().model->predict(example_.data, at_estimates(clean));
  for (const auto& [codes, yes, no] :
       {std::tuple("2 - z", 1, 2), std::tuple("1 - z", 0, 1), std::tuple("1 + z", 2, 1)}) {
    const Table data =
        saved(labelled(example_.data, "z", codes, {{yes, "Yes"}, {no, "No"}, {9, "Refused"}}));
    for (const std::string& text : {model("z", fmt::format("z == {}", no)),
                                    model(fmt::format("(z == {})", yes), "z == 'No'")}) {
      const Fit fit = fit_to(data, text);
      EXPECT_NEAR(fit.log_likelihood, clean.log_likelihood, 1e-8) << codes << text;
      EXPECT_NEAR(estimate_of(fit, "b").estimate, estimate_of(clean, "b").estimate, 1e-6)
          << codes << text;
      EXPECT_NEAR(estimate_of(fit, "z:x1").estimate, estimate_of(clean, "z:x1").estimate, 1e-6);
      EXPECT_THAT(fit.message, HasSubstr("z is matched by its labels"));
      // New data need not have the outcome, nor its labels.
      const Table predicted =
          config::parse_model(R"({"family": "probit", )" + text + "}", "model")
              ->predict(data.select(first_integers(data.rows()), {"x1"}), at_estimates(fit));
      for (const char* name : {"P(t=1)", "P(u=1)"})
        EXPECT_NEAR(predicted.numbers(name)[7], expected.numbers(name)[7], 1e-6);
    }
  }
}

TEST_P(Labels, AreMatchedWhollyOrNotAtAll) {
  const Table data = with(example_.data, "k", "1 + (x1 > -1) + (x1 + x2 > 0) + (x2 > 1)");
  const auto ordinal = [](const std::string& levels) {
    return R"("outcomes": [{"name": "k", "type": "ordinal", "on": ["x1"])" + levels + "}]";
  };
  const double clean = fit_to(data, ordinal("")).log_likelihood;
  const Table shifted =
      saved(labelled(data, "k", "k", {{1, "0"}, {2, "1"}, {3, "2"}, {4, "3 or more"}}));
  EXPECT_NEAR(fit_to(shifted, ordinal("")).log_likelihood, clean, 1e-9);
  EXPECT_THAT(fit_to(shifted, ordinal("")).message, HasSubstr("k is matched by its codes"));
  EXPECT_NEAR(fit_to(shifted, ordinal(R"(, "levels": [0, 1, 2, "3 or more"])")).log_likelihood,
              clean, 1e-9);
  const Table ends = saved(labelled(data, "k", "k", {{1, "low"}, {4, "high"}}));
  EXPECT_THAT(complaint([&] { fit_to(ends, ordinal(R"(, "levels": ["low", 2, 3, "high"])")); }),
              HasSubstr("has no label"));

  const std::string regression =
      R"("outcomes": [{"name": "x3", "type": "continuous", "on": ["k"]}])";
  EXPECT_EQ(fit_to(ends, regression).parameters[1].name, "x3:k");
  const Table gap = labelled(data, "k", "k", {{1, "a"}, {2, "b"}, {3, "c"}});
  EXPECT_THAT(complaint([&] { fit_to(saved(gap), regression); }),
              HasSubstr("the code 4 has no label"));
  EXPECT_EQ(fit_to(saved(gap, {.missing = {"4.0"}}), regression).parameters[2].name, "x3:k=c");
  EXPECT_EQ(fit_to(saved(gap, {.missing = {"4", "b"}}), regression).parameters[1].name, "x3:k=c");
}

INSTANTIATE_TEST_SUITE_P(Formats, Labels, ::testing::Values("stata", "spss"));

TEST(StatisticalFiles, ReadEachColumnByItsUse) {
  Table table(4);
  table.set({"price", {1.459, -99, 1.389, 2}});
  table.set({"id", {0, 1, 2, 3}, {"202401150000000001", "202401150000000002", "1.1", "1.10"}});
  table.set({"flag", {0, 1, 0, 1}, {"True", "False"}});
  table.set({"cost", {0, 1, 1, 0}, {"$5.00", "$12.50"}});
  table.set({"kids", {0, 0, 1, 2}, {"n/a", "2", "refused"}});
  for (const auto& [format, begin] : statistical_formats) {
    const Table read =
        parse_table(statistical_file(table, format), format,
                    {.decimal = "comma", .missing = {"-99.0"}, .use = {.ids = {"id"}}});
    EXPECT_THAT(read.numbers("price"), ElementsAre(1.459, IsNan(), 1.389, 2)) << format;
    EXPECT_EQ(read.column("id").labels, table.column("id").labels) << format;
    EXPECT_THAT(read.numbers("flag"), ElementsAre(1, 0, 1, 0)) << format;
    EXPECT_THAT(read.column("cost").doubt.message, HasSubstr("'$5.00' is an amount")) << format;
    EXPECT_THAT(read.column("kids").doubt.message, HasSubstr("n/a, refused")) << format;
  }
}

TEST(StatisticalFiles, RandomTablesWithNoiseGiveTheSameFit) {
  const Case& mixed = probit_case("counts");
  const Example example(mixed.model, mixed.truth, 80);
  const Names noise{"1,3", "n/a", "$4", "Total", "TRUE", "1.5", "x y", "Inf"};
  Random random("noise");
  for (int replication = 1; replication <= 5; ++replication) {
    const Table clean =
        DataSource(*example.config.study, example.config.study->designs[0]).draw(replication);
    for (const auto& [format, begin] : statistical_formats) {
      Table noisy(clean.rows());
      for (const Column& column : clean.columns()) {
        Column junk{fmt::format("junk{}", noisy.columns().size()), {}, noise};
        while (junk.values.size() < clean.rows())
          junk.values.push_back(static_cast<double>(random() % noise.size()));
        if (random() % 2 == 0) noisy.set(junk);
        noisy.set(column);
      }
      const Table read =
          parse_table(statistical_file(noisy, format), format,
                      {.use = {.read = example.method().model->structure().columns}});
      EXPECT_NEAR(example.fit(read).log_likelihood, example.fit(clean).log_likelihood, 1e-9)
          << format;
    }
  }
}

}  // namespace
}  // namespace covlab::testing
