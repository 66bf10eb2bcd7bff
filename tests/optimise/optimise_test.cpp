// The optimiser by itself, on plain functions whose maxima are known.
#include <gmock/gmock.h>

#include "covlab/random.hpp"
#include "optimise/barrier.hpp"
#include "optimise/bfgs.hpp"
#include "optimise/least_squares.hpp"
#include "optimise/maximise.hpp"
#include "support/checks.hpp"

namespace covlab::optimise {
namespace {

using Function = std::function<std::pair<double, Vector>(const Vector&)>;

/// A value and a gradient. Its B is the identity, and its Hessian comes by differences.
class Plain : public Criterion {
 public:
  Plain(Function function, Counts& totals) : Criterion(totals), function_(std::move(function)) {}

  Point at(const Vector& natural, bool with_opg) override {
    ++counts.evaluations;
    const auto [value, gradient] = function_(natural);
    const Index size = with_opg ? natural.size() : 0;
    return {natural, value, gradient, Matrix::Identity(size, size)};
  }
  [[nodiscard]] double noise(double value) const override { return 1e-14 * (1 + std::abs(value)); }

 private:
  Function function_;
};

Domain reals(int size) {
  Domain domain{Names(size, "x")};
  domain.parameterize();
  return domain;
}

/// Three correlations, and then three standard deviations that are fixed at 1.
Domain correlations(const std::string& parameterization) {
  Domain domain{Names(6, "r")};
  domain.fixed[3] = domain.fixed[4] = domain.fixed[5] = 1;
  domain.covariances = {{{"a", "b", "c"}, {0, 1, 2}, {3, 4, 5}}};
  domain.parameterize({parameterization});
  return domain;
}

std::pair<double, Vector> rosenbrock(const Vector& x) {
  const double valley = x[1] - x[0] * x[0];
  return {-100 * valley * valley - std::pow(1 - x[0], 2),
          to_vector({400 * x[0] * valley + 2 * (1 - x[0]), -200 * valley})};
}

Function nearness_to(const std::vector<double>& target) {
  return [to = to_vector(target)](const Vector& x) {
    return std::pair(-50 * (x - to).squaredNorm(), Vector(100 * (to - x)));
  };
}

class Optimiser : public ::testing::Test {
 protected:
  Result best(const Function& function, const Domain& domain, const std::vector<double>& start,
              int max_iterations = 1000) {
    Plain criterion(function, counts = {});
    return maximise(criterion, domain, to_vector(start), to_vector(start),
                    {.max_iterations = max_iterations, .needs_hessian = true});
  }

