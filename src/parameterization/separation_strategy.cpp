#include "parameterization/separation_strategy.hpp"

#include <numbers>

namespace covlab {
namespace {

using std::numbers::pi;
using Link = ColumnRule::Link;

const double largest_h = std::sqrt(1 - least_variance_share);

/// The lower Cholesky factor, row by row, of the correlations among `order`.
std::vector<std::vector<Dual>> factor_in_order(const std::vector<Dual>& pairs,
                                               const std::vector<int>& order) {
  std::vector<std::vector<Dual>> factor(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      Dual entry = i == j ? Dual(1) : pairs[pair_index(order[i], order[j])];
      for (std::size_t k = 0; k < j; ++k) entry -= factor[i][k] * factor[j][k];
      factor[i].push_back(i == j ? sqrt(entry) : entry / factor[j][j]);
    }
  }
  return factor;
}

class Separated : public Parameterization {
 public:
  Separated(CovarianceStructure structure, const ColumnRule& rule)
      : structure_(std::move(structure)), rule_(rule) {}

  [[nodiscard]] std::vector<Coordinate> coordinates() const override {
    const double limit = std::abs(theta_of(largest_h));
    const auto free =
        std::count(structure_.correlation.begin(), structure_.correlation.end(), std::nullopt);
    const double step = rule_.link == Link::none ? 0.25 : 0.5 * std::min(1.0, 2 * rule_.lambda);
    std::vector<Coordinate> coordinates(free, {.lower = -limit, .upper = limit, .step = step});
    for (int i = 0; i < structure_.size(); ++i) {
      if (!structure_.scale[i]) coordinates.push_back(log_scale(structure_.typical_scale[i]));
    }
    return coordinates;
  }

  [[nodiscard]] Mapped map(std::span<const Dual> theta) const override {
    Mapped mapped{std::vector<Dual>(structure_.correlation.size())};
    const Dual* next = theta.data();
    for (int j = 1; j < structure_.size() && mapped.failure.empty(); ++j)
      add_column(j, next, mapped);
    for (const Fixed& scale : structure_.scale) {
      mapped.values.push_back(scale ? Dual(*scale) : exp(*next++));
    }
    return mapped;
  }

  [[nodiscard]] std::vector<double> inverse(const Vector& natural) const override {
    std::vector<double> theta;
    const std::vector<Dual> values(natural.begin(), natural.end());
    for (int j = 1; j < structure_.size(); ++j) {
      std::vector<int> order = earlier(j);
      order.push_back(j);
      const std::vector<Dual> u = factor_in_order(values, order).back();
      double left = 1;
      for (int q = 0; q < j; ++q) {
        if (!structure_.correlation[pair_index(order[q], j)]) {
          theta.push_back(theta_of(rule_.link == Link::none ? u[q].a : u[q].a / std::sqrt(left)));
        }
        left -= u[q].a * u[q].a;
      }
    }
    for (int i = 0; i < structure_.size(); ++i) {
      if (!structure_.scale[i])
        theta.push_back(std::log(natural[pair_count(structure_.size()) + i]));
    }
    return theta;
  }

 private:
  [[nodiscard]] std::vector<int> earlier(int j) const {
    std::vector<int> order = first_integers(j);
    if (rule_.order == ColumnRule::Order::reversed) std::reverse(order.begin(), order.end());
    if (rule_.order == ColumnRule::Order::fixed_first) {
      std::stable_partition(order.begin(), order.end(), [&](int i) {
        return structure_.correlation[pair_index(i, j)].has_value();
      });
    }
    return order;
  }

  [[nodiscard]] Dual h_of(const Dual& theta) const {
    const Dual scaled = theta / rule_.lambda;
    return rule_.link == Link::cosine ? cos(pi / (1.0 + exp(-scaled))) : tanh(scaled);
  }

  [[nodiscard]] double theta_of(double h) const {
    if (rule_.link == Link::none) return h;
    if (rule_.link == Link::tanh) return rule_.lambda * std::atanh(h);
    return rule_.lambda * std::log(std::acos(h) / (pi - std::acos(h)));
  }

  void add_column(int j, const Dual*& next, Mapped& mapped) const {
    const std::vector<int> order = earlier(j);
    const auto factor = factor_in_order(mapped.values, order);
    std::vector<Dual> u;
    Dual left(1);  // 1 - |u|²
    for (int q = 0; q < j; ++q) {
      const int pair = pair_index(order[q], j);
      const Fixed& fixed = structure_.correlation[pair];
      Dual known(0);
      for (int k = 0; k < q; ++k) known += factor[q][k] * u[k];
      bool held = fixed.has_value();
      if (fixed) {
        u.push_back((*fixed - known) / factor[q][q]);  // equation 6 of Saxena, Bhat and Pinjari
        held = !rule_.release || std::abs(u[q].a) <= largest_h * std::sqrt(left.a);
        if (!held) {
          u[q] = std::copysign(largest_h, u[q].a) * sqrt(left);
          mapped.released.push_back(pair);
        }
      } else {
        u.push_back(rule_.link == Link::none ? *next++ : h_of(*next++) * sqrt(left));
      }
      left -= u[q] * u[q];
      mapped.values[pair] = held ? Dual(*fixed) : known + factor[q][q] * u[q];
      if (!(left.a > 0) || !(factor[q][q].a > 0)) {
        mapped.failure = why_invalid(order[q], j, held);
        return;
      }
    }
  }

  [[nodiscard]] std::string why_invalid(int i, int j, bool held) const {
    if (rule_.link == Link::none) {
      return fmt::format("the Cholesky diagonal of {} turned imaginary", structure_.names[j]);
    }
    if (!held) return "the correlation matrix is singular to rounding error";
    return fmt::format("no positive definite matrix has {} at its fixed value and the others here",
                       structure_.correlation_name(i, j));
  }

  CovarianceStructure structure_;
  ColumnRule rule_;
};

}  // namespace

std::shared_ptr<const Parameterization> separated(const CovarianceStructure& structure,
                                                  const ColumnRule& rule) {
  return std::make_shared<Separated>(structure, rule);
}

}  // namespace covlab
