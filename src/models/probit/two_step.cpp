// Starts from several outcomes together.
//
// A continuous outcome that another selects or explains gets two-step estimates (Heckman 1979): it
// is regressed on its own columns and on u, the mean of the other's error given what is seen of it.
// With c the coefficient of u and r the residuals,
//
//   σ² = mean r² + c²(1 - mean variance of that error given what is seen)        ρ = c/σ
//
// Where the other outcome is continuous too, u is its residual, and this is two-stage least
// squares. Two continuous outcomes then start at the correlation of their residuals.
#include "models/probit/errors.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "normal/scalar.hpp"

namespace covlab::probit {
namespace {

constexpr int first_step_iterations = 6;
// The two-step ρ can pass 1. It is kept within this.
constexpr double largest_two_step = 0.9;
// Correlations that make no positive definite matrix are shrunk by this until they do.
constexpr double shrinkage = 0.8;
constexpr double least_eigenvalue = 1e-10;
constexpr double least_share = 0.01;  // of the way to the estimated correlations
constexpr double least_gain = 0.01;   // in log-likelihood, that is worth another step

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
  struct Error {
    Vector mean, variance;  // given what is seen, and in its own standard deviations
  };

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

  /// Newton's method on one discrete outcome by itself, for as long as it gains.
  void fit_alone(int o) {
    std::vector<int> open = layout_.parameters_of(layout_.outcomes[o]);
    std::erase_if(open, [&](int p) { return start_.given[p].has_value(); });
    const std::shared_ptr<const Layout> unowned(std::shared_ptr<const Layout>(), &layout_);
    const auto likelihood = pooled_likelihood(unowned, sample_.table(), sample_.units(), {o}, {});
    Evaluation here = likelihood->evaluate(start_.values, Want::gradient, {});
    for (int iteration = 0; iteration < first_step_iterations; ++iteration) {
      const std::optional<Matrix> hessian = likelihood->hessian(start_.values, {});
      if (!hessian || !std::isfinite(here.value)) return;
      Vector moved = start_.values;
      moved(open) += product(whiten(-submatrix(*hessian, open)).inverse(), here.gradient(open));
      const Evaluation next = likelihood->evaluate(moved, Want::gradient, {});
      if (!(next.value > here.value + least_gain)) return;
      start_.values = moved;
      here = next;
    }
  }

  [[nodiscard]] Error error_of(int e) {
    const int o = layout_.equations[e].outcome;
    if (!is_exact(layout_.outcomes[o]) && fitted_.insert(o).second) fit_alone(o);
    EquationValues values;
    const Equations equations(layout_, sample_.table(), {o});
    const auto rows = static_cast<Index>(sample_.table().rows());
    Error error{Vector::Zero(rows), Vector::Ones(rows)};
    if (!equations.evaluate(start_.values, values)) return error;
    const double sd = start_.values[errors_.sd[e][0]];
    for (const std::size_t position : marked(observed_[o].seen)) {
      const auto row = static_cast<Index>(position);
      const double lower = (values.limits.lower(row, e) - values.limits.mean(row, e)) / sd;
      const double upper = (values.limits.upper(row, e) - values.limits.mean(row, e)) / sd;
      const normal::Truncated given =
          lower < upper ? normal::truncated(lower, upper) : normal::Truncated{0, lower, 0};
      error.mean[row] = given.mean;
      error.variance[row] = given.variance;
    }
    return error;
  }

  void correct_for_parents(const CorrelatedGroup& group, int j, Correlations& found) {
    const int e = group.members[j];
    const std::vector<int> parents = layout_.spec->parents(layout_.equations[e].outcome);
    std::vector<int> correlations;
    std::vector<Error> errors;
    for (int i = 0; i < group.size(); ++i) {
      const int other = group.members[i];
      if (!contains(parents, layout_.equations[other].outcome) || !is_plain(other) ||
          start_.given[group.correlation[pair_index(i, j)]])
        continue;
      correlations.push_back(group.correlation[pair_index(i, j)]);
      errors.push_back(error_of(other));
    }
    if (errors.empty()) return;
    const Jacobian own = *mean_of(e).jacobian;
    const Index count = own.values.cols();
    Matrix columns(own.values.rows(), count + std::ssize(errors));
    for (Index k = 0; k < count; ++k)
      columns.col(k) = own.values.col(k) * (start_.given[own.parameters[k]] ? 0 : 1);
    for (Index k = count; k < columns.cols(); ++k) columns.col(k) = errors[k - count].mean;
    Vector weights = weights_where_seen(sample_, observed_of(e));
    weights /= weights.sum();
    const Vector response = residuals_of(e);
    const Vector slopes = product(whiten(outer_product(columns, weights)).inverse(),
                                  cross_product(columns, weights, response));
    double variance = weights.dot((response - product(columns, slopes)).cwiseAbs2());
    for (Index k = count; k < slopes.size(); ++k)
      variance += slopes[k] * slopes[k] * (1 - weights.dot(errors[k - count].variance));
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
