#include <numbers>
#include <numeric>

#include "covlab/random.hpp"
#include "parameterization/covariance.hpp"
#include "support/checks.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

CovarianceStructure unrestricted(int size) {
  CovarianceStructure structure{
      {}, std::vector<Fixed>(pair_count(size)), std::vector<Fixed>(size), std::vector(size, 1.0)};
  for (int i = 0; i < size; ++i) structure.names.push_back("v" + std::to_string(i));
  structure.scale[0] = 1;
  return structure;
}

Transform transform_of(const CovarianceStructure& structure, const std::string& name,
                       double lambda = 1) {
  std::vector<int> positions(structure.correlation.size() + structure.size());
  std::iota(positions.begin(), positions.end(), 0);
  Transform transform;
  transform.add(parameterize(structure, {name, lambda}), positions);
  return transform;
}

Vector random_theta(const Transform& transform, double spread, Random& random) {
  Vector theta(transform.coordinates().size());
  for (double& element : theta) element = spread * random.normal();
  return theta;
}

/// Positive definite, true to its restrictions, invertible, and with the right Jacobian along a
/// random direction.
void expect_valid(const CovarianceStructure& structure, const Transform& transform,
                  const Vector& theta, Random& random) {
  const Transform::Image image = transform.map(theta);
  ASSERT_EQ(image.failure, "");
  ASSERT_TRUE(image.released.empty());
  EXPECT_GT(smallest_eigenvalue(correlation_matrix(image.natural, structure.size())), 0);
  for (int pair = 0; pair < std::ssize(structure.correlation); ++pair) {
    EXPECT_EQ(image.natural[pair], structure.correlation[pair].value_or(image.natural[pair]));
  }
  for (int i = 0; i < structure.size(); ++i) {
    const double scale = image.natural[pair_count(structure.size()) + i];
    EXPECT_EQ(scale, structure.scale[i].value_or(scale));
  }
  EXPECT_LT((transform.inverse(image.natural) - theta).norm(), 1e-6);
  const Vector direction = random_theta(transform, 1, random);
  expect_jacobian([&](const Vector& t) { return transform.map(theta + t[0] * direction).natural; },
                  Vector::Zero(1), product(image.jacobian, direction));
}

class EveryParameterization : public ::testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Covariance, EveryParameterization,
                         ::testing::ValuesIn(parameterization_names()),
                         [](const auto& name) { return name.param; });

TEST_P(EveryParameterization, IsValidWithoutRestrictions) {
  Random random("free");
  for (int size = 2; size <= 7; ++size) {
    const Transform transform = transform_of(unrestricted(size), GetParam(), 0.8);
    ASSERT_EQ(std::ssize(transform.coordinates()), pair_count(size) + size - 1);
    expect_valid(unrestricted(size), transform, random_theta(transform, 0.15, random), random);
  }
}

TEST_P(EveryParameterization, HoldsTheZerosThatItCan) {
  Random random("zeros");
  CovarianceStructure structure = unrestricted(5);
  structure.correlation[pair_index(0, 2)] = 0;
  if (GetParam() != "cholesky") {
    structure.correlation[pair_index(1, 3)] = 0;
    structure.correlation[pair_index(2, 4)] = 0.2;
  }
  structure.scale[3] = 2.5;
  const Transform transform = transform_of(structure, GetParam());
  for (int trial = 0; trial < 10; ++trial)
    expect_valid(structure, transform, random_theta(transform, 0.15, random), random);
}

TEST(Strict, AnyPatternUpToFortyDimensionsIsValid) {
  Random random("patterns");
  for (const int size : {2, 3, 4, 5, 5, 6, 6, 7, 8, 8, 10, 12, 16, 25, 40}) {
    for (int trial = 0; trial < (size <= 8 ? 20 : 1); ++trial) {
      CovarianceStructure structure = unrestricted(size);
      const double share = random.uniform();
      for (Fixed& pair : structure.correlation)
        pair = random.uniform() < share ? Fixed(0) : std::nullopt;
      for (Fixed& scale : structure.scale)
        scale = random.uniform() < 0.5 ? Fixed(1.5) : std::nullopt;
      const Transform transform = transform_of(structure, "strict");
      expect_valid(structure, transform,
                   random_theta(transform, std::min(1.0, 2 / std::sqrt(size)), random), random);
    }
  }
}

TEST(Strict, SaysWhenANonzeroRestrictionIsOutOfReach) {
  CovarianceStructure structure = unrestricted(3);
  structure.correlation = {std::nullopt, 0.9, 0.9};
  EXPECT_THAT(transform_of(structure, "strict").map(Vector::Zero(3)).failure,
              HasSubstr("corr(v1,v2)"));
}

