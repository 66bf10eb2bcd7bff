// Section 1.7.7 of Poddar (Bhat 1995). With θ the scales and v the chosen alternative's own error:
//
//   P_j = ∫ exp(-v - e^-v - Σ_k e^(-t_k)) dv        t_k = (V_j - V_k + θ_j v)/θ_k
#include "models/logit/choice.hpp"
#include "models/logit/errors.hpp"
#include "models/logit/peak.hpp"

namespace covlab::logit {
namespace {

// A rival whose scale is this much smaller puts so steep an edge on the integrand that the points
// are spaced by the logarithm of their distance from it.
constexpr double steep = 0.2;

class Heteroscedastic : public GumbelErrors {
 public:
  explicit Heteroscedastic(Names alternatives) : alternatives_(std::move(alternatives)) {}

  [[nodiscard]] std::string description() const override {
    return "a heteroscedastic extreme value model";
  }

  void add_parameters(ParameterSet& parameters) const override {
    for (const std::string& name : alternatives_) {
      const bool is_free = name != alternatives_.front();
      parameters.add({.name = "scale(" + name + ")",
                      .kind = Parameter::Kind::ratio,
                      .neutral = 1,
                      .fixed = is_free ? Fixed() : 1.0,
                      .listed = is_free});
    }
  }

  [[nodiscard]] double log_probability(Choice& choice) const override {
    const Index size = choice.utility.size();
    const int j = choice.chosen;
    const Vector& scale = choice.own;
    // Below `low` some e^(-t) passes 30, and above the peak the integrand falls as e^-v.
    double low = -infinity;
    double peak = 0;
    double narrowest = 1;
    for (const int k : choice.available) {
      const double even = (choice.utility[k] - choice.utility[j]) / scale[j];
      low = std::max(
          low, even - (3.5 + std::max(0.0, std::log(scale[k] / scale[j]))) * scale[k] / scale[j]);
      peak = std::max(peak, even);
      narrowest = std::min(narrowest, scale[k] / scale[j]);
    }
    const bool in_logs = narrowest < steep;
    const double edge = low - narrowest;
    const auto integrand = [&](const double* points, Matrix& rows) {
      rows.setZero();
      for (Index n = 0; n < peak_batch; ++n) {
        const double v = in_logs ? edge + std::exp(points[n]) : points[n];
        rows(n, 0) = in_logs ? points[n] - v : -v;
        for (const int k : choice.available) {
          const double t = (choice.utility[j] - choice.utility[k] + scale[j] * v) / scale[k];
          const double hazard = std::exp(std::min(-t, 500.0));
          const double slope = hazard / scale[k];
          rows(n, 0) -= hazard;
          rows(n, 1 + j) += slope;
          rows(n, 1 + k) -= slope;
          rows(n, 1 + size + j) += slope * v;
          rows(n, 1 + size + k) -= slope * t;
        }
      }
    };
    const double high = peak + 27;
    const Vector result = in_logs ? integrate_peak(integrand, 2 * size, std::log(low - edge),
                                                   std::log(high - edge), choice.fine)
                                  : integrate_peak(integrand, 2 * size, low, high, choice.fine);
    choice.d_utility = result.segment(1, size);
    choice.d_own = result.tail(size);
    return result[0];
  }

  void draw_row(const Vector& own, Random& random, Vector& errors) const override {
    for (Index j = 0; j < errors.size(); ++j) errors[j] = own[j] * draw_gumbel(random);
  }

 private:
  Names alternatives_;
};

}  // namespace

SharedErrors heteroscedastic_errors(const Names& alternatives) {
  return std::make_shared<Heteroscedastic>(alternatives);
}

}  // namespace covlab::logit
