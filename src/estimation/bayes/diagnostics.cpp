#include "estimation/bayes/diagnostics.hpp"

#include "base/quantile.hpp"
#include "normal/scalar.hpp"

namespace covlab::bayes {
namespace {

Matrix halves_of(const Matrix& chains) {
  const Index length = chains.rows() / 2;
  Matrix halves(length, 2 * chains.cols());
  halves << chains.topRows(length), chains.bottomRows(length);
  return halves;
}

/// Ties share their mean rank.
Matrix normal_scores(const Matrix& draws) {
  std::vector<std::pair<double, Index>> order;
  for (Index k = 0; k < draws.size(); ++k) order.emplace_back(draws(k), k);
  std::sort(order.begin(), order.end());
  Matrix scores(draws.rows(), draws.cols());
  for (Index first = 0, last = 0; first < draws.size(); first = last) {
    while (last < draws.size() && order[last].first == order[first].first) ++last;
    const double rank = static_cast<double>(first + 1 + last) / 2;
    const double score =
        normal::quantile((rank - 0.375) / (static_cast<double>(draws.size()) + 0.25));
    for (Index k = first; k < last; ++k) scores(order[k].second) = score;
  }
  return scores;
}

class Variances {
 public:
  explicit Variances(Matrix halves) : centred_(std::move(halves)) {
    const Vector means = centred_.colwise().mean();
    centred_.rowwise() -= means.transpose();
    const auto length = static_cast<double>(centred_.rows());
    within_ = autocovariance(0) * length / (length - 1);
    pooled_ = autocovariance(0) +
              (means.array() - means.mean()).square().sum() / static_cast<double>(means.size() - 1);
  }

  [[nodiscard]] double r_hat() const { return std::sqrt(pooled_ / within_); }

  /// The autocorrelations are summed by Geyer's initial monotone sequence. The even one of the pair
  /// that ends it counts once, which steadies the sum for antithetic chains.
  [[nodiscard]] double effective_size() const {
    if (!(pooled_ > 0)) return missing;
    double time = -1;
    double least = infinity;
    for (Index lag = 0;; lag += 2) {
      const double even = correlation(lag);
      const double pair = even + correlation(lag + 1);
      if (!(pair > 0) || lag + 5 >= centred_.rows()) {
        time += lag == 0 ? 3 : (pair >= 0 ? even : std::max(0.0, even));
        break;
      }
      least = std::min(least, pair);
      time += 2 * least;
    }
    const auto count = static_cast<double>(centred_.size());
    return count / std::max(time, 1 / std::log10(count));
  }

 private:
  [[nodiscard]] double autocovariance(Index lag) const {
    const Index rows = centred_.rows() - lag;
    return centred_.topRows(rows).cwiseProduct(centred_.bottomRows(rows)).sum() /
           static_cast<double>(centred_.size());
  }
  [[nodiscard]] double correlation(Index lag) const {
    return lag == 0 ? 1 : 1 - (within_ - autocovariance(lag)) / pooled_;
  }

  Matrix centred_;
  double within_, pooled_;
};

}  // namespace

double effective_size(const Matrix& chains) {
  return Variances(halves_of(chains)).effective_size();
}

Diagnosis diagnose(const Matrix& chains) {
  if (!chains.allFinite() || chains.minCoeff() == chains.maxCoeff())
    return {missing, missing, missing};
  std::vector<double> sorted(chains.data(), chains.data() + chains.size());
  std::sort(sorted.begin(), sorted.end());
  const Matrix halves = halves_of(chains);
  const Variances ranks(normal_scores(halves));
  const Variances folded(normal_scores((halves.array() - quantile_of(sorted, 0.5)).abs()));
  const auto size_at = [&](double probability) {
    return Variances((halves.array() <= quantile_of(sorted, probability)).cast<double>())
        .effective_size();
  };
  return {std::fmax(ranks.r_hat(), folded.r_hat()), ranks.effective_size(),
          std::fmin(size_at(0.05), size_at(0.95))};
}

void Worst::include(const std::string& name, const Diagnosis& diagnosis) {
  // A free parameter that has no diagnosis has never moved.
  const bool is_stuck = std::isnan(diagnosis.r_hat);
  const Mixed own = is_stuck ? Mixed{infinity, 0}
                             : Mixed{diagnosis.r_hat, std::fmin(diagnosis.bulk, diagnosis.tail)};
  if (of_r_hat.empty() || own.r_hat > r_hat) std::tie(r_hat, of_r_hat) = std::tie(own.r_hat, name);
  if (own.effective_size < effective_size)
    std::tie(effective_size, of_size) = std::tie(own.effective_size, name);
}

std::string Worst::against(const Mixed& limits) const {
  return fmt::format(
      "R-hat is {:.3f} for {} (at most {} passes), and the effective sample size {:.0f} for {} (at "
      "least {})",
      r_hat, of_r_hat, limits.r_hat, effective_size, of_size, limits.effective_size);
}

}  // namespace covlab::bayes