  Counts counts;
};

TEST_F(Optimiser, CeresTakesEveryStepAlongRosenbrocksValley) {
  Random random("starts");
  for (int trial = 0; trial < 20; ++trial) {
    const Result result = best(rosenbrock, reals(2), {2 * random.normal(), 2 * random.normal()});
    ASSERT_EQ(result.stop, Stop::converged);
    EXPECT_LT((result.point.natural - Vector::Ones(2)).norm(), 2e-4);
    // Minus the Hessian there is [802, -400; -400, 200], whose determinant is 400.
    EXPECT_NEAR(result.curvatures.prod(), 400, 1);
    EXPECT_GT(counts.iterations, 0);
    EXPECT_EQ(counts.ceres_iterations, counts.iterations);
  }
}

TEST_F(Optimiser, StopsAtTheLimitOfIterations) {
  EXPECT_EQ(best(rosenbrock, reals(2), {-1.2, 1}, 3).stop, Stop::iterations);
  EXPECT_EQ(counts.iterations, 3);
}

TEST_F(Optimiser, LeavesASaddleByOneStepOfItsOwn) {
  const Function saddle = [](const Vector& x) {
    return std::pair(-x[0] * x[0] - std::pow(x[1] * x[1] - 1, 2),
                     to_vector({-2 * x[0], -4 * x[1] * (x[1] * x[1] - 1)}));
  };
  const Result result = best(saddle, reals(2), {1, 0});
  EXPECT_EQ(result.stop, Stop::converged);
  EXPECT_NEAR(std::abs(result.point.natural[1]), 1, 1e-4);
  EXPECT_EQ(counts.ceres_iterations, counts.iterations - 1);
  EXPECT_EQ(best(saddle, reals(2), {0, 0}, 0).stop, Stop::saddle);
}

TEST_F(Optimiser, EndsAtABoundWithTheFollowerOfATie) {
  Domain domain{Names(3, "x")};
  domain.intervals = {{0, {0, 1}}};
  domain.leaders[2] = 0;
  domain.parameterize();
  const Result result = best(nearness_to({2, -3, 1.5}), domain, {0.5, 0, 0.5});
  EXPECT_EQ(result.stop, Stop::converged);
  EXPECT_LT((result.point.natural - to_vector({1, -3, 1})).norm(), 1e-5);
  ASSERT_EQ(result.edges.size(), 1);
  EXPECT_EQ(result.edges[0].parameter, 0);
  EXPECT_FALSE(result.edges[0].is_low);
  EXPECT_TRUE(best(nearness_to({1, -3, 0.998}), domain, {0.5, 0, 0.5}).edges.empty());
}

TEST_F(Optimiser, FollowsAMaximumToASingularCorrelationMatrix) {
  // The nearest correlation matrix to one with all at -0.9 has all at -1/2, by symmetry.
  for (const std::string name : {"strict", "spherical"}) {
    const Result result =
        best(nearness_to({-0.9, -0.9, -0.9, 1, 1, 1}), correlations(name), {0.3, 0, -0.2, 1, 1, 1});
    EXPECT_EQ(result.stop, Stop::converged) << name;
    EXPECT_LT((result.point.natural.head(3).array() + 0.5).abs().maxCoeff(), 1e-5);
    ASSERT_EQ(result.edges.size(), 1);
    EXPECT_EQ(result.edges[0].covariances, std::vector{0});
    EXPECT_EQ(result.directions.cols(), 2);
  }
}

TEST_F(Optimiser, ProjectsOntoASimplex) {
  Domain domain{Names(3, "share")};
  domain.simplices = {{0, 1, 2}};
  domain.parameterize();
  const Result result = best(nearness_to({0.9, 0.5, -0.4}), domain, {0.2, 0.3, 0.5});
  EXPECT_EQ(result.stop, Stop::converged);
  EXPECT_LT((result.point.natural - to_vector({0.7, 0.3, 0})).norm(), 1e-5);
  EXPECT_EQ(result.edges.size(), 1);
}

TEST_F(Optimiser, SaysWhenThereIsNoBound) {
  Domain domain{Names{"sd"}};
  domain.intervals = {{0, {.low = 0}, Interval::Kind::scale}};
  domain.parameterize();
  const Function spike = [](const Vector& x) {
    return std::pair(-std::log(x[0]), to_vector({-1 / x[0]}));
  };
  EXPECT_EQ(best(spike, domain, {1}).stop, Stop::unbounded);
}

TEST_F(Optimiser, PlainBfgsAndLeastSquaresSolveRosenbrocksProblem) {
  Plain criterion(rosenbrock, counts);
  const Vector start = to_vector({-1.2, 1});
  const Approach end = plain_bfgs(criterion, reals(2), start, {1e-8, 0, 0, 1000});
  EXPECT_LT((end.point.theta - Vector::Ones(2)).norm(), 1e-6);
  const auto residuals = [](const Vector& x) {
    return Residuals{to_vector({10 * (x[1] - x[0] * x[0]), 1 - x[0]}),
                     Matrix{{-20 * x[0], 10}, {-1, 0}}};
  };
  EXPECT_LT((minimise_squares(residuals, start) - Vector::Ones(2)).norm(), 1e-9);
}

TEST_F(Optimiser, TheBarrierHasItsDerivatives) {
  Domain domain{Names(9, "x")};
  domain.covariances = {{{"a", "b", "c"}, {0, 1, 2}, {3, 4, 5}}};
  domain.fixed[3] = domain.fixed[4] = 1;
  domain.intervals = {{5, {.low = 0}, Interval::Kind::scale}};
  domain.simplices = {{6, 7, 8}};
  domain.parameterize();
  const Vector natural = to_vector({0.3, -0.4, 0.5, 1, 1, 2, 0.2, 0.3, 0.5});
  Region region(domain, natural);
  ASSERT_EQ(region.cones.size(), 2);
  for (Cone& cone : region.cones) {
    cone.guarded = true;
    cone.floor = 0.01;
    cone.pull = 0.3;
  }
  region.ranges.at(0).pull = -0.2;
  const Frame frame = region.frame_at(Plain(rosenbrock, counts), natural);
  const auto at = [&](const Vector& z) {
    return barrier_at(region, frame, natural + product(frame.basis, z), 0.7, true);
  };
  const Vector zero = Vector::Zero(6);
  testing::expect_jacobian([&](const Vector& z) { return Vector::Constant(1, at(z).value); }, zero,
                           at(zero).gradient.transpose());
  testing::expect_jacobian([&](const Vector& z) { return at(z).gradient; }, zero,
                           -at(zero).curvature);
}

}  // namespace
}  // namespace covlab::optimise
