#include "models/logit/choice.hpp"
#include "models/copula/errors.hpp"
#include "models/logit/errors.hpp"
#include "models/logit/peak.hpp"
#include "os/parallel.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using copula::Structure;
using logit::Choice;
using ::testing::HasSubstr;

struct Family {
  std::string name;
  logit::SharedErrors errors;
  std::vector<double> own;

  [[nodiscard]] const logit::GumbelErrors& gumbel() const {
    return dynamic_cast<const logit::GumbelErrors&>(*errors);
  }

  /// A NaN utility is an unavailable alternative.
  [[nodiscard]] std::pair<double, Choice> at(const Vector& utility, int chosen,
                                             const Vector& parameters, bool fine = false) const {
    Choice choice{{},
                  chosen,
                  utility,
                  parameters,
                  Vector::Zero(utility.size()),
                  Vector::Zero(parameters.size()),
                  fine};
    for (int k = 0; k < utility.size(); ++k) {
      if (std::isnan(utility[k])) {
        choice.utility[k] = 0;
      } else {
        choice.available.push_back(k);
      }
    }
    const double value = gumbel().log_probability(choice);
    return {value, choice};
  }

  [[nodiscard]] double log_probability(const Vector& utility, int chosen) const {
    return at(utility, chosen, to_vector(own)).first;
  }
};

Names letters(int size) {
  Names names;
  for (int k = 0; k < size; ++k) names.emplace_back(1, static_cast<char>('a' + k));
  return names;
}

/// With `neutral`, each has the values that make it the conditional logit.
std::vector<Family> families(int size, bool neutral = false) {
  const auto either = [&](double value, double plain) { return neutral ? plain : value; };
  std::vector<double> pairs(pair_count(size));
  for (std::size_t k = 0; k < pairs.size(); ++k)
    pairs[k] = either(0.3 + 0.2 * static_cast<double>(k % 4), 1);
  pairs.resize(pairs.size() + size * (size - 1), 1.0 / (size - 1));
  std::vector<double> scales(size, 1);
  for (int k = 1; k < size; ++k) scales[k] = either(0.4 + 0.6 * (k % 3), 1);
  std::vector<Family> all{
      {"logit", logit::nested_errors({}, {}), {}},
      {"nested", logit::nested_errors(letters(size), {{"n", {0, 2}}}), {either(0.4, 1)}},
      {"crossed",
       logit::nested_errors(letters(size), {{"m", {0, 1}}, {"n", {1, 2}}}),
       {either(0.3, 1), either(0.7, 1), 0.35, 0.65}},
      {"paired", logit::paired_errors(letters(size)), pairs},
      {"heteroscedastic", logit::heteroscedastic_errors(letters(size)), scales}};
  for (const double rho : {0.001, 0.5, 0.9, 0.99}) {
    all.push_back({fmt::format("equicorrelated {}", rho),
                   copula::copula_errors(Structure::equicorrelated),
                   {either(rho, 0)}});
    all.push_back(
        {fmt::format("ar1 {}", rho), copula::copula_errors(Structure::ar1), {either(rho, 0)}});
  }
  return all;
}

Vector random_utilities(int size, double spread, Random& random) {
  Vector utility(size);
  for (double& value : utility) value = spread * random.normal();
  return utility;
}

TEST(Copula, MatchesTheReferenceProbabilities) {
  const Table reference = read_table(COVLAB_SOURCE "/tests/data_files/copula_probabilities.csv");
  ASSERT_EQ(reference.rows(), 320);
  for (std::size_t row = 0; row < reference.rows(); ++row) {
    std::istringstream listed(reference.column("utilities").text(row));
    const std::vector<double> utilities{std::istream_iterator<double>(listed), {}};
    const bool ar1 = reference.column("structure").text(row) == "ar1";
    const Family family{"",
                        copula::copula_errors(ar1 ? Structure::ar1 : Structure::equicorrelated),
                        {reference.numbers("rho")[row]}};
    const int chosen = static_cast<int>(reference.numbers("alternative")[row]) - 1;
    EXPECT_NEAR(std::exp(family.log_probability(to_vector(utilities), chosen)),
                reference.numbers("probability")[row], 1e-8)
        << row;
  }
}

