#include "models/probit/terms.hpp"

#include "models/probit/layers.hpp"

namespace covlab::probit {
namespace {

class NormalTerms : public Terms {
 public:
  NormalTerms(const ErrorStructure& structure, std::vector<Layer> layers)
      : structure_(structure), layers_(std::move(layers)) {}

  bool add(const Vector& natural, const Limits& limits, BlockRule& rule, Contributions& sums,
           const EndOfLayer& end_of_layer) const override {
    const std::vector<SystemCovariance> covariances = covariances_at(natural);
    std::vector<int> parameters;
    for (const Layer& layer : layers_) {
      parameters.clear();
      for (const Term& term : layer.terms) {
        if (!term.add(covariances, limits, rule, sums, parameters)) return false;
      }
      end_of_layer(layer.outcomes, parameters);
    }
    return true;
  }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural, const Linearisation& equations,
                                              const Vector& weights) const override {
    const std::vector<SystemCovariance> covariances = covariances_at(natural);
    const Index size = natural.size();
    HessianSums sums{
        .hessian = Matrix::Zero(size, size),
        .by_covariance = std::vector<Matrix>(covariances.size(), 0 * covariances[0].matrix())};
    for (const Layer& layer : layers_) {
      for (const Term& term : layer.terms) {
        if (!term.add_hessian(covariances, equations, weights, sums)) return {};
      }
    }
    // The covariance's own curvature in the parameters.
    for (int s = 0; s < std::ssize(covariances); ++s) {
      const Vector here = covariances[s].gradient(sums.by_covariance[s], size);
      for (const int p : sums.parameters) {
        const double step = small_step(natural[p]);
        const SystemCovariance beside(structure_, natural + step * Vector::Unit(size, p), s);
        sums.hessian.col(p) += (beside.gradient(sums.by_covariance[s], size) - here) / step;
      }
    }
    return std::move(sums.hessian);
  }

  [[nodiscard]] std::set<normal::Integration> integration() const override {
    std::set<normal::Integration> methods;
    for (const Layer& layer : layers_) {
      for (const Term& term : layer.terms) methods.insert(term.integration());
    }
    return methods;
  }

 private:
  [[nodiscard]] std::vector<SystemCovariance> covariances_at(const Vector& natural) const {
    std::vector<SystemCovariance> covariances;
    for (int s = 0; s < structure_.layout.segment_count(); ++s)
      covariances.emplace_back(structure_, natural, s);
    return covariances;
  }

  const ErrorStructure& structure_;
  std::vector<Layer> layers_;
};

}  // namespace

std::unique_ptr<Terms> normal_terms(const ErrorStructure& structure, const Table& table,
                                    const std::vector<Observed>& observed,
                                    const LikelihoodOptions& options, std::size_t block) {
  return std::make_unique<NormalTerms>(
      structure, make_layers(structure.layout, table, observed, options, block));
}

}  // namespace covlab::probit
