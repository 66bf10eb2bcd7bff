#include "estimation/bayes/posterior.hpp"

#include "estimation/ml/search/multistart.hpp"

namespace covlab::bayes {
namespace {

/// The block's start has no correlations but those that are held, if that can be.
void start_block(const Mixture& mixture, const Block& block, Vector& natural) {
  std::vector<Fixed> held;
  for (const int p : block.correlation) held.push_back(mixture.parameters[p].fixed);
  const Vector sd = natural(block.sd);
  const Matrix correlation =
      complete_correlation(held, Matrix::Identity(sd.size(), sd.size())).value();
  mixture.set(block, sd.asDiagonal() * correlation * sd.asDiagonal(), natural);
}

}  // namespace

Posterior::Posterior(const Model& model, const Table& data) : hierarchy_(model.hierarchy(data)) {
  const Problem& problem = hierarchy_.pooled;
  problem.require_identified(problem);
  Counts counts;
  pooled_ = rough_estimates(problem, OptimizerOptions().max_iterations, counts);
  const Evaluation there = problem.likelihood->evaluate(pooled_, Want::opg, {});
  require_finite_start(there.value);
  information_ = there.opg;
  measure_scales();
}

void Posterior::measure_scales() {
  const Vector linear_ranges = hierarchy_.linear_ranges(rows().table(), pooled_);
  const std::vector<int> free = stated().free_of(first_integers(static_cast<int>(pooled_.size())));
  Vector errors = Vector::Zero(pooled_.size());
  errors(free) = whiten(submatrix(information_, free)).inverse().diagonal().cwiseSqrt();
  scales_.unit = scales_.reach = pooled_;
  for (Index k = 0; k < pooled_.size(); ++k) {
    const double unit =
        std::fmin(std::sqrt(rows().observations() / information_(k, k)), linear_ranges[k]);
    scales_.unit[k] = std::isfinite(unit) && unit > 0 ? unit : 1;
    scales_.reach[k] =
        std::max({scales_.unit[k], std::abs(pooled_[k]), std::fmin(errors[k], linear_ranges[k])});
  }
  const auto& classes = hierarchy_.stated.classes;
  scales_.members = classes ? classes->design(rows().table().select(rows().first_rows_of_people()))
                            : Matrix(rows().people_count(), 0);
}

std::vector<int> Posterior::everyone() const {
  return first_integers(static_cast<int>(rows().people_count()));
}

Panel Posterior::panel(const std::vector<int>& people) const {
  return hierarchy_.panel(rows(), people);
}

Mixture Posterior::stated() const { return {hierarchy_.stated, static_cast<int>(pooled_.size())}; }

Mixture Posterior::patterned(const std::optional<Pattern>& pattern) const {
  return {hierarchy_.patterned(pattern), static_cast<int>(pooled_.size())};
}

Matrix Posterior::members(const Panel& panel) const {
  Matrix all = Matrix::Zero(std::ssize(panel.groups) * group_size, scales_.members.cols());
  for (Index k = 0; k < all.cols(); ++k) {
    for (Index n = 0; n < std::ssize(panel.ids); ++n) all(n, k) = scales_.members(panel.ids[n], k);
  }
  return all;
}

ChainSetup Posterior::setup(const Panel& panel, const Mixture& mixture, const Prior& prior,
                            const SamplerOptions& options) const {
  const double share =
      static_cast<double>(panel.ids.size()) / static_cast<double>(rows().people_count());
  return {panel, mixture, prior, options, members(panel), share * information_, scales_.unit};
}

std::function<Vector(const Vector&)> Posterior::log_likelihoods(int draws) const {
  const MixingOptions mixing{.method = MixingOptions::Method::importance, .draws = draws};
  return [likelihood =
              hierarchy_.bind(rows().table(), {.mixing = mixing, .recentres = false}).likelihood,
          count = rows().people_count()](const Vector& natural) -> Vector {
    const Vector values = likelihood->evaluate(natural, Want::values, {}).unit_values;
    return values.size() > 0 ? values : Vector::Constant(static_cast<Index>(count), missing);
  };
}

Vector Posterior::dispersed_start(const Mixture& mixture, Random& stream) const {
  Vector natural = Vector::Zero(mixture.parameters.size());
  for (int c = 0; c < mixture.class_count(); ++c) {
    for (int k = 0; k < mixture.coefficients; ++k) {
      const bool is_split = mixture.classes && contains(mixture.classes->split(), k);
      const double jitter = is_split ? 0.3 : (contains(mixture.between, k) ? 0.1 : 0);
      natural[mixture.position(c, k)] = pooled_[k] + jitter * scales_.unit[k] * stream.normal();
    }
  }
  for (const Block& block : mixture.blocks) {
    for (int i = 0; i < block.size(); ++i)
      natural[block.sd[i]] = 0.3 * scales_.unit[block.members[i]] * std::exp(0.4 * stream.normal());
    start_block(mixture, block, natural);
  }
  natural = mixture.with_fixed(natural);
  if (const std::vector<int> free = mixture.free_membership();
      !free.empty() && !mixture.has_regressors()) {
    const double left = 1 - Vector(natural(mixture.classes->membership())).sum();
    natural(free).setConstant(left / static_cast<double>(free.size()));
  }
  return natural;
}

Sampled Posterior::sample(const Panel& panel, const Mixture& mixture, const SamplerOptions& options,
                          std::uint64_t key, const std::optional<Vector>& start) const {
  const Prior own_prior = prior(options.prior, mixture);
  const ChainSetup common = setup(panel, mixture, own_prior, options);
  std::vector<std::unique_ptr<Chain>> chains;
  for (int c = 0; c < options.chains; ++c) {
    Random stream(fmt::format("{}/start/{}", key, c));
    chains.push_back((options.is_hamiltonian ? hamiltonian_chain_of_people : gibbs_chain)(
        common, start ? mixture.with_fixed(*start) : dispersed_start(mixture, stream),
        fmt::format("{}/chain/{}", key, c)));
  }
  return run_chains(common, chains);
}

}  // namespace covlab::bayes
