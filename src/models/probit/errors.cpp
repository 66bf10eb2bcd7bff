#include "models/probit/errors.hpp"

namespace covlab::probit {
namespace {

void correlate(const std::vector<CorrelatedGroup>& groups, const Vector& natural, Matrix& draws) {
  for (const CorrelatedGroup& group : groups) {
    const Matrix factor = cholesky_factor(group.correlation_at(natural)).value();
    draws(group.members, Eigen::all) = product(factor, draws(group.members, Eigen::all));
  }
}

bool are_seen_together(const Layout& layout, const std::vector<Observed>& observed, int a, int b) {
  const auto used = [&](int e) -> const Mask& {
    return observed[layout.equations[e].outcome].used[e - layout.outcome_of(e).equation];
  };
  for (std::size_t row = 0; row < used(a).size(); ++row) {
    if (used(a)[row] != 0 && used(b)[row] != 0) return true;
  }
  return false;
}

}  // namespace

Matrix NormalErrors::draw(const Vector& natural, const Table& covariates, const ErrorShape& shape,
                          Random& random) const {
  const auto rows = static_cast<Index>(covariates.rows());
  const Matrix loadings = loadings_at(layout, natural);
  // A column for each row, so that a row's draws lie together.
  Matrix errors(loadings.rows(), rows);
  Matrix latents(loadings.cols(), rows);
  for (Index row = 0; row < rows; ++row) {
    shape.draw(random, {errors.col(row).data(), static_cast<std::size_t>(errors.rows())});
    for (double& latent : latents.col(row)) latent = random.normal();
  }
  correlate(error_groups, natural, errors);
  correlate(latent_groups, natural, latents);
  const std::vector<int> segments = segments_of(layout, covariates);
  for (Index e = 0; e < errors.rows(); ++e) {
    for (Index row = 0; row < rows; ++row) {
      errors(e, row) *= sd[e].empty() ? 0 : natural[sd[e][std::max(0, segments[row])]];
    }
  }
  // Not product(), whose fused multiply-adds would make the draws depend on the processor.
  if (latents.rows() > 0) errors += loadings.lazyProduct(latents);
  return errors.transpose();
}

void NormalErrors::require_identified(const std::vector<Observed>& observed,
                                      const Table& table) const {
  for (const CorrelatedGroup& group : error_groups) {
    for (int j = 0; j < group.size(); ++j) {
      for (int i = 0; i < j; ++i) {
        const Parameter& correlation = layout.parameters[group.correlation[pair_index(i, j)]];
        if (correlation.fixed ||
            are_seen_together(layout, observed, group.members[i], group.members[j]))
          continue;
        reject(
            "{}: '{}' and '{}' are never seen together in {}, so {} is not identified. Hold it "
            "with \"fixed\", or leave the pair out of \"correlated\".",
            layout.spec->place, group.names[i], group.names[j], table.source(), correlation.name);
      }
    }
  }
}

}  // namespace covlab::probit