TEST(Spherical, FollowsEquationThree) {
  const double lambda = 1.2;
  const auto h = [&](double theta) {
    return std::cos(std::numbers::pi / (1 + std::exp(-theta / lambda)));
  };
  const Vector natural = transform_of(unrestricted(3), "spherical", lambda)
                             .map(to_vector({0.3, -0.5, 0.8, 0, 1}))
                             .natural;
  EXPECT_NEAR(natural[0], h(0.3), 1e-15);
  EXPECT_NEAR(
      natural[2],
      h(0.3) * h(-0.5) + h(0.8) * std::sqrt((1 - h(0.3) * h(0.3)) * (1 - h(-0.5) * h(-0.5))),
      1e-15);
  EXPECT_NEAR(natural[5], std::numbers::e, 1e-15);
}

TEST(Spherical, ReleasesAZeroThatItCannotHoldAndStaysPositiveDefinite) {
  CovarianceStructure structure = unrestricted(3);
  structure.correlation[pair_index(1, 2)] = 0;
  const Transform transform = transform_of(structure, "spherical");
  const Vector theta = to_vector({-2, -2, 0, 0});  // two correlations of 0.93
  const Transform::Image image = transform.map(theta);
  EXPECT_EQ(image.released, std::vector{pair_index(1, 2)});
  EXPECT_GT(image.natural[2], 0.7);
  EXPECT_GT(smallest_eigenvalue(correlation_matrix(image.natural, 3)), 0);
  expect_jacobian([&](const Vector& t) { return transform.map(t).natural; }, theta, image.jacobian);
}

TEST(Partial, ItsParametersArePartialCorrelationsGivenTheVariablesBetween) {
  const Vector theta = to_vector({0.3, -0.5, 0.8, 0, 0});
  const Vector r = transform_of(unrestricted(3), "partial").map(theta).natural;
  EXPECT_NEAR(r[2], std::tanh(-0.5), 1e-15);
  EXPECT_NEAR((r[1] - r[0] * r[2]) / std::sqrt((1 - r[0] * r[0]) * (1 - r[2] * r[2])),
              std::tanh(0.8), 1e-14);
}

TEST(UnitCholesky, ReportsAnImaginaryDiagonal) {
  EXPECT_EQ(
      transform_of(unrestricted(3), "unit_cholesky").map(to_vector({0, 0.8, 0.8, 0, 0})).failure,
      "the Cholesky diagonal of v2 turned imaginary");
}

TEST(Cholesky, RefusesWhatItCannotExpress) {
  CovarianceStructure structure = unrestricted(3);
  structure.correlation[pair_index(1, 2)] = 0;
  EXPECT_THAT(complaint([&] { transform_of(structure, "cholesky"); }),
              HasSubstr("cannot hold corr(v1,v2)"));
  structure = unrestricted(3);
  structure.scale[2] = 1;
  EXPECT_EQ(transform_of(structure, "cholesky").map(to_vector({1.1, 0, 0, 0})).failure,
            "the Cholesky diagonal of v2 turned imaginary");
  structure.scale[0] = std::nullopt;
  Random random("last");
  expect_valid(structure, transform_of(structure, "cholesky"), to_vector({0.1, 0.2, 0.3, 0.4, 0.5}),
               random);
}

TEST(Completion, FindsAPositiveDefiniteMatrixWhenThereIsOne) {
  const auto matrix = complete_correlation({0.95, std::nullopt, 0.95}, Matrix::Identity(3, 3));
  ASSERT_TRUE(matrix);
  EXPECT_EQ((*matrix)(0, 1), 0.95);
  EXPECT_NEAR((*matrix)(0, 2), 0.95 * 0.95, 1e-9);  // the completion of largest determinant
  EXPECT_FALSE(complete_correlation({0.9, std::nullopt, 0.9, -0.9, std::nullopt, 0.9},
                                    Matrix::Identity(4, 4)));
}

TEST(Cuts, IncreaseAroundFixedOnesAndRoundTrip) {
  Random random("cuts");
  for (const auto& fixed : std::vector<std::vector<Fixed>>{
           {{}, {}, {}, {}, {}}, {{}, 0.5, {}, {}, 0.7}, {-1, {}, {}, 2, {}}}) {
    Transform transform;
    transform.add(increasing(fixed), {0, 1, 2, 3, 4});
    const Vector theta = random_theta(transform, 2, random);
    const Transform::Image image = transform.map(theta);
    EXPECT_TRUE(std::is_sorted(image.natural.begin(), image.natural.end()));
    EXPECT_LT((transform.inverse(image.natural) - theta).norm(), 1e-9);
    expect_jacobian([&](const Vector& t) { return transform.map(t).natural; }, theta,
                    image.jacobian);
  }
}

}  // namespace
}  // namespace covlab::testing
