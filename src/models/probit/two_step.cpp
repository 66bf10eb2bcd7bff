// Starts from several outcomes together. A continuous outcome that others select or explain gets
// Heckman's two-step estimates, and two continuous outcomes start at the correlation of their
// residuals.
#include "models/common/start_search.hpp"
#include "models/probit/errors.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::probit {
namespace {

// The two-step ρ can pass 1. It is kept within this.
constexpr double largest_two_step = 0.9;
// Correlations that make no positive definite matrix are shrunk by this until they do.
constexpr double shrinkage = 0.8;
constexpr double least_eigenvalue = 1e-10;
constexpr double least_share = 0.01;  // of the way to the estimated correlations

using Correlations = std::map<int, double>;  // by parameter

bool is_exact(const Outcome& outcome) { return outcome.type->traits().is_exact; }

class Refinement {
 public:
  Refinement(const NormalErrors& errors, const Sample& sample,
             const std::vector<Observed>& observed, Start& start)
      : errors_(errors),
        layout_(errors.layout),
        sample_(sample),
        observed_(observed),
        start_(start) {}

  void refine(const CorrelatedGroup& group) {
    Correlations found;
    std::vector<int> exact;
    for (int j = 0; j < group.size(); ++j) {
      if (is_plain(group.members[j]) && is_exact(layout_.outcome_of(group.members[j])))
        exact.push_back(j);
    }
    for (const int j : exact) correct_for_parents(group, j, found);
    if (exact.size() > 1) correlate_residuals(group, exact, found);
    Vector moved = start_.values;
    for (double share = 1; !found.empty() && share > least_share; share *= shrinkage) {
      for (const auto& [p, value] : found) moved[p] = std::lerp(start_.values[p], value, share);
      if (!(smallest_eigenvalue(group.correlation_at(moved)) > least_eigenvalue)) continue;
      start_.values = moved;
      return;
    }
  }

 private:
  /// Whether the equation is one latent value with its own error alone.
  [[nodiscard]] bool is_plain(int e) const {
    const Outcome& outcome = layout_.outcome_of(e);
    for (int z = 0; z < std::ssize(layout_.spec->latents); ++z) {
      if (loads(layout_, e, z)) return false;
    }
    return !outcome.is_choice() && !outcome.type->traits().formula_sets_limits;
  }

  [[nodiscard]] const Observed& observed_of(int e) const {
    return observed_[layout_.equations[e].outcome];
  }

  [[nodiscard]] Predicted mean_of(int e) const {
    return Predictor(layout_.equations[e].mean, sample_.table(), observed_of(e).seen)
        .at(start_.values);
  }

  [[nodiscard]] Vector residuals_of(int e) const {
    const Vector weights = weights_where_seen(sample_, observed_of(e));
    return (weights.array() > 0).select(to_vector(observed_of(e).lower) - mean_of(e).value, 0);
  }

  /// The first step, for equation e: its error in these rows, given what is seen of it.
  [[nodiscard]] std::optional<Control> control_from(int e, const std::vector<int>& rows) {
    const int o = layout_.equations[e].outcome;
    if (!is_exact(layout_.outcomes[o]) && fitted_.insert(o).second) {
      const std::shared_ptr<const Layout> unowned(std::shared_ptr<const Layout>(), &layout_);
      improve(*pooled_likelihood(unowned, sample_.table(), sample_.units(), {o}, {}), sample_,
              layout_.parameters, layout_.parameters_of(layout_.outcomes[o]), start_);
    }
    const double sd = start_.values[errors_.sd[e][0]];
    const auto limits = error_limits(layout_, sample_.table(), o, start_.values, sd, false);
    return limits ? std::optional(control_of(*limits, rows)) : std::nullopt;
  }

  void correct_for_parents(const CorrelatedGroup& group, int j, Correlations& found) {
    const int e = group.members[j];
    const std::vector<int> parents = layout_.spec->parents(layout_.equations[e].outcome);
    std::vector<int> correlations;
    std::vector<Control> controls;
    const std::vector<std::size_t> seen = marked(observed_of(e).seen);
    const std::vector<int> rows(seen.begin(), seen.end());
    for (int i = 0; i < group.size(); ++i) {
      const int other = group.members[i];
      if (!contains(parents, layout_.equations[other].outcome) || !is_plain(other) ||
          start_.given[group.correlation[pair_index(i, j)]])
        continue;
      const std::optional<Control> control = control_from(other, rows);
      if (!control) return;
      correlations.push_back(group.correlation[pair_index(i, j)]);
      controls.push_back(*control);
    }
    if (controls.empty()) return;
    const Jacobian own = *mean_of(e).jacobian;
    const Index count = own.values.cols();
    Matrix columns(rows.size(), count + std::ssize(controls));
    Matrix explained(rows.size(), controls.size());
    for (Index k = 0; k < count; ++k)
      columns.col(k) = own.values(rows, k) * (start_.given[own.parameters[k]] ? 0 : 1);
    for (Index k = 0; k < explained.cols(); ++k) {
      columns.col(count + k) = controls[k].mean;
      explained.col(k) = 1 - controls[k].variance.array();
    }
    const Vector weights = to_vector(sample_.weights())(rows);
    const Vector response = residuals_of(e)(rows);
    const Vector slopes = product(whiten(outer_product(columns, weights)).inverse(),
                                  cross_product(columns, weights, response));
    const double variance = corrected_variance(response - product(columns, slopes), weights,
                                               slopes.tail(explained.cols()), explained);
    if (!(variance > 0 && variance < infinity)) return;
    start_.values(own.parameters) += slopes.head(count);
    for (const int p : errors_.sd[e]) start_.suggest(p, std::sqrt(variance));
    for (Index k = count; k < slopes.size(); ++k) {
      found[correlations[k - count]] =
          std::clamp(slopes[k] / std::sqrt(variance), -largest_two_step, largest_two_step);
    }
  }

  /// Each pair's, over the rows that have both.
  void correlate_residuals(const CorrelatedGroup& group, const std::vector<int>& exact,
                           Correlations& found) const {
    Matrix residuals(sample_.table().rows(), exact.size());
    for (Index k = 0; k < residuals.cols(); ++k)
      residuals.col(k) = residuals_of(group.members[exact[k]]);
    const Vector weights = to_vector(sample_.weights());
    const Matrix products = outer_product(residuals, weights);
    const Matrix squares =
        cross_product(residuals.cwiseAbs2(), weights, (residuals.array() != 0).cast<double>());
    for (Index b = 0; b < residuals.cols(); ++b) {
      for (Index a = 0; a < b; ++a) {
        const int p = group.correlation[pair_index(exact[a], exact[b])];
        const double value = products(a, b) / std::sqrt(squares(a, b) * squares(b, a));
        if (!start_.given[p] && std::isfinite(value)) found[p] = value;
      }
    }
  }

  const NormalErrors& errors_;
  const Layout& layout_;
  const Sample& sample_;
  const std::vector<Observed>& observed_;
  Start& start_;
  std::set<int> fitted_;  // the outcomes whose first step is done
};

}  // namespace

void NormalErrors::refine(const Sample& sample, const std::vector<Observed>& observed,
                          Start& start) const {
  Refinement refinement(*this, sample, observed, start);
  for (const CorrelatedGroup& group : error_groups) refinement.refine(group);
}

}  // namespace covlab::probit
