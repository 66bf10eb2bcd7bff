#include "estimation/bayes/relabel.hpp"

#include <bit>

namespace covlab::bayes {
namespace {

constexpr int most_rounds = 20;

/// The column for each row that makes the sum least, by a programme over the sets of columns taken.
std::vector<int> cheapest_assignment(const Matrix& costs) {
  const int size = static_cast<int>(costs.rows());
  std::vector<std::pair<double, int>> best(1U << size, {infinity, 0});
  best[0].first = 0;
  for (unsigned taken = 1; taken < best.size(); ++taken) {
    for (int column = 0; column < size; ++column) {
      if ((taken >> column & 1U) == 0) continue;
      const double cost =
          best[taken ^ 1U << column].first + costs(std::popcount(taken) - 1, column);
      if (!(cost > best[taken].first)) best[taken] = {cost, column};
    }
  }
  std::vector<int> columns(size);
  for (auto taken = static_cast<unsigned>(best.size() - 1); taken != 0;) {
    columns[std::popcount(taken) - 1] = best[taken].second;
    taken ^= 1U << best[taken].second;
  }
  return columns;
}

/// For each class, its own parameters.
std::vector<std::vector<int>> features_of(const Classes& classes) {
  std::vector<std::vector<int>> features(classes.count());
  for (int c = 0; c < classes.count(); ++c) {
    for (const int p : classes.split()) features[c].push_back(classes.positions(c)[p]);
    if (!classes.has_regressors()) features[c].push_back(classes.membership()[c]);
  }
  return features;
}

}  // namespace

void relabel(const Mixture& mixture, Matrix& draws) {
  if (!mixture.classes) return;
  const Classes& classes = *mixture.classes;
  const std::vector<std::vector<int>> features = features_of(classes);
  const std::vector<std::vector<int>> exchangeable = classes.exchangeable(mixture.parameters);
  // The first few draws are unlikely to hold a swap, and set the labels at first.
  const Index pivot = std::max<Index>(2, std::min<Index>(50, draws.rows() / 4));
  for (int round = 0; round < most_rounds; ++round) {
    const Matrix reference = round == 0 ? Matrix(draws.topRows(pivot)) : draws;
    const Vector means = reference.colwise().mean();
    const Vector sds = (reference.rowwise() - means.transpose()).colwise().norm();
    const Vector weights = (sds.array() > 1e-9 * means.array().abs()).select(sds.cwiseInverse(), 0);
    bool has_changed = false;
    for (Index d = 0; d < draws.rows(); ++d) {
      const Vector natural = draws.row(d);
      std::vector<int> order(classes.count());
      for (const std::vector<int>& labels : exchangeable) {
        const auto cost = [&](Index to, Index from) {
          const std::vector<int>& own = features[labels[to]];
          return (natural(features[labels[from]]) - means(own))
              .cwiseProduct(weights(own))
              .squaredNorm();
        };
        const Index count = std::ssize(labels);
        const std::vector<int> from = cheapest_assignment(Matrix::NullaryExpr(count, count, cost));
        for (Index k = 0; k < count; ++k) order[labels[k]] = labels[from[k]];
      }
      if (std::is_sorted(order.begin(), order.end())) continue;
      draws.row(d) = classes.reordered(natural, order, mixture.parameters);
      has_changed = true;
    }
    if (round > 0 && !has_changed) break;
  }
  const std::vector<int> order = classes.order_of(draws.colwise().mean(), mixture.parameters);
  for (Index d = 0; d < draws.rows(); ++d)
    draws.row(d) = classes.reordered(draws.row(d), order, mixture.parameters);
}

}  // namespace covlab::bayes
