#include "estimation/bayes/relabel.hpp"

#include "models/heterogeneity/labelling.hpp"

namespace covlab::bayes {
namespace {

constexpr int most_rounds = 20;

/// Of each column, up to a factor; 0 for one that is constant.
Vector precision_of(const Matrix& draws) {
  const Vector means = draws.colwise().mean();
  const Vector sds = (draws.rowwise() - means.transpose()).colwise().norm();
  return (sds.array() > 1e-9 * means.array().abs()).select(sds.cwiseAbs2().cwiseInverse(), 0);
}

}  // namespace

void relabel(const Mixture& mixture, const Values& labels, Matrix& draws) {
  if (!mixture.classes) return;
  const Classes& classes = *mixture.classes;
  // The first few draws are unlikely to hold a swap, and set the labels at first.
  const Index pivot = std::max<Index>(2, std::min<Index>(50, draws.rows() / 4));
  for (int round = 0; round < most_rounds; ++round) {
    const Matrix reference = round == 0 ? Matrix(draws.topRows(pivot)) : draws;
    const Vector means = reference.colwise().mean();
    const Vector weights = precision_of(reference);
    bool has_changed = false;
    for (Index d = 0; d < draws.rows(); ++d) {
      const Vector natural = draws.row(d);
      const std::vector<int> order =
          classes.order_toward(natural, means, weights, mixture.parameters);
      if (std::is_sorted(order.begin(), order.end())) continue;
      draws.row(d) = classes.reordered(natural, order, mixture.parameters);
      has_changed = true;
    }
    if (round > 0 && !has_changed) break;
  }
  const auto reorder = [&](const std::vector<int>& order) {
    for (Index d = 0; d < draws.rows(); ++d)
      draws.row(d) = classes.reordered(draws.row(d), order, mixture.parameters);
  };
  reorder(classes.order_of(draws.colwise().mean(), mixture.parameters));
  if (labels.empty()) return;
  const Labelling labelling(mixture.parameters, classes, {});
  const Anchor anchor = labelling.anchor(mixture.parameters.in_order(labels), precision_of(draws));
  reorder(labelling.toward(draws.colwise().mean(), anchor).order);
}

}  // namespace covlab::bayes
