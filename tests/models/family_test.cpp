// What every family must pass. A new one joins by a line in all_cases().
#include <nlohmann/json.hpp>

#include "os/parallel.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"
#include "table/csv.hpp"

namespace covlab::testing {
namespace {

using Json = nlohmann::ordered_json;

class EveryFamily : public ::testing::TestWithParam<Case> {
 protected:
  static bool samples() { return GetParam().family == "mixed_logit" && GetParam().method.empty(); }
  static bool is_panel() { return GetParam().model.find("person") != std::string::npos; }
  static std::string method() {
    if (samples()) return R"("iterations": 8000)";
    return R"("se": "opg")" + (GetParam().method.empty() ? "" : ", " + GetParam().method);
  }
  /// How far two fits of one problem may differ, in standard errors.
  static double tolerance() { return samples() ? 0.3 : 2e-3; }

  static Example example(int rows) {
    return {GetParam().model, GetParam().truth, is_panel() ? rows / 4 : rows, method(),
            GetParam().family};
  }

  /// A sample that every case fits without trouble.
  static Example fitted_example() { return example(GetParam().family == "copula" ? 500 : 1600); }

  static Fit by_likelihood(const Table& data, const std::string& keys,
                           const std::string& model = GetParam().model) {
    return fit_to(data, model, R"("estimator": "ml")" + (keys.empty() ? "" : ", " + keys),
                  GetParam().family);
  }

  struct Refit {
    Fit fit;
    Table predicted;
  };

  static Refit refit(
      const Table& data, const std::function<void(Json&)>& change = [](Json&) {}) {
    Json model = Json::parse("{" + GetParam().model + "}");
    change(model);
    const std::string text = model.dump();
    const Fit fit = fit_to(data, text.substr(1, text.size() - 2), method(), GetParam().family);
    model["family"] = GetParam().family;
    return {fit, config::parse_model(model.dump(), "model")
                     ->predict(data.select({0, 1, 2, 3}), at_estimates(fit))};
  }

  /// The other fit's estimates are smaller by these powers of `units`; the rest are the same.
  static void expect_same_estimates(const Fit& usual, const Fit& other, const Values& powers = {},
                                    double units = 1) {
    ASSERT_EQ(usual.status, Status::converged) << usual.message;
    EXPECT_EQ(other.status, usual.status) << other.message;
    ASSERT_EQ(other.parameters.size(), usual.parameters.size());
    const Values found = at_estimates(other).parameters;
    for (const Estimate& parameter : usual.parameters) {
      const double factor = std::pow(units, at_or(powers, parameter.name, 0));
      EXPECT_NEAR(found.at(parameter_key(parameter.name)) * factor, parameter.estimate,
                  parameter.fixed ? 0 : tolerance() * parameter.se)
          << parameter.name;
    }
  }

