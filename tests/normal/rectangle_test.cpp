#include <hwy/targets.h>

#include <numbers>

#include "covlab/random.hpp"
#include "normal/integrator.hpp"
#include "normal/quadrature.hpp"
#include "normal/scalar.hpp"
#include "normal/sequential.hpp"
#include "study/measures/measures.hpp"
#include "support/checks.hpp"
#include "support/reference_rectangles.hpp"

namespace covlab::testing {
namespace {

using namespace normal;

const std::vector<Reference>& references() {
  static const auto cases =
      read_references(COVLAB_SOURCE "/tests/data_files/rectangle_probabilities.json");
  return cases;
}

LogProbabilities integrate(const Rectangles& rectangles,
                           Integration method = Integration::quadrature, int points = 1024) {
  LogProbabilities out;
  const Integrator integrator({method, points}, rectangles.dimensions(), 0, 1);
  integrator.evaluate(rectangles, integrator.plan(rectangles), Effort::usual, out);
  return out;
}

Rectangles orthant(int size, double correlation, double limit) {
  Rectangles result{Matrix::Constant(size, size, correlation), Matrix::Constant(1, size, -infinity),
                    Matrix::Constant(1, size, limit)};
  result.correlation.diagonal().setOnes();
  return result;
}

/// Its smallest eigenvalue is about `ridge`.
Matrix random_correlation(int size, double ridge, Random& random) {
  Matrix factor(size, size - 1);
  for (double& entry : factor.reshaped()) entry = random.normal();
  factor.rowwise().normalize();
  return (1 - ridge) * product(factor, factor.transpose()) + ridge * Matrix::Identity(size, size);
}

std::vector<double> sorted_errors(Integration method, int points) {
  std::vector<double> errors;
  for (const Reference& one : references()) {
    if (one.rectangle.dimensions() <= 4) continue;
    errors.push_back(
        std::abs(integrate(one.rectangle, method, points).value[0] - one.log_probability));
  }
  std::sort(errors.begin(), errors.end());
  return errors;
}

class EveryInstructionSet : public ::testing::TestWithParam<std::int64_t> {
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

INSTANTIATE_TEST_SUITE_P(Rectangle, EveryInstructionSet,
                         ::testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) {
                           return std::string(hwy::TargetName(target.param));
                         });

TEST_P(EveryInstructionSet, QuadratureMatchesTheReferences) {
  ASSERT_STREQ(instruction_set(), hwy::TargetName(GetParam()));
  int checked = 0;
  for (const Reference& one : references()) {
    const int size = one.rectangle.dimensions();
    if (size > most_quadrature_dimensions) continue;
    EXPECT_NEAR(integrate(one.rectangle).value[0], one.log_probability, size <= 4 ? 1e-6 : 1e-4)
        << size << one.kind;
    ++checked;
  }
  EXPECT_EQ(checked, 108);
}

TEST_P(EveryInstructionSet, RowsWithTheirOwnMatricesMatchEachRowByItself) {
  Random random("own matrices");
  constexpr int rows = 37;
  for (int size = 2; size <= 5; ++size) {
    Rectangles all{Matrix::Identity(size, size), Matrix(rows, size), Matrix(rows, size),
                   Matrix(rows, pair_count(size))};
    std::vector<Matrix> matrices;
    for (Index row = 0; row < rows; ++row) {
      const Matrix& own =
          matrices.emplace_back(random_correlation(size, std::pow(1e-3, random.uniform()), random));
      for (int i = 0; i < size; ++i) {
        const double limit = random.normal();
        const double side = random.uniform();
        all.lower(row, i) = side < 0.5 ? -infinity : limit - 1;
        all.upper(row, i) = side > 0.7 ? infinity : limit + 1;
        for (int j = 0; j < i; ++j) all.own_correlations(row, pair_index(i, j)) = own(i, j);
      }
    }
    for (const Integration method : {Integration::quadrature, Integration::solow_joe}) {
      const LogProbabilities together = integrate(all, method);
      for (Index row = 0; row < rows; ++row) {
        const LogProbabilities alone =
            integrate({matrices[row], all.lower.row(row), all.upper.row(row)}, method);
        EXPECT_NEAR(together.value[row], alone.value[0], 2e-6) << size << " " << row;
        const auto expect_same = [&](const Matrix& one, const Matrix& other) {
          EXPECT_LT((one.row(row) - other).norm(), 1e-5 * (1 + other.norm())) << size << " " << row;
        };
        expect_same(together.d_lower, alone.d_lower);
        expect_same(together.d_upper, alone.d_upper);
        expect_same(together.d_correlation, alone.d_correlation);
      }
    }
  }
}

TEST_P(EveryInstructionSet, IntervalsKeepTheirDigitsInBothTails) {
  const std::vector<double> limits{-infinity, -300, -38, -6, -0.5, 0, 1e-3, 2, 9, 45, infinity};
  Rectangles all{Matrix::Ones(1, 1), Matrix(55, 1), Matrix(55, 1)};
  for (Index upper = 1, row = 0; upper < std::ssize(limits); ++upper) {
    for (Index lower = 0; lower < upper; ++lower, ++row) {
      all.lower(row, 0) = limits[lower];
      all.upper(row, 0) = limits[upper];
    }
  }
  const LogProbabilities found = integrate(all);
  for (Index row = 0; row < all.count(); ++row) {
    const Truncated known = truncated(all.lower(row, 0), all.upper(row, 0));
    EXPECT_NEAR(found.value[row], known.log_probability, 1e-12 * (1 - known.log_probability))
        << row;
    EXPECT_NEAR(-found.d_lower(row, 0) - found.d_upper(row, 0), known.mean,
                1e-10 * (1 + std::abs(known.mean)))
        << row;
  }
}

TEST_P(EveryInstructionSet, GhkMatchesTheReferences) {
  const std::vector<double> errors = sorted_errors(Integration::ghk, IntegrationOptions().points);
  EXPECT_LT(quantile_of(errors, 0.5), 1e-3);
  EXPECT_LT(errors.back(), 2e-2);
}

TEST(Rectangle, GhkImprovesWithMorePoints) {
  double median = infinity;
  for (const int points : {64, 512, 4096}) {
    const double next = quantile_of(sorted_errors(Integration::ghk, points), 0.5);
    EXPECT_LT(next, median / 2);
    median = next;
  }
}

TEST(Rectangle, ThePathInLogsMatchesEveryReferenceByItself) {
  for (const Reference& one : references()) {
    LogProbabilities out;
    out.reset(one.rectangle);
    integrate_in_logs(one.rectangle, 0, out);
    EXPECT_NEAR(out.value[0], one.log_probability, one.rectangle.dimensions() <= 4 ? 1e-6 : 1e-3);
  }
}

TEST(Rectangle, OrthantsAtZeroHaveTheirClosedForms) {
  for (const double r : {-0.999999, -0.95, -0.4, 0.0, 0.3, 0.9, 0.91, 0.999999}) {
    EXPECT_NEAR(integrate(orthant(2, r, 0)).value[0],
                std::log(0.25 + std::asin(r) / (2 * std::numbers::pi)), 1e-7);
    if (r < -0.5) continue;
    EXPECT_NEAR(integrate(orthant(3, r, 0)).value[0],
                std::log(0.125 + 3 * std::asin(r) / (4 * std::numbers::pi)), 1e-7);
  }
  for (const int size : {4, 5, 6, 20, 40}) {
    EXPECT_NEAR(integrate(orthant(size, 0.5, 0), Integration::automatic).value[0],
                -std::log(size + 1), size <= 6 ? 1e-7 : 2e-2);
  }
}

TEST(Rectangle, ProbabilitiesFarBelowTheSmallestDoubleKeepTheirLogs) {
  for (const double limit : {-9.0, -40.0, -300.0}) {
    const double one = -limit * limit / 2 - std::log(-limit) - log_root_two_pi +
                       std::log1p(-std::pow(limit, -2) + 3 * std::pow(limit, -4) -
                                  15 * std::pow(limit, -6) + 105 * std::pow(limit, -8));
    for (int size = 1; size <= 4; ++size)
      EXPECT_NEAR(integrate(orthant(size, 0, limit)).value[0], size * one, 2e-6);
    // The other limits are far above where the first variable puts them.
    Rectangles far = orthant(3, 0.8, 0);
    far.upper(0, 1) = limit;
    EXPECT_NEAR(integrate(far).value[0], one, 2e-6);
  }
}

TEST(Rectangle, TheCoarseAndRoughRulesAreNearTheFineOne) {
  Random random("coarse");
  for (int trial = 0; trial < 80; ++trial) {
    const int size = trial < 60 ? 2 + trial % 3 : 5 + trial % 4 / 3;
    Rectangles many{random_correlation(size, std::pow(10, -5 * random.uniform()), random),
                    Matrix(40, size), Matrix(40, size)};
    for (Index k = 0; k < many.lower.size(); ++k) {
      many.upper(k) = 0.5 + random.normal();
      many.lower(k) = random.uniform() < 0.5 ? -infinity : many.upper(k) - 3 * random.uniform();
    }
    LogProbabilities fine;
    integrate_by_quadrature(many, fine, Precision::fine);
    EXPECT_LT((integrate(many).value - fine.value).cwiseAbs().maxCoeff(), 1e-6) << trial;
    LogProbabilities rough;
    integrate_by_quadrature(many, rough, Precision::rough);
    EXPECT_LT((rough.value - fine.value).cwiseAbs().maxCoeff(), 3e-2) << trial;
    const Vector rough_errors = (rough.d_correlation - fine.d_correlation).rowwise().norm();
    EXPECT_LT((rough_errors.array() / (1 + fine.d_correlation.rowwise().norm().array())).maxCoeff(),
              0.2)
        << trial;
  }
}

TEST(Rectangle, TheCellsOfAGridAddUpToOne) {
  Random random("grid");
  const std::array edges{-infinity, -0.7, 0.1, 1.2, infinity};
  for (int size = 2; size <= 5; ++size) {
    const Index cells = 1 << (2 * size);  // the largest is more than one chunk of corners
    Rectangles grid{random_correlation(size, 0.3, random), Matrix(cells, size),
                    Matrix(cells, size)};
    for (Index cell = 0; cell < cells; ++cell) {
      for (int i = 0; i < size; ++i) {
        grid.lower(cell, i) = edges[(cell >> (2 * i)) % 4];
        grid.upper(cell, i) = edges[(cell >> (2 * i)) % 4 + 1];
      }
    }
    EXPECT_NEAR(integrate(grid).value.array().exp().sum(), 1, 1e-8);
  }
}

TEST(Rectangle, OpenAndEmptySides) {
  Rectangles open = orthant(3, 0.6, infinity);
  for (const Integration method :
       {Integration::quadrature, Integration::ghk, Integration::solow_joe,
        Integration::solow_joe_random, Integration::mendell_elston, Integration::tvbs}) {
    open.upper(0, 1) = infinity;
    EXPECT_NEAR(integrate(open, method).value[0], 0, 1e-9);
    open.upper(0, 1) = -0.3;
    EXPECT_NEAR(integrate(open, method).value[0], std::log(0.3820885778110473), 1e-8);
  }
  open.lower(0, 1) = -0.3;
  EXPECT_EQ(integrate(open).value[0], -infinity);
}

TEST(Rectangle, SolowJoeHasItsClosedFormAtAnOrthant) {
  // At a correlation of one half the indicators have variance 1/4 and covariance 1/12, so the
  // third given the first two is 1/2 + 2 · (1/4) · (1/2), which happens to be exact.
  EXPECT_NEAR(integrate(orthant(3, 0.5, 0), Integration::solow_joe).value[0], std::log(0.25),
              1e-12);
  const double exact = integrate(orthant(5, 0.3, 0.5)).value[0];
  const double error =
      std::abs(integrate(orthant(5, 0.3, 0.5), Integration::solow_joe).value[0] - exact);
  EXPECT_GT(error, 1e-5);
  EXPECT_LT(error, 0.02);
}

TEST(Rectangle, SolowJoesErrorsPartlyCancelInRandomOrders) {
  Random random("limits");
  Rectangles many = orthant(4, 0.5, 0);
  many.upper = Matrix::NullaryExpr(2000, 4, [&] { return 0.8 + 0.7 * random.normal(); });
  many.lower.setConstant(2000, 4, -infinity);
  const auto mean_error = [&](Integration method) {
    return (integrate(many, method).value - integrate(many).value).mean();
  };
  EXPECT_LT(std::abs(mean_error(Integration::solow_joe_random)),
            mean_error(Integration::solow_joe) / 2);
  EXPECT_EQ(integrate(many, Integration::solow_joe_random).value,
            integrate(many, Integration::solow_joe_random).value);
}

TEST(Rectangle, MendellAndElstonTakeTheTruncatedMomentsOnToTheNextVariable) {
  // Below 0 a standard normal has the mean -√(2/π) and the variance 1 - 2/π.
  const double share = 2 / std::numbers::pi;
  EXPECT_NEAR(integrate(orthant(2, 0.6, 0), Integration::mendell_elston).value[0],
              std::log(0.5 * cdf(0.6 * std::sqrt(share) / std::sqrt(1 - 0.36 * share))), 1e-12);
}

TEST(Rectangle, ScreeningTakesAPairsTruncatedMomentsOnToTheNextPair) {
  Random random("screening");
  const Rectangles four{random_correlation(4, 0.3, random),
                        to_vector({-0.4, -infinity, -1, 0.2}).transpose(),
                        to_vector({1.1, 0.5, 0.8, infinity}).transpose()};
  const Matrix factor = cholesky_factor(four.correlation).value();
  std::vector<double> kept;
  while (kept.size() < 4 * 200000) {
    const Vector x = factor * Vector::NullaryExpr(4, [&] { return random.normal(); }).eval();
    if (x[0] > -0.4 && x[0] < 1.1 && x[1] < 0.5) kept.insert(kept.end(), x.begin(), x.end());
  }
  const Matrix last = Eigen::Map<Matrix>(kept.data(), 4, 200000).bottomRows(2);
  const Vector mean = last.rowwise().mean();
  const Matrix covariance =
      outer_product((last.colwise() - mean).transpose(), Vector::Constant(200000, 1 / 2e5));
  const Matrix scale = covariance.diagonal().cwiseSqrt().cwiseInverse().asDiagonal();
  Rectangles pair{scale * covariance * scale, Matrix(1, 2), Matrix(1, 2)};
  for (int i = 0; i < 2; ++i) {
    pair.lower(0, i) = (four.lower(0, i + 2) - mean[i]) * scale(i, i);
    pair.upper(0, i) = (four.upper(0, i + 2) - mean[i]) * scale(i, i);
  }
  const Rectangles three{four.correlation.topLeftCorner(3, 3), four.lower.leftCols(3),
                         four.upper.leftCols(3)};
  LogProbabilities out;
  Integrator({Integration::tvbs}, 4, 0, 1)
      .evaluate(four, {{.order = {0, 1, 2, 3}, .tilt = {}}}, Effort::usual, out);
  EXPECT_NEAR(out.value[0],
              integrate(three).value[0] + integrate(pair).value[0] -
                  std::log(cdf(pair.upper(0, 0)) - cdf(pair.lower(0, 0))),
              8e-3);
}

TEST(Rectangle, ScreeningIsNearerThanMendellAndElstonAndBothAreNear) {
  std::map<Integration, double> errors;
  double count = 0;
  for (const Reference& one : references()) {
    if (one.rectangle.dimensions() < 4 || one.kind != "plain") continue;
    ++count;
    for (const Integration method : {Integration::mendell_elston, Integration::tvbs})
      errors[method] += std::abs(integrate(one.rectangle, method).value[0] - one.log_probability);
  }
  EXPECT_LT(errors[Integration::tvbs], errors[Integration::mendell_elston] / 2);
  EXPECT_LT(errors[Integration::mendell_elston] / count, 0.02);
}

TEST(Rectangle, EveryMethodsDerivativesMatchFiniteDifferences) {
  for (const Integration method :
       {Integration::quadrature, Integration::ghk, Integration::solow_joe,
        Integration::mendell_elston, Integration::tvbs}) {
    for (const Reference& one : references()) {
      const int size = one.rectangle.dimensions();
      if (size > (method == Integration::quadrature || method == Integration::solow_joe ? 4 : 8) ||
          (method >= Integration::solow_joe && one.log_probability < -8))
        continue;
      SCOPED_TRACE(name_of(method) + " " + one.kind + " " + std::to_string(size));
      Integrator integrator({method, 64}, size, 0, 1);
      LogProbabilities out;
      const Plans plans = integrator.plan(one.rectangle);
      integrator.evaluate(one.rectangle, plans, Effort::usual, out);
      Matrix gradient(1, 2 * size + pair_count(size));
      gradient << out.d_lower, out.d_upper, out.d_correlation;
      const auto moved = [&](const Vector& by) {
        Rectangles other = one.rectangle;
        for (int i = 0; i < size; ++i) {
          other.lower(0, i) += by[i];
          other.upper(0, i) += by[size + i];
          for (int j = 0; j < size; ++j)
            other.correlation(i, j) += i == j ? 0 : by[2 * size + pair_index(i, j)];
        }
        integrator.evaluate(other, plans, Effort::usual, out);
        return out.value;
      };
      expect_jacobian(moved, Vector::Zero(gradient.cols()), gradient, 1e-4, 2e-6);
    }
  }
}

TEST(Normal, TheQuantileInvertsTheLogCdf) {
  for (const double x : {-500.0, -38.0, -31.0, -5.0, 0.0, 0.4, 7.0})
    EXPECT_NEAR(quantile_from_log(log_cdf(x)), x, 1e-9);
}

}  // namespace
}  // namespace covlab::testing
