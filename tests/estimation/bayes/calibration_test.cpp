// Simulation-based calibration of the samplers.
#include <numeric>

#include "estimation/bayes/posterior.hpp"
#include "os/parallel.hpp"
#include "support/checks.hpp"
#include "support/panels.hpp"

namespace covlab::testing {
namespace {

using namespace bayes;

const std::map<std::string, std::string> calibrated_priors{
    {"huang_wand", R"("df": 4, "scale": 0.8)"},
    {"inverse_wishart", R"("df": 9, "scale": 4)"},
    {"lkj", R"("df": 4, "scale": 0.8, "eta": 2)"}};

struct Calibration {
  std::string sampler, prior, model;

  friend std::ostream& operator<<(std::ostream& out, const Calibration& one) {
    return out << one.sampler << "_" << one.prior << "_" << one.model;
  }
};

/// The models' keys, and for each covariance matrix its suffix and blocks.
const std::map<std::string, std::pair<std::string, std::map<std::string, Blocks>>>
    calibrated_models{
        {"full", {R"("random": ["a", "b", "c"])", {{"", {{0, 1, 2}}}}}},
        {"blocked",
         {R"("random": ["a", "b", "c"], "blocks": [["a", "c"]])", {{"", {{0, 2}, {1}}}}}},
        {"single", {R"("random": ["b"])", {{"", {{1}}}}}},
        {"within",
         {R"("random": ["a", "b"], "within": ["a", "b"])",
          {{"", {{0, 1}}}, {"|within", {{0, 1}}}}}},
        {"classes",
         {R"("random": ["b"], "classes": {"count": 2, "parameters": ["a", "b"]})",
          {{"|class=1", {{1}}}, {"|class=2", {{1}}}}}}};

/// From sums of outer products, which need nothing from the samplers' own code.
Matrix draw_prior_block(int size, int declared, const std::string& prior, Random& random) {
  const auto wishart = [&](int rows, int columns) {
    const Matrix draws = Matrix::NullaryExpr(rows, columns, [&] { return random.normal(); });
    return product(draws.transpose(), draws);
  };
  if (prior == "inverse_wishart")
    return 4 * whiten(wishart(9 - declared + size, size), 0).inverse();
  Vector scales = Vector::NullaryExpr(size, [&] { return 2 * 0.8 * std::abs(random.normal()); });
  Matrix unscaled = wishart(4 + size - 1, size);
  if (prior == "huang_wand") {
    unscaled = whiten(unscaled, 0).inverse();
  } else {  // its correlations are LKJ(2)
    for (int k = 0; k < size; ++k) scales[k] /= std::sqrt(unscaled(k, k) * wishart(4, 1)(0));
  }
  return scales.asDiagonal() * unscaled * scales.asDiagonal();
}

Values draw_from_prior(const Calibration& one, Random& random) {
  const Names names{"a", "b", "c"};
  Values truth;
  for (const std::string& name :
       one.model == "classes" ? Names{"a|class=1", "a|class=2", "b|class=1", "b|class=2", "c"}
                              : names)
    truth[name] = 0.7 * random.normal();
  for (const auto& [suffix, blocks] : calibrated_models.at(one.model).second) {
    int declared = 0;
    for (const std::vector<int>& block : blocks) declared += static_cast<int>(block.size());
    for (const std::vector<int>& block : blocks) {
      const int size = static_cast<int>(block.size());
      const Matrix covariance = draw_prior_block(size, declared, one.prior, random);
      for (int j = 0; j < size; ++j) {
        for (int i = 0; i <= j; ++i)
          truth[fmt::format("cov({},{}{})", names[block[i]], names[block[j]], suffix)] =
              covariance(i, j);
      }
    }
  }
  if (one.model != "classes") return truth;
  std::vector<double> uniforms(7);  // their median is Beta(4, 4)
  for (double& uniform : uniforms) uniform = random.uniform();
  std::ranges::sort(uniforms);
  truth["share(1)"] = uniforms[3];
  truth["share(2)"] = 1 - uniforms[3];
  return truth;
}

/// With classes, what does not depend on their labels.
Values calibrated_quantities(const Calibration& one, const Values& values) {
  if (one.model != "classes") return values;
  Values all{{"c", values.at("c")}, {"shares", values.at("share(1)") * values.at("share(2)")}};
  for (const int c : {1, 2}) {
    for (const char* form : {"a|class={}", "b|class={}", "cov(b,b|class={})"})
      all[form] +=
          values.at(fmt::format("share({})", c)) * values.at(fmt::format(fmt::runtime(form), c));
  }
  return all;
}

class EveryPrior : public ::testing::TestWithParam<Calibration> {};
INSTANTIATE_TEST_SUITE_P(Samplers, EveryPrior,
                         ::testing::ValuesIn(std::vector<Calibration>{
                             {"gibbs", "huang_wand", "full"},
                             {"gibbs", "huang_wand", "single"},
                             {"gibbs", "inverse_wishart", "blocked"},
                             {"gibbs", "lkj", "blocked"},
                             {"gibbs", "huang_wand", "within"},
                             {"gibbs", "huang_wand", "classes"},
                             {"hmc", "lkj", "full"},
                             {"hmc", "huang_wand", "blocked"},
                             {"hmc", "inverse_wishart", "full"},
                             {"hmc", "lkj", "within"},
                             {"hmc", "lkj", "classes"}}),
                         ::testing::PrintToStringParamName());

/// Simulation-based calibration (Talts et al. 2018): when the truth is drawn from the prior, its
/// rank among the posterior draws is uniform.
TEST_P(EveryPrior, TheTruthsRankAmongTheDrawsIsUniform) {
  const Calibration& one = GetParam();
  constexpr int studies = 250;
  constexpr int bins = 5;
  const std::string method = fmt::format(
      R"("sampler": "{}", {}, "chains": 1, "prior": {{"mean_sd": 0.7, "type": "{}", {}}})",
      one.sampler,
      one.sampler == "hmc" ? R"("iterations": 176, "burn_in": 100, "thin": 4)"
                           : R"("iterations": 1250, "burn_in": 300, "thin": 50)",
      one.prior, calibrated_priors.at(one.prior));
  std::map<std::string, std::array<double, bins>> counts;
  Random random(one.sampler + one.prior + one.model);
  for (int study = 0; study < studies; ++study) {
    const Values truth = draw_from_prior(one, random);
    Names stated;
    for (const auto& [name, value] : truth)
      stated.push_back(fmt::format("\"{}\": {}", name, value));
    const Fit fit = fit_of(panel_config(calibrated_models.at(one.model).first, join(stated), 12,
                                        method, linear, study));
    ASSERT_NE(fit.status, Status::failed) << fit.message;
    const Table& draws = fit.samples.at("draws");
    ASSERT_EQ(draws.rows(), 19);
    const Values wanted = calibrated_quantities(one, truth);
    std::map<std::string, int> ranks;
    for (std::size_t row = 0; row < draws.rows(); ++row) {
      Values draw = truth;
      for (auto& [name, value] : draw) value = draws.numbers(name)[row];
      for (const auto& [name, value] : calibrated_quantities(one, draw))
        ranks[name] += value < wanted.at(name) ? 1 : 0;
    }
    for (const auto& [name, rank] : ranks) ++counts[name][rank * bins / 20];
  }
  expect_uniform_ranks(counts);
}

}  // namespace
}  // namespace covlab::testing
