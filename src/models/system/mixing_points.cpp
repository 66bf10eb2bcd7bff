#include "models/system/mixing_points.hpp"

#include "normal/point_set.hpp"

namespace covlab::systems {
namespace {

struct NormalDraws : MixingPoints {
  [[nodiscard]] Index count() const override { return normals.cols(); }
  [[nodiscard]] Index parameters() const override { return population.size(); }
  [[nodiscard]] double log_weight(Index /*r*/) const override { return -std::log(count()); }

  [[nodiscard]] Vector natural(Index r) const override {
    Vector own = population;
    own(random) += product(factor, normals.col(r));
    return own;
  }

  [[nodiscard]] Matrix chain_rule(Index r, Matrix scores) const override {
    const Matrix by_coefficient = scores(Eigen::all, random);
    for (const auto& [parameter, slope] : slopes)
      scores.col(parameter) += product(by_coefficient, product(slope, normals.col(r)));
    return scores;
  }

  Vector population;
  std::vector<int> random;
  Matrix factor;
  Matrix normals;  // a column for each point
  std::map<int, Matrix> slopes;
};

}  // namespace

std::unique_ptr<MixingPoints> normal_draws(const Layout& layout, const Vector& natural, int count,
                                           bool with_slopes) {
  const auto factor = layout.spread->factor(natural);
  if (!factor) return nullptr;
  auto draws = std::make_unique<NormalDraws>();
  draws->population = natural;
  draws->random = layout.spec->random.positions;
  draws->factor = *factor;
  draws->normals = normal::sobol_normals(layout.spec->random.size(), count);
  if (with_slopes) draws->slopes = layout.spread->factor_slopes(natural);
  return draws;
}

}  // namespace covlab::systems
