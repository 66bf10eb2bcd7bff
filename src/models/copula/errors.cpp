// Equations 28 and 46 of Poddar. Let X be the normals behind the errors, and j the chosen
// alternative. Given X_j = v, another alternative k loses when X_k is below the threshold
// c_k(v) = Φ⁻¹(Φ(v)^exp(V_k - V_j)). So P_j = ∫ φ(v) P(X_k < c_k(v) for all k | X_j = v) dv.
#include "models/copula/errors.hpp"

#include "models/copula/chain.hpp"
#include "models/copula/kernels.hpp"
#include "models/logit/choice.hpp"
#include "models/logit/peak.hpp"
#include "normal/scalar.hpp"

namespace covlab::copula {
namespace {

using logit::Choice;
using logit::peak_batch;

/// The integrand's rows have the log, the derivative by each rival's gap in utility, and that by ρ.
class Integrand {
 public:
  Integrand(const Choice& choice, Structure structure)
      : choice_(choice), structure_(structure), rho_(choice.own[0]) {
    for (const int k : choice.available) {
      if (k == choice.chosen) continue;
      rivals.push_back(k);
      gaps.push_back(choice.utility[k] - choice.utility[choice.chosen]);
    }
    thresholds_.resize(peak_batch, std::ssize(rivals));
    by_gap_.resizeLike(thresholds_);
  }

  void operator()(const double* points, Matrix& rows) {
    const Index count = thresholds_.cols();
    find_thresholds(points, peak_batch, gaps.data(), count, thresholds_.data(), by_gap_.data());
    const Eigen::Map<const Eigen::ArrayXd> v(points, peak_batch);
    if (structure_ == Structure::equicorrelated) {
      equicorrelated(v, rows);
    } else {
      for (Index n = 0; n < peak_batch; ++n) autoregressive(n, points[n], rows);
    }
    rows.col(0).array() -= 0.5 * v.square() + normal::log_root_two_pi;
    rows.middleCols(1, count).array() *= by_gap_.array();
  }

  std::vector<int> rivals;
  std::vector<double> gaps;

 private:
  /// Given v the rivals have mean ρv and variance 1 - ρ², and one common factor.
  void equicorrelated(const Eigen::Map<const Eigen::ArrayXd>& v, Matrix& rows) {
    const Index count = thresholds_.cols();
    const double sd = std::sqrt((1 - rho_) * (1 + rho_));
    Matrix& limits = thresholds_;
    for (Index k = 0; k < count; ++k) limits.col(k) = (limits.col(k).array() - rho_ * v) / sd;
    integrate_one_factor(limits.data(), peak_batch, count, rho_ / (1 + rho_), choice_.fine,
                         rows.data());
    auto by_rho = rows.col(count + 1).array();
    by_rho /= (1 + rho_) * (1 + rho_);
    for (Index k = 0; k < count; ++k) {
      rows.col(k + 1) /= sd;
      by_rho += rows.col(k + 1).array() * (limits.col(k).array() * (rho_ / sd) - v);
    }
  }

  /// Given v, the alternatives before the chosen one and those after it are independent chains.
  void autoregressive(Index n, double v, Matrix& rows) {
    const int count = static_cast<int>(rivals.size());
    const int split = index_of(choice_.available, choice_.chosen);
    rows(n, 0) = rows(n, count + 1) = 0;
    for (const int direction : {-1, 1}) {
      const int first = direction < 0 ? split - 1 : split;
      links_.clear();
      for (int k = first, from = choice_.chosen; k >= 0 && k < count;
           from = rivals[k], k += direction) {
        links_.push_back({std::abs(rivals[k] - from), thresholds_(n, k)});
      }
      const ChainProbability chain = integrate_chain(v, rho_, links_, choice_.fine);
      rows(n, 0) += chain.log_probability;
      rows(n, count + 1) += chain.by_rho;
      for (int s = 0; s < std::ssize(links_); ++s)
        rows(n, 1 + first + direction * s) = links_[s].by_threshold;
    }
  }

  const Choice& choice_;
  Structure structure_;
  double rho_;
  Matrix thresholds_, by_gap_;
  std::vector<ChainLink> links_;
};

class CopulaErrors : public logit::GumbelErrors {
 public:
  explicit CopulaErrors(Structure structure) : structure_(structure) {}

  [[nodiscard]] std::string description() const override {
    return fmt::format("a choice model with Gumbel errors under an {} Gaussian copula",
                       structure_ == Structure::ar1 ? "AR(1)" : "equicorrelated");
  }

  void add_parameters(ParameterSet& parameters) const override {
    parameters.add({.name = "rho", .kind = Parameter::Kind::dependence, .neutral = 0.2});
  }

  [[nodiscard]] double log_probability(Choice& choice) const override {
    Integrand integrand(choice, structure_);
    const Index count = std::ssize(integrand.rivals);
    // To make up a gap the chosen alternative's error must be large, the more so the higher ρ is.
    const double gap =
        std::max(0.0, *std::max_element(integrand.gaps.begin(), integrand.gaps.end()));
    const double usual_low = gap > 0.5 ? -5.5 : -7.2;
    const double low = gap > 20 ? std::sqrt(2 * gap) - 4 : usual_low;
    const double high =
        std::max(7.5 + 0.7 * std::sqrt(gap), 3 + std::sqrt(2 * gap / std::sqrt(1 - choice.own[0])));
    const Vector result =
        logit::integrate_peak(std::ref(integrand), count + 1, low, high, choice.fine);
    for (Index k = 0; k < count; ++k) {
      choice.d_utility[integrand.rivals[k]] = result[k + 1];
      choice.d_utility[choice.chosen] -= result[k + 1];
    }
    choice.d_own[0] = result[count + 1];
    return result[0];
  }

  void draw_row(const Vector& own, Random& random, Vector& errors) const override {
    const double rho = own[0];
    double shared = random.normal();
    for (double& error : errors) {
      if (structure_ == Structure::ar1)
        shared = rho * shared + std::sqrt(1 - rho * rho) * random.normal();
      const double x = structure_ == Structure::ar1
                           ? shared
                           : std::sqrt(rho) * shared + std::sqrt(1 - rho) * random.normal();
      error = -std::log(-normal::log_cdf(x));
    }
  }

 private:
  Structure structure_;
};

}  // namespace

std::shared_ptr<const systems::ErrorModel> copula_errors(Structure structure) {
  return std::make_shared<CopulaErrors>(structure);
}

}  // namespace covlab::copula