TEST(Choice, ProbabilitiesAddUpToOneAndMatchSimulatedFrequencies) {
  Random random("choices");
  constexpr int draws = 20000;
  for (const int size : {3, 5, 10}) {
    for (const Family& family : families(size)) {
      SCOPED_TRACE(fmt::format("{} with {} alternatives", family.name, size));
      Vector utility = random_utilities(size, family.name.ends_with(".99") ? 0.2 : 0.8, random);
      if (size > 3) utility[1] = missing;
      Vector counts = Vector::Zero(size);
      Vector errors(size);
      for (int draw = 0; draw < draws; ++draw) {
        family.gumbel().draw_row(to_vector(family.own), random, errors);
        int best = 0;
        for (int k = 1; k < size; ++k)
          best = utility[k] + errors[k] > utility[best] + errors[best] ? k : best;
        ++counts[best];
      }
      double total = 0;
      for (int k = 0; k < size; ++k) {
        const double p = std::isnan(utility[k]) ? 0 : std::exp(family.log_probability(utility, k));
        total += p;
        EXPECT_NEAR(counts[k], draws * p, 4 * std::sqrt(draws * p * (1 - p)) + 1);
      }
      EXPECT_NEAR(total, 1, 1e-7);
    }
  }
}

TEST(Choice, NoDependenceGivesTheLogitEvenAcrossHugeGaps) {
  Random random("gaps");
  for (const double spread : {1, 10, 100}) {
    for (const Family& family : families(6, true)) {
      const Vector utility = random_utilities(6, spread, random);
      const double log_sum =
          utility.maxCoeff() + std::log((utility.array() - utility.maxCoeff()).exp().sum());
      for (int k = 0; k < 6; ++k)
        EXPECT_NEAR(family.log_probability(utility, k), utility[k] - log_sum, 1e-7)
            << family.name << spread;
    }
  }
}

TEST(Copula, BothStructuresAgreeOnTwoAlternativesFarInTheTail) {
  for (const double rho : {0.3, 0.9, 0.99}) {
    for (const double gap : {0.5, 5.0, 30.0, 200.0}) {
      const Vector utility = to_vector({0, gap});
      EXPECT_NEAR(
          (Family{"", copula::copula_errors(Structure::ar1), {rho}}.log_probability(utility, 0)),
          (Family{"", copula::copula_errors(Structure::equicorrelated), {rho}}.log_probability(
              utility, 0)),
          1e-6)
          << rho << " " << gap;
    }
  }
}

TEST(Choice, TheUsualRuleMatchesTheFineOneAndItsDerivativesFiniteDifferences) {
  Random random("slopes");
  for (const double spread : {0.5, 8.0}) {
    for (const Family& family : families(5)) {
      SCOPED_TRACE(fmt::format("{} with a spread of {}", family.name, spread));
      Vector utility = random_utilities(5, spread, random);
      utility[3] = missing;
      const Vector own = to_vector(family.own);
      for (const int chosen : {0, 2, 4}) {
        const auto [value, choice] = family.at(utility, chosen, own);
        EXPECT_NEAR(value, family.at(utility, chosen, own, true).first, 1e-6);
        Matrix gradient(1, 5 + own.size());
        gradient << choice.d_utility.transpose(), choice.d_own.transpose();
        expect_jacobian(
            [&](const Vector& by) {
              return to_vector(
                  {family.at(utility + by.head(5), chosen, own + by.tail(own.size()), true).first});
            },
            Vector::Zero(gradient.cols()), gradient, 2e-5, 1e-6);
      }
    }
  }
}

const std::string wide_outcome =
    R"j("parameters": ["a", "b", "c"], "outcomes": [{"name": "m", "type": "nominal", "alternatives": [
    {"name": "car", "utility": "b*x1", "available": "av"}, {"name": "bus", "utility": "a + b*x2"},
    {"name": "rail", "utility": "b*x3 + exp(c*d)"}, {"name": "air", "utility": "b*x4"}]}])j";

