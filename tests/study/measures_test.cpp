#include <gmock/gmock.h>

#include <cmath>

#include "covlab/random.hpp"
#include "study/measures/measures.hpp"

namespace covlab {
namespace {

double sd_of(const std::vector<double>& values) {
  return mean_of(values).mcse * std::sqrt(values.size());
}

TEST(Measures, HaveTheirDefinitionsOnASmallExample) {
  const Performance row =
      measure({{1, 2, 6, missing, 3}, {1, 0.5, 1, 1, missing}}, 2, {2, 4, 12, 1, missing});
  EXPECT_EQ(std::tie(row.n, row.n_se, row.n_pairs), std::make_tuple(4, 3, 3));
  EXPECT_DOUBLE_EQ(row[Measure::apb].value, 50);
  EXPECT_DOUBLE_EQ(row[Measure::fssd].value, std::sqrt(14.0 / 3));
  EXPECT_DOUBLE_EQ(row[Measure::re].value, 2.5 / 3 / std::sqrt(14.0 / 3));
  EXPECT_DOUBLE_EQ(row[Measure::mse].value, 4.5);
  EXPECT_DOUBLE_EQ(row[Measure::median_bias].value, 0.5);
  EXPECT_DOUBLE_EQ(row[Measure::coverage].value, 2.0 / 3);
  EXPECT_DOUBLE_EQ(row[Measure::be_coverage].value, 0);
  EXPECT_DOUBLE_EQ(row[Measure::power].value, 2.0 / 3);
  EXPECT_DOUBLE_EQ(row[Measure::relative_precision].value, 300);
  EXPECT_TRUE(std::isnan(measure({{1, 2}, {1, 1}}, 0, {})[Measure::apb].value));
  EXPECT_TRUE(std::isnan(measure({{1}, {1}}, 1, {})[Measure::fssd].value));
}

TEST(Measures, AParameterThatIsRarelySelectedIsJudgedByTheFitsThatSelectIt) {
  const Performance row =
      measure({.estimate = {0, 0, 0, 0, 0, 0, 0.1, -0.1},
               .se = {missing, missing, missing, missing, missing, missing, 0.1, 0.1},
               .lower = {0, 0, 0, 0, 0, 0, 0.05, -0.3},
               .upper = {0, 0, 0, 0, 0, 0, 0.3, 0.1},
               .is_held = {1, 1, 1, 1, 1, 1, 0, 0}},
              0, {});
  EXPECT_DOUBLE_EQ(row[Measure::re].value, std::sqrt(0.5));
  EXPECT_DOUBLE_EQ(row[Measure::coverage].value, 7.0 / 8);
  EXPECT_EQ(std::tie(row.n, row.n_se, row.n_intervals), std::make_tuple(8, 2, 8));
}

TEST(Measures, EachMonteCarloErrorMatchesTheSpreadOverRepeatedStudies) {
  Random random("studies");
  std::vector<std::vector<double>> values(measure_names.size() + 1);
  auto errors = values;
  for (int study = 0; study < 1500; ++study) {
    Draws draws;
    std::vector<double> reference;
    std::vector<double> differences;
    for (int replication = 0; replication < 400; ++replication) {
      const double z = random.normal();
      draws.estimate.push_back(1.2 + 0.5 * z);
      draws.se.push_back(0.45 * std::exp(0.1 * z + 0.1 * random.normal()));
      reference.push_back(1 + 0.4 * z + 0.4 * random.normal());
      differences.push_back(draws.estimate.back() - reference.back());
    }
    const Performance row = measure(draws, 1, reference);
    for (std::size_t m = 0; m < values.size(); ++m) {
      const Measured measured = m < measure_names.size() ? row.measures[m] : mean_of(differences);
      values[m].push_back(measured.value);
      errors[m].push_back(measured.mcse);
    }
  }
  for (std::size_t m = 0; m < values.size(); ++m) {
    const std::string name = m < measure_names.size() ? measure_names[m] : "paired difference";
    EXPECT_NEAR(mean_of(errors[m]).value / sd_of(values[m]), 1, 0.08) << name;
  }
}

}  // namespace
}  // namespace covlab
