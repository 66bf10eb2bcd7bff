// The sum of the terms in one block of rows.
#include "models/probit/layers.hpp"

namespace covlab::probit {
namespace {

class NormalTerms : public Terms {
 public:
  NormalTerms(const NormalErrors& errors, std::vector<Arrangement> arrangements,
              std::vector<Layer> layers)
      : errors_(errors), arrangements_(std::move(arrangements)), layers_(std::move(layers)) {}

  bool add(const Vector& natural, const Limits& limits, BlockRule& rule, Contributions& sums,
           const EndOfLayer& end_of_layer) const override {
    const std::vector<SystemCovariance> covariances = covariances_at(natural);
    std::vector<int> parameters;
    for (const Layer& layer : layers_) {
      parameters.clear();
      for (const Term& term : layer.terms) {
        if (!term.add(natural, covariances, limits, rule, sums, parameters)) return false;
      }
      end_of_layer(layer.outcomes, parameters);
    }
    return true;
  }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural, const Linearisation& equations,
                                              const Vector& weights, Effort effort) const override {
    const std::vector<SystemCovariance> covariances = covariances_at(natural);
    const Index size = natural.size();
    HessianSums sums{
        .hessian = Matrix::Zero(size, size),
        .by_covariance = std::vector<Matrix>(covariances.size(), 0 * covariances[0].matrix())};
    for (const Layer& layer : layers_) {
      for (const Term& term : layer.terms) {
        if (!term.add_hessian(covariances, equations, weights, effort, sums)) return {};
      }
    }
    // The covariance's own curvature in the parameters.
    for (int s = 0; s < std::ssize(covariances); ++s) {
      const Vector here = covariances[s].gradient(sums.by_covariance[s], size);
      for (const int p : sums.parameters) {
        const double step =
            small_step(natural[p], errors_.layout.parameters[p].is_positive() ? 0 : 1);
        const SystemCovariance beside(errors_, natural + step * Vector::Unit(size, p), s);
        sums.hessian.col(p) += (beside.gradient(sums.by_covariance[s], size) - here) / step;
      }
    }
    return std::move(sums.hessian);
  }

  [[nodiscard]] bool has_hessian() const override {
    return std::all_of(layers_.begin(), layers_.end(), [](const Layer& layer) {
      return std::all_of(layer.terms.begin(), layer.terms.end(), std::mem_fn(&Term::has_hessian));
    });
  }

  [[nodiscard]] std::set<normal::Integration> integration() const override {
    std::set<normal::Integration> methods;
    for (const Layer& layer : layers_) {
      for (const Term& term : layer.terms) methods.insert(term.integration());
    }
    return methods;
  }

  [[nodiscard]] bool has_early_rule() const override {
    return std::ranges::any_of(layers_, [](const Layer& layer) {
      return std::ranges::any_of(layer.terms,
                                 [](const Term& term) { return term.dimensions() > 2; });
    });
  }

 private:
  [[nodiscard]] std::vector<SystemCovariance> covariances_at(const Vector& natural) const {
    std::vector<SystemCovariance> covariances;
    for (int s = 0; s < errors_.layout.segment_count(); ++s)
      covariances.emplace_back(errors_, natural, s);
    if (arrangements_.empty()) return covariances;
    std::vector<SystemCovariance> stacked;
    for (const Arrangement& one : arrangements_)
      stacked.emplace_back(errors_, natural, covariances, one);
    return stacked;
  }

  const NormalErrors& errors_;
  std::vector<Arrangement> arrangements_;  // none where rows stand alone
  std::vector<Layer> layers_;
};

}  // namespace

std::unique_ptr<Terms> NormalErrors::terms(const Equations& equations,
                                           const LikelihoodOptions& options,
                                           std::size_t block) const {
  return std::make_unique<NormalTerms>(
      *this,
      equations.variation().width > 1 ? equations.arrangements() : std::vector<Arrangement>(),
      make_layers(*this, equations, options, block));
}

}  // namespace covlab::probit