TEST(Choice, APeakIsIntegratedHoweverLowItIs) {
  for (const double level : {0.0, -1e6, -1e20}) {
    const auto bell = [&](const double* points, Matrix& rows) {
      for (Index n = 0; n < logit::peak_batch; ++n) rows(n, 0) = level - points[n] * points[n];
    };
    EXPECT_NEAR(logit::integrate_peak(bell, 0, -1, 1, true)[0],
                level + std::log(std::numbers::pi) / 2, 1e-8 - 1e-15 * level);
  }
}

TEST(Choice, EachFamilyRecoversItsTruth) {
  const std::vector<std::array<std::string, 3>> cases{
      {"logit",
       R"(, "nests": [{"name": "g", "alternatives": ["bus", "rail"]}, {"name": "h", "alternatives": ["rail", "air"]}])",
       R"j("lambda(g)": 0.4, "lambda(h)": 0.5, "alpha(rail,g)": 0.6, "alpha(rail,h)": 0.4)j"},
      {"logit", R"(, "heteroscedastic": true)",
       R"j("scale(bus)": 0.6, "scale(rail)": 1.4, "scale(air)": 1)j"},
      {"copula", R"(, "structure": "ar1")", R"("rho": 0.7)"}};
  for (const auto& [family, keys, truth] : cases) {
    const Example one(wide_outcome + keys, R"("a": 0.5, "b": 1, "c": -0.5, )" + truth,
                      family == "copula" ? 1500 : 4000, R"("se": "opg", "starts": 1)", family);
    const Fit fit = one.fit();
    ASSERT_EQ(fit.status, Status::converged) << keys << fit.message;
    for (const Estimate& parameter : fit.parameters) {
      EXPECT_NEAR(parameter.estimate, one.true_by_key.at(parameter.name), 3.5 * parameter.se)
          << parameter.name;
      EXPECT_LT(parameter.se, 0.2) << parameter.name;
    }
  }
}

const std::string long_model =
    R"j("parameters": ["a", "b"], "data": {"situation": ["who", "when"], "alternative": "alt"},
    "outcomes": [{"name": "took", "type": "nominal", "utility": "b*x",
                  "alternatives": [{"name": "p"}, {"name": "q", "utility": "a"}, {"name": "r", "available": "x < 9"}]}])j";

TEST(LongData, GivesTheFitOfTheSameDataInWideFormInEveryFamily) {
  Random random("long");
  std::string wide = "took,x_p,x_q,x_r\n";
  Names lines;
  for (int s = 0; s < 150; ++s) {
    const std::array<double, 3> x{random.normal(), random.normal(),
                                  s % 4 == 0 ? 10 : random.normal()};
    int chosen = x[0] + 2 * random.normal() > x[1] ? 0 : 1;
    if (x[2] < 9 && x[2] + 2 * random.normal() > 1) chosen = 2;
    wide += fmt::format("{},{},{},{}\n", "pqr"[chosen], x[0], x[1], x[2]);
    for (int k = 0; k < (s % 8 == 0 ? 2 : 3); ++k) {
      lines.push_back(fmt::format("id {},{},{},{},{}", s / 2, s % 2, "pqr"[k],
                                  k == chosen ? "Yes" : "No", x[k]));
    }
  }
  std::shuffle(lines.begin(), lines.end(), random);
  for (const char* family : {"logit", "copula", "probit"}) {
    const Fit fit = fit_to(parse_table("who,when,alt,took,x\n" + join(lines, "\n"), "long"),
                           long_model, "", family);
    const Fit expected = fit_to(
        parse_table(wide, "wide"),
        R"j("parameters": ["a", "b"], "outcomes": [{"name": "took", "type": "nominal", "alternatives": [
        {"name": "p", "utility": "b*x_p"}, {"name": "q", "utility": "a + b*x_q"}, {"name": "r", "utility": "b*x_r", "available": "x_r < 9"}]}])j",
        "", family);
    EXPECT_NEAR(fit.log_likelihood, expected.log_likelihood, 1e-6) << family;
    EXPECT_NEAR(fit.statistics.at("mcfadden_r2"), expected.statistics.at("mcfadden_r2"), 1e-6);
    EXPECT_EQ(fit.observations, 150);
    EXPECT_EQ(fit.statistics.at("rows_used"), lines.size());
  }
}