  static void expect_same_fit(const Refit& usual, const Refit& other) {
    EXPECT_EQ(other.fit.status, usual.fit.status) << other.fit.message;
    EXPECT_THAT(other.fit.log_likelihood,
                ::testing::NanSensitiveDoubleNear(usual.fit.log_likelihood, 1e-5));
    for (const Column& column : usual.predicted.columns()) {
      EXPECT_THAT(
          other.predicted.numbers(column.name),
          ::testing::Pointwise(::testing::NanSensitiveDoubleNear(tolerance() / 20), column.values))
          << column.name;
    }
  }
};
INSTANTIATE_TEST_SUITE_P(Cases, EveryFamily, ::testing::ValuesIn(all_cases()),
                         [](const auto& one) { return one.param.name; });

TEST_P(EveryFamily, EachUnitsScoresMatchFiniteDifferences) {
  const Example one = example(60);
  expect_scores(one.bind(), one.true_values(one.bind()));
}

TEST_P(EveryFamily, TheJacobianOfWhatIsReportedMatchesFiniteDifferences) {
  const Example one = example(60);
  const Problem problem = one.bind();
  const Vector truth = one.true_values(problem);
  const auto reported = [&](const Vector& natural) -> Vector {
    return problem.estimands.values(natural.transpose()).row(0);
  };
  expect_jacobian(reported, truth, problem.estimands.linearised(truth).slopes);
}

/// Whether a row of simulated data is in an event such as "P(a=1 & b unobserved)".
bool happens(const std::string& column, const Table& data, std::size_t row) {
  std::string events = column.substr(2, column.size() - 3) + " & ";
  for (std::size_t end = events.find(" & "); !events.empty();
       events.erase(0, end + 3), end = events.find(" & ")) {
    const std::string event = events.substr(0, end);
    const std::size_t split = event.find_first_of("= >");
    const Column& outcome = data.column(event.substr(0, split));
    const bool holds =
        event[split] == '>'
            ? outcome.values[row] >= std::stod(event.substr(split + 2))
            : outcome.text(row) == (event[split] == '=' ? event.substr(split + 1) : "");
    if (!holds) return false;
  }
  return true;
}

TEST_P(EveryFamily, ProbabilitiesAddUpToOneAndMatchSimulatedFrequencies) {
  const std::map<std::string, Names> joint{{"mixed", {"m", "k"}},
                                           {"selection", {"s", "f", "t", "u"}},
                                           {"two_nominal", {"p", "q"}},
                                           {"segments", {"o"}},
                                           {"custom", {}},
                                           {"counts", {"n"}},
                                           {"latent", {"o", "t", "m"}},
                                           {"selected_continuous", {"t", "u"}}};
  const Example one = example(GetParam().family == "probit" && !is_panel() ? 6000 : 2000);
  const Table predicted = one.predict_at_truth(
      joint.contains(GetParam().name) ? joint.at(GetParam().name) : Names{"m"});
  // A person's choices are dependent, so errors are summed by person before they are squared.
  const std::vector<int> people =
      Sample(one.data, {.person = is_panel() ? "person" : ""}, {}).people();
  std::vector<double> totals(one.data.rows());
  for (const Column& column : predicted.columns()) {
    Vector excess = Vector::Zero(people.back() + 1);
    for (std::size_t row = 0; row < totals.size(); ++row) {
      totals[row] += column.values[row];
      excess[people[row]] += (happens(column.name, one.data, row) ? 1 : 0) - column.values[row];
    }
    EXPECT_LE(std::abs(excess.sum()), 4 * excess.norm() + 5) << column.name;
  }
  EXPECT_THAT(totals, ::testing::Each(::testing::DoubleNear(1, 1e-7)));
}

/// A narrow normal prior on one parameter averages its estimate with the prior's mean, by
/// precision.
TEST_P(EveryFamily, APriorPullsItsParameterAsFarAsThePrecisionsSay) {
  const Example one = fitted_example();
  const Fit plain = by_likelihood(one.data, "");
  const Estimate first = *std::ranges::find(plain.parameters, false, &Estimate::fixed);
  const Fit fit =
      by_likelihood(one.data, fmt::format(R"j("log_prior": "log_dnorm(`{}`, {}, {})")j", first.name,
                                          first.estimate + first.se, first.se));
  ASSERT_EQ(fit.status, Status::converged) << fit.message;
  EXPECT_NEAR(estimate_of(fit, first.name).estimate, first.estimate + first.se / 2,
              0.06 * first.se);
  EXPECT_NEAR(estimate_of(fit, first.name).se / first.se, std::sqrt(0.5), 0.06);
}

TEST_P(EveryFamily, ThePosteriorAndTheJackknifeAgreeWithTheLikelihood) {
  const Example one = fitted_example();
  const Fit plain = by_likelihood(one.data, "");
  const Fit drawn = fit_to(one.data, GetParam().model,
                           R"("estimator": "mcmc", "chains": 1, "iterations": 160, "burn_in": 60)",
                           GetParam().family);
  Json model = Json::parse("{" + GetParam().model + "}");
  model["data"]["cluster"] = "tenth";
  Table clustered = one.data;
  Column tenths{"tenth"};
  for (const int person : Sample(one.data, {.person = is_panel() ? "person" : ""}, {}).people())
    tenths.values.push_back(person % 10);
  clustered.set(tenths);
  const std::string text = model.dump();
  const Fit jackknife = by_likelihood(clustered, R"("resample": {"type": "jackknife"})",
                                      text.substr(1, text.size() - 2));
  ASSERT_NE(drawn.status, Status::failed) << drawn.message;
  EXPECT_EQ(jackknife.statistics.at("failed_resamples"), 0);
  for (const Estimate& parameter : plain.parameters) {
    if (parameter.fixed || parameter.derived) continue;
    const Estimate posterior = estimate_of(drawn, parameter.name);
    EXPECT_NEAR(posterior.estimate, parameter.estimate, 1.5 * std::max(parameter.se, posterior.se))
        << parameter.name;
    EXPECT_NEAR(std::log(posterior.se / parameter.se), 0, 0.9) << parameter.name;
    EXPECT_NEAR(std::log(estimate_of(jackknife, parameter.name).se / parameter.se), 0, 1)
        << parameter.name;
  }
}

TEST_P(EveryFamily, TheOrderOfRowsAndTheThreadsChangeNothing) {
  const Example one = fitted_example();
  set_threads(1);
  const Fit fit = one.fit();
  set_threads(3);
  EXPECT_EQ(at_estimates(one.fit()).parameters, at_estimates(fit).parameters);
  std::vector<std::size_t> order = first_integers(one.data.rows());
  Random random("rows");
  std::shuffle(order.begin(), order.end(), random);
  expect_same_estimates(fit, one.fit(parse_table(to_csv(one.data.select(order)), "copy")));
}

TEST_P(EveryFamily, TheOrderOfOutcomesAndParametersChangesNothing) {
  const Table data = fitted_example().data;
  const Refit usual = refit(data);
  const Refit other = refit(data, [](Json& model) {
    for (const char* key : {"outcomes", "parameters"}) {
      if (model.contains(key)) std::reverse(model[key].begin(), model[key].end());
    }
  });
  expect_same_fit(usual, other);
  // The sign of a construct follows its first loading.
  if (GetParam().name != "latent") expect_same_estimates(usual.fit, other.fit);
}

TEST_P(EveryFamily, TheOrderOfAlternativesAndLevelsChangesNothing) {
  const Table data = fitted_example().data;
  // A restriction on differences from the first alternative means something else with another.
  const int kept = GetParam().name == "mixed" ? 1 : 0;
  const Refit usual = refit(data);
  const Refit other = refit(data, [&](Json& model) {
    for (Json& outcome : model["outcomes"]) {
      if (outcome.contains("alternatives"))
        std::reverse(outcome["alternatives"].begin() + kept, outcome["alternatives"].end());
      if (outcome.value("type", "") == "binary")
        outcome["levels"] = outcome.contains("levels") ? Json{"yes", "no"} : Json{1, 0};
    }
  });
  expect_same_fit(usual, other);
  // Probit and the heteroscedastic logit take their scale from the first alternatives.
  if (GetParam().family != "probit" && GetParam().name != "heteroscedastic")
    expect_same_estimates(usual.fit, other.fit);
}

TEST_P(EveryFamily, UnitsChangeOnlyTheirOwnCoefficients) {
  const Table data = fitted_example().data;
  constexpr double units = 1000;
  // x3 has no coefficient in the one, and that of x1 is exp(b) in the other.
  const std::string kept =
      GetParam().name == "latent" ? "x3" : (GetParam().name == "two_nominal" ? "x1" : "");
  Table rescaled = data;
  for (Column column : data.columns()) {
    if (!column.name.starts_with("x") || column.name == kept) continue;
    for (double& value : column.values) value *= units;
    rescaled.set(column);
  }
  const Refit usual = refit(data);
  const Refit other = refit(rescaled);
  expect_same_fit(usual, other);
  // The coefficients of those columns, by "on" or in a formula, and what is in their units.
  Values powers{{"b|class=1", 1},   {"b|class=2", 1},     {"sd(b)", 1},    {"sd(b|within)", 1},
                {"sd(y:x2)", 1},    {"cov(b,a)", 1},      {"cov(b,b)", 2}, {"cov(b,b|within)", 2},
                {"cov(b,y:x2)", 2}, {"cov(y:x2,y:x2)", 2}};
  powers[GetParam().name == "two_nominal" ? "c" : "b"] = 1;
  if (GetParam().name == "latent") powers["a"] = 1;
  for (const Estimate& parameter : usual.fit.parameters) {
    if (parameter.name.find(":x") == 1) powers[parameter.name] = 1;
  }
  expect_same_estimates(usual.fit, other.fit, powers, units);
}

}  // namespace
}  // namespace covlab::testing
