#include "models/probit/errors.hpp"

#include "models/probit/latent.hpp"
#include "models/probit/start.hpp"
#include "models/probit/terms.hpp"

namespace covlab::probit {
namespace {

void correlate(const std::vector<CorrelatedGroup>& groups, const Vector& natural, Matrix& draws) {
  for (const CorrelatedGroup& group : groups) {
    const Matrix factor = cholesky_factor(group.correlation_at(natural)).value();
    draws(group.members, Eigen::all) = product(factor, draws(group.members, Eigen::all));
  }
}

class NormalErrors : public Errors {
 public:
  NormalErrors(Layout& layout, const Correlated& correlated)
      : layout_(layout), structure_(layout, correlated) {}

  [[nodiscard]] std::unique_ptr<Terms> terms(const Table& table,
                                             const std::vector<Observed>& observed,
                                             const LikelihoodOptions& options,
                                             std::size_t block) const override {
    return normal_terms(structure_, table, observed, options, block);
  }

  /// Each equation's error plus its loadings on the latent variables' residuals.
  [[nodiscard]] Matrix draw(const Vector& natural, const Table& covariates, const ErrorShape& shape,
                            Random& random) const override {
    const auto rows = static_cast<Index>(covariates.rows());
    const Matrix loadings = loadings_at(layout_, natural);
    // A column for each row, so that a row's draws lie together.
    Matrix errors(loadings.rows(), rows);
    Matrix latents(loadings.cols(), rows);
    for (Index row = 0; row < rows; ++row) {
      shape.draw(random, {errors.col(row).data(), static_cast<std::size_t>(errors.rows())});
      for (double& latent : latents.col(row)) latent = random.normal();
    }
    correlate(structure_.error_groups, natural, errors);
    correlate(structure_.latent_groups, natural, latents);
    const std::vector<int> segments = segments_of(layout_, covariates);
    for (Index e = 0; e < errors.rows(); ++e) {
      const std::vector<int>& sd = structure_.sd[e];
      for (Index row = 0; row < rows; ++row) {
        errors(e, row) *= sd.empty() ? 0 : natural[sd[std::max(0, segments[row])]];
      }
    }
    // Not product(), whose fused multiply-adds would make the draws depend on the processor.
    if (latents.rows() > 0) errors += loadings.lazyProduct(latents);
    return errors.transpose();
  }

  void start(const std::vector<Residuals>& residuals, Start& start) const override {
    start_covariance(structure_, residuals, start);
  }

  void require_identified(const std::vector<Observed>& observed,
                          const Table& table) const override {
    for (const CorrelatedGroup& group : structure_.error_groups) {
      for (int j = 0; j < group.size(); ++j) {
        for (int i = 0; i < j; ++i) {
          const Parameter& correlation = layout_.parameters[group.correlation[pair_index(i, j)]];
          if (correlation.fixed || are_seen_together(observed, group.members[i], group.members[j]))
            continue;
          reject(
              "{}: '{}' and '{}' are never seen together in {}, so {} is not identified. Hold it "
              "with \"fixed\", or leave the pair out of \"correlated\".",
              layout_.spec->place, group.names[i], group.names[j], table.source(),
              correlation.name);
        }
      }
    }
  }

  [[nodiscard]] Vector conventional(const Vector& natural) const override {
    return with_positive_first_loadings(structure_, natural);
  }
  [[nodiscard]] Names warnings() const override { return failed_conditions(structure_); }

 private:
  [[nodiscard]] bool are_seen_together(const std::vector<Observed>& observed, int a, int b) const {
    const auto used = [&](int e) -> const Mask& {
      return observed[layout_.equations[e].outcome].used[e - layout_.outcome_of(e).equation];
    };
    for (std::size_t row = 0; row < used(a).size(); ++row) {
      if (used(a)[row] != 0 && used(b)[row] != 0) return true;
    }
    return false;
  }

  const Layout& layout_;
  ErrorStructure structure_;
};

class NormalErrorModel : public ErrorModel {
 public:
  explicit NormalErrorModel(Correlated correlated) : correlated_(std::move(correlated)) {}

  [[nodiscard]] std::unique_ptr<const Errors> add_to(Layout& layout) const override {
    return std::make_unique<NormalErrors>(layout, correlated_);
  }

  /// A choice gets independent utilities with equal variances: constants cannot identify more.
  void make_independent(Spec& plain) const override {
    plain.errors = normal_errors(std::vector<CorrelatedPair>());
    for (const OutcomeSpec& outcome : plain.outcomes) {
      const auto error = [&](std::size_t k) {
        return outcome.name + "." + outcome.alternatives[k].name;
      };
      for (std::size_t j = 1; j < outcome.alternatives.size(); ++j) {
        plain.fixed.push_back({"sd(" + error(j) + ")", 1, plain.place});
        for (std::size_t i = 1; i < j; ++i)
          plain.fixed.push_back({fmt::format("corr({},{})", error(i), error(j)), 0.5, plain.place});
      }
    }
  }

  [[nodiscard]] std::vector<Offer> offers() const override {
    return {Offer::likelihood, Offer::pairwise_likelihood};
  }
  [[nodiscard]] std::string description() const override {
    return "a probit system, with jointly normal errors";
  }

 private:
  Correlated correlated_;
};

}  // namespace

std::shared_ptr<const ErrorModel> normal_errors(Correlated correlated) {
  return std::make_shared<NormalErrorModel>(std::move(correlated));
}

}  // namespace covlab::probit