TEST(LongData, AFaultySituationIsNamedByIdAndLine) {
  const auto fault = [](const std::string& rows) {
    return complaint([&] {
      fit_to(parse_table("who,when,alt,took,x\nann,1,p,1,0\nann,1,q,0,1\n" + rows, "d.csv"),
             long_model, "", "logit");
    });
  };
  EXPECT_THAT(fault("bo,2,p,0,1\nbo,2,q,0,2\n"),
              HasSubstr("d.csv, line 4: the situation who = bo, when = 2 has no chosen row"));
  EXPECT_THAT(fault("ann,1,r,1,1\n"), HasSubstr("line 4: the situation who = ann, when = 1 has two "
                                                "chosen rows, here and at d.csv, line 2"));
  EXPECT_THAT(fault("ann,1,q,0,1\n"),
              HasSubstr("line 4: the situation who = ann, when = 1 has the alternative 'q' twice"));
  EXPECT_THAT(
      fault("bo,2,p,0,1\nbo,2,r,1,9\n"),
      HasSubstr("line 5: the situation who = bo, when = 2 has 'r' chosen but not available"));
  EXPECT_THAT(fault("bo,2,s,1,1\n"), HasSubstr("line 4, column 'alt': 's' is not one of p, q, r"));
}

TEST(Bootstrap, AgreesWithTheSandwichByRowOrByPersonOnAnyThreads) {
  const Example one(wide_outcome, R"("a": 0.5, "b": 1, "c": -0.5)", 600, "", "logit");
  // Each row three times over, which only resampling people can see through.
  std::vector<std::size_t> rows(1800);
  Column id{"id", {}};
  for (std::size_t row = 0; row < rows.size(); ++row)
    id.values.push_back(static_cast<double>(rows[row] = row % 600));
  Table tripled = one.data.select(rows);
  tripled.set(id);
  Table weighted = one.data;
  weighted.set({"w", std::vector(600, 3.0)});
  const std::string method = R"("se": "bootstrap", "resamples": 400)";
  const Estimate sandwich =
      estimate_of(fit_to(one.data, wide_outcome, R"("se": "sandwich")", "logit"), "b");
  set_threads(1);
  const Estimate by_row = estimate_of(fit_to(one.data, wide_outcome, method, "logit"), "b");
  set_threads(3);
  EXPECT_EQ(estimate_of(fit_to(one.data, wide_outcome, method, "logit"), "b").se, by_row.se);
  EXPECT_NEAR(by_row.se / sandwich.se, 1, 0.12);
  EXPECT_NEAR((by_row.upper - by_row.lower) / sandwich.se, 3.92, 0.55);
  EXPECT_NEAR(
      estimate_of(fit_to(tripled, wide_outcome + R"(, "data": {"person": "id"})", method, "logit"),
                  "b")
              .se /
          sandwich.se,
      1, 0.12);
  EXPECT_NEAR(
      estimate_of(fit_to(weighted, wide_outcome + R"(, "data": {"weight": "w"})", method, "logit"),
                  "b")
              .se /
          sandwich.se,
      0.577, 0.07);
}

TEST(Bootstrap, CountsTheResamplesThatFail) {
  // The one success is absent from a share (1 - 1/20)^20 = 0.358 of the resamples.
  const Fit fit =
      fit_to(parse_table("t,n\n1,1\n0,19\n", "d"),
             R"("outcomes": [{"name": "t", "type": "binary", "on": []}], "data": {"weight": "n"})",
             R"("se": "bootstrap", "resamples": 1000)");
  EXPECT_NEAR(fit.statistics.at("failed_resamples"), 358, 50);
  EXPECT_THAT(fit.message, HasSubstr("resamples failed"));
}

}  // namespace
}  // namespace covlab::testing
