#include "estimation/least_squares/equations.hpp"

#include "estimation/delta_method.hpp"
#include "estimation/least_squares/leverage.hpp"
#include "estimation/least_squares/projection.hpp"
#include "estimation/listing.hpp"
#include "estimation/solution.hpp"
#include "sample/sampling_design.hpp"

namespace covlab::regression {

Equations::Equations(const Problem& problem)
    : problem_(problem),
      terms_(problem.sample.table().rows(), 0),
      natural_(problem.start),
      df_(Vector::Constant(natural_.size(), missing)),
      influence_(natural_.size(), 0) {}

Matrix Equations::add(const std::vector<int>& rows, const Matrix& terms, const Matrix& variance,
                      bool is_first_step) {
  groups_.push_back({terms_.cols(), variance, is_first_step});
  Matrix padded = Matrix::Zero(terms_.rows(), terms.cols());
  padded(rows, Eigen::indexing::all) = terms;
  terms_ = beside(terms_, padded);
  influence_ = beside(influence_, Matrix::Zero(influence_.rows(), terms.cols()));
  return Matrix::Identity(terms_.cols(), terms_.cols()).bottomRows(terms.cols());
}

void Equations::set(int parameter, double value, const Matrix& influence, double df) {
  for (int p = 0; p < natural_.size(); ++p) {
    if (p != parameter && problem_.parameters.leader(p) != parameter) continue;
    natural_[p] = value;
    df_[p] = df;
    estimated_.push_back(p);
    if (influence.size() == 0) {
      without_errors_.push_back(p);
    } else {
      influence_.row(p) = influence;
    }
  }
}

Matrix Equations::variance_of_sums(Variance kind) const {
  const Sample& sample = problem_.sample;
  if (adjusts_for_leverage(kind)) return leverage_groups(sample, kind).variance(terms_);
  if (kind == Variance::cluster || !sample.options().sampling_weight.empty())
    return SamplingDesign(sample).variance_of_total(terms_);
  Matrix variance = outer_product(terms_, to_vector(sample.weights()));
  if (kind != Variance::by_model) return variance;
  for (const auto& [first, own, is_first_step] : groups_) {
    if (is_first_step) {
      variance.middleRows(first, own.rows()).setZero();
      variance.middleCols(first, own.rows()).setZero();
    }
    variance.block(first, first, own.rows(), own.rows()) = own;
  }
  return variance;
}

ParameterErrors Equations::errors(Variance kind) const {
  ParameterErrors known{.sample = &problem_.sample,
                        .is_clustered = is_clustered(problem_.sample, kind),
                        .influence = [this] { return product(terms_, influence_.transpose()); }};
  if (kind == Variance::none) return known;
  known.variance = congruent(variance_of_sums(kind), influence_.transpose());
  withhold_errors(without_errors_, known.variance);
  return known;
}

Matrix Equations::influence_on(const Fit& fit) const {
  return covlab::influence_on(fit, problem_.estimands, natural_, errors(Variance::none));
}

void Equations::report(const Options& options, bool detailed, Fit& fit) const {
  const Estimands& estimands = problem_.estimands;
  const auto [linear, variance] = delta_method(estimands, natural_, errors(options.variance));
  const std::vector<Parameter> quantities = estimands.quantities();
  std::vector<int> listed;
  for (int q = 0; q < std::ssize(quantities); ++q) {
    Estimate estimate = estimate_of(quantities[q], linear.values[q]);
    bool is_known = quantities[q].listed;
    for (int p = 0; p < natural_.size() && !estimate.fixed; ++p) {
      if (linear.slopes(q, p) == 0 || problem_.parameters[p].fixed) continue;
      is_known = is_known && contains(estimated_, p);
      estimate.df = std::fmin(estimate.df, df_[p]);
    }
    if (!is_known) continue;
    if (!estimate.fixed && variance.size() > 0) estimate.se = std::sqrt(variance(q, q));
    fit.parameters.push_back(estimate);
    listed.push_back(q);
  }
  for (const std::string& remark : remarks_on(listed, estimands, linear, fit))
    add_remark(remark, fit);
  problem_.sample.describe(detailed, fit);
  problem_.absorbed.describe(natural_, {}, detailed, fit);
  if (detailed || options.inference.predicts) fit.levels = problem_.levels;
  if (options.variance != Variance::none && (detailed || options.inference.is_tested))
    fit.covariance = flattened(submatrix(variance, listed));
}

}  // namespace covlab::regression
