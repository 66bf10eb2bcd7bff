#include "models/probit/errors.hpp"

#include "models/probit/layers.hpp"
#include "models/system/latent.hpp"

namespace covlab::probit {
namespace {

class NormalTerms : public Terms {
 public:
  NormalTerms(const Layout& layout, std::vector<Layer> layers)
      : layout_(layout), layers_(std::move(layers)) {}

  bool add(const Vector& natural, const Limits& limits, Pass pass, Tally& tally,
           const EndOfLayer& end_of_layer) override {
    const std::vector<SystemCovariance> covariances = covariances_at(natural);
    std::vector<int> parameters;
    for (Layer& layer : layers_) {
      parameters.clear();
      for (Term& term : layer.terms) {
        if (!term.add(covariances, limits, pass, tally)) return false;
        parameters.insert(parameters.end(), term.parameters().begin(), term.parameters().end());
      }
      end_of_layer(layer.outcomes, parameters);
    }
    return true;
  }

  std::optional<Matrix> hessian(const Vector& natural, const Curving& curving) override {
    const std::vector<SystemCovariance> covariances = covariances_at(natural);
    const Index size = natural.size();
    Matrix result = Matrix::Zero(size, size);
    std::vector<Matrix> by_covariance(covariances.size(), 0 * covariances[0].matrix());
    std::set<int> involved;
    for (Layer& layer : layers_) {
      for (Term& term : layer.terms) {
        if (!term.add_hessian(covariances, curving, by_covariance, result)) return {};
        involved.insert(term.parameters().begin(), term.parameters().end());
      }
    }
    // The covariance's own curvature in the parameters.
    for (int s = 0; s < layout_.segment_count(); ++s) {
      const Vector here = covariances[s].gradient(by_covariance[s], size);
      for (const int p : involved) {
        const double step = small_step(natural[p]);
        const SystemCovariance beside(layout_, natural + step * Vector::Unit(size, p), s);
        result.col(p) += (beside.gradient(by_covariance[s], size) - here) / step;
      }
    }
    return result;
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
    covariances.reserve(layout_.segment_count());
    for (int s = 0; s < layout_.segment_count(); ++s) covariances.emplace_back(layout_, natural, s);
    return covariances;
  }

  const Layout& layout_;
  std::vector<Layer> layers_;
};

class NormalErrors : public ErrorModel {
 public:
  [[nodiscard]] bool is_normal() const override { return true; }
  [[nodiscard]] std::shared_ptr<const ErrorModel> independent() const override {
    return normal_errors();
  }
  [[nodiscard]] std::string description() const override {
    return "a probit system, with jointly normal errors";
  }

  [[nodiscard]] std::unique_ptr<Terms> terms(const Layout& layout, const Table& table,
                                             const std::vector<Observed>& observed,
                                             const LikelihoodOptions& options,
                                             std::size_t block) const override {
    return std::make_unique<NormalTerms>(layout,
                                         make_layers(layout, table, observed, options, block));
  }

  /// Each equation's error plus its loadings on the latent variables' residuals.
  [[nodiscard]] Matrix draw(const Layout& layout, const Vector& natural, const Table& covariates,
                            const ErrorShape& shape, Random& random) const override {
    const auto rows = static_cast<Index>(covariates.rows());
    const Matrix loadings = loadings_at(layout, natural);
    // A column for each row, so that a row's draws lie together.
    Matrix errors(loadings.rows(), rows);
    Matrix latents(loadings.cols(), rows);
    for (Index row = 0; row < rows; ++row) {
      shape.draw(random, {errors.col(row).data(), static_cast<std::size_t>(errors.rows())});
      for (double& latent : latents.col(row)) latent = random.normal();
    }
    for (const Group& group : layout.groups) {
      const int size = static_cast<int>(group.members.size());
      const Matrix factor =
          cholesky_factor(correlation_matrix(natural(group.correlation), size)).value();
      Matrix& draws = group.latent ? latents : errors;
      draws(group.members, Eigen::all) = product(factor, draws(group.members, Eigen::all));
    }
    const std::vector<int> segments = segments_of(layout, covariates);
    for (Index e = 0; e < errors.rows(); ++e) {
      const std::vector<int>& scale = layout.equations[e].scale;
      for (Index row = 0; row < rows; ++row) {
        errors(e, row) *= scale.empty() ? 0 : natural[scale[std::max(0, segments[row])]];
      }
    }
    // Not product(), whose fused multiply-adds would make the draws depend on the processor.
    if (latents.rows() > 0) errors += loadings.lazyProduct(latents);
    return errors.transpose();
  }
};

}  // namespace

std::shared_ptr<const ErrorModel> normal_errors() { return std::make_shared<NormalErrors>(); }

}  // namespace covlab::probit
