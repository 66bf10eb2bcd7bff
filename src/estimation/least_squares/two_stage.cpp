// Ordinary and two-stage least squares. The variance of the residuals is over n - k, and so the
// sandwich is scaled by n/(n - k). Intervals are t ones.
#include "estimation/inference/intervals.hpp"
#include "estimation/least_squares/fits.hpp"
#include "estimation/least_squares/leverage.hpp"
#include "estimation/method.hpp"
#include "estimation/ml/description.hpp"

namespace covlab::regression {
namespace {

// Staiger and Stock's (1997) rule of thumb for the first stage's F.
constexpr double weak_instruments = 10;

Matrix exogenous_columns(const Regression& regression) {
  const std::vector<int> own = integers_except(regression.design.cols(), regression.endogenous);
  return regression.design(Eigen::indexing::all, own);
}

/// The constants of groups that lie within clusters add nothing to the leverage that matters
/// (Pustejovsky and Tipton 2018).
void require_nested_groups(const Sample& sample, const Regression& regression, Variance kind) {
  const std::vector<int> all = leverage_groups(sample, kind).of_row;
  std::vector<int> clusters;
  for (const int row : regression.rows) clusters.push_back(all[row]);
  if (!is_nested(regression.groups, clusters))
    reject(
        R"(with "absorb", errors that allow for leverage need a "cluster" that holds whole groups. Name one in model.data, or use "se": "sandwich".)");
}

Vector weights_of(const Sample& sample, const Regression& regression) {
  return to_vector(sample.weights())(regression.rows);
}

/// Adds the equations Q'r = 0 and Σ (r² - σ²) = 0, and returns the influence of the coefficients
/// and, last, of σ². `df` is that of the t distribution.
Matrix add_equations(const Sample& sample, const Regression& regression, const Matrix& design,
                     const Projection& fit, Variance kind, Equations& equations, double& df) {
  const Vector weights = weights_of(sample, regression);
  const Vector& r = fit.residuals;
  const Index size = design.cols();
  const double count = weights.sum();
  const bool by_design = is_clustered(sample, kind) || !sample.options().sampling_weight.empty();
  const double left = count - static_cast<double>(size + regression.absorbed);
  df = by_design ? residual_df(sample, true, 0) : left;
  const double squares = weights.dot(r.cwiseAbs2());
  const Vector excess = r.array().square() - squares / count;
  Matrix by_model = Matrix::Identity(size + 1, size + 1) * (squares / left);
  by_model.col(size).head(size) = by_model.row(size).head(size) =
      cross_product(Vector::Ones(r.size()), weights, fit.basis) *
      (weights.dot(r.cwiseProduct(excess)) / count);
  by_model(size, size) = weights.dot(excess.cwiseAbs2());
  const double scale = by_design || kind == Variance::none ? 1 : std::sqrt(count / left);
  const Matrix basis = adjusts_for_leverage(kind)
                           ? adjusted_basis(sample, regression.rows, fit, kind)
                           : scale * fit.basis;
  const Matrix sums = equations.add(regression.rows, beside(r.asDiagonal() * basis, scale * excess),
                                    by_model, false);
  Matrix influence(size + 1, sums.cols());
  influence.topRows(size) = product(fit.response, sums.topRows(size));
  influence.row(size) =
      (sums.row(size) - 2 * product(cross_product(r, weights, design), influence.topRows(size))) /
      left;
  return influence;
}

/// The Wald test, with the fit's own kind of errors, that `added` have no part in the regression of
/// `y` on `own` and them.
HypothesisTest exclusion_test(const Problem& whole, const Regression& regression, const Vector& y,
                              const Matrix& own, const Matrix& added, Variance kind) {
  const Vector weights = weights_of(whole.sample, regression);
  const Matrix design = orthonormal(beside(own, added), weights);
  const Index count = design.cols() - own.cols();
  const auto fit = Projection::fit(y, design, design, weights);
  if (!fit || count < 1 ||
      weights.sum() <= static_cast<double>(design.cols() + regression.absorbed))
    return {};
  Equations equations(whole);
  double df = missing;
  const Matrix influence =
      add_equations(whole.sample, regression, design, *fit, kind, equations, df);
  const Matrix variance = congruent(equations.variance_of_sums(kind),
                                    influence.middleRows(own.cols(), count).transpose());
  const double statistic =
      product(whiten(variance).factor.transpose(), fit->coefficients.tail(count)).squaredNorm();
  const auto rank = static_cast<double>(count);
  return {"", upper_tail(statistic, rank, df), statistic, rank};
}

/// The weakest first stage, and the Durbin-Wu-Hausman test by the first stages' residuals.
void add_diagnostics(const Problem& whole, const Regression& regression, const Matrix& instruments,
                     Variance kind, bool detailed, Fit& fit, Names& remarks) {
  if (kind == Variance::none) kind = Variance::by_model;
  const Vector weights = weights_of(whole.sample, regression);
  const Matrix endogenous = regression.design(Eigen::indexing::all, regression.endogenous);
  double weakest = missing;
  for (Index k = 0; k < endogenous.cols(); ++k) {
    const HypothesisTest first =
        exclusion_test(whole, regression, endogenous.col(k), exogenous_columns(regression),
                       regression.instruments, kind);
    weakest = std::fmin(weakest, first.statistic / first.df);
  }
  fit.statistics["first_stage_f(" + regression.outcome + ")"] = weakest;
  if (detailed && weakest < weak_instruments) {
    remarks.push_back(fmt::format("the instruments of {} are weak: the first stage's F is {:.2f}",
                                  regression.outcome, weakest));
  }
  const Matrix basis = orthonormal(instruments, weights);
  HypothesisTest test =
      exclusion_test(whole, regression, regression.response, regression.design,
                     product(basis, cross_product(basis, weights, endogenous)), kind);
  test.name = "exogeneity(" + regression.outcome + ")";
  if (detailed) test.message = "Durbin-Wu-Hausman, by F";
  fit.tests.push_back(test);
}

}  // namespace

Projection solved(const Problem& whole, const Regression& regression, const Matrix& design,
                  const Matrix& instruments, const Vector& weights) {
  const std::string& source = whole.sample.table().source();
  if (weights.sum() <= static_cast<double>(design.cols() + regression.absorbed)) {
    reject("'{}' is seen in {} of {}, too few for {}. Use more data or a smaller model.",
           regression.outcome, counted(regression.rows.size(), "row"), source,
           counted(design.cols() + regression.absorbed, "coefficient"));
  }
  if (!instruments.allFinite()) {
    reject("an instrument of '{}' is missing in some rows of {}. Leave those out with \"where\".",
           regression.outcome, source);
  }
  if (auto fit = Projection::fit(regression.response, design, instruments, weights)) return *fit;
  for (Index k = 0; k < design.cols() && regression.absorbed > 0; ++k) {
    if (design.col(k).isZero(0))
      reject(
          "with {}, {} cannot be identified, since what it multiplies does not vary within the "
          "absorbed groups. Remove that term.",
          source, whole.parameters[regression.coefficients[k]].name);
  }
  if (orthonormal(design, weights).cols() < design.cols()) {
    reject(
        "the columns that explain '{}' are collinear in {}. Remove one, or hold it with "
        "\"fixed\".",
        regression.outcome, source);
  }
  reject(
      "'{}' has too few instruments in {}. The equations of the outcomes that explain it need "
      "a column of their own for each.",
      regression.outcome, source);
}

Fit fit_by_least_squares(const Regressions& model, const Options& options, bool instruments,
                         bool detailed, Equations& equations) {
  const Problem& whole = model.whole;
  Fit fit;
  Names remarks = whole.remarks;
  for (const Regression& regression : model.list) {
    const Vector weights = weights_of(whole.sample, regression);
    const bool has_stages = instruments && !regression.endogenous.empty();
    if (has_stages && regression.absorbed == 0 && !regression.absorbing_cause.empty())
      reject(
          R"({}: absorbed constants cannot be instruments of '{}'. To use the groups so, give their column as text in "on"; to control for them, give '{}' the same "absorb".)",
          regression.absorbing_cause, regression.outcome, regression.outcome);
    const Matrix all = has_stages ? beside(exogenous_columns(regression), regression.instruments)
                                  : regression.design;
    if (adjusts_for_leverage(options.variance) || options.has_satterthwaite_df)
      require_nested_groups(whole.sample, regression, options.variance);
    const Projection solution = solved(whole, regression, regression.design, all, weights);
    double df = missing;
    const Matrix influence = add_equations(whole.sample, regression, regression.design, solution,
                                           options.variance, equations, df);
    const Index size = regression.design.cols();
    const Vector dfs =
        options.has_satterthwaite_df
            ? satterthwaite_df(whole.sample, regression.rows, solution, options.variance)
            : Vector::Constant(size, df);
    for (Index k = 0; k < size; ++k)
      equations.set(regression.coefficients[k], solution.coefficients[k], influence.row(k), dfs[k]);
    const double sd = std::sqrt(weights.dot(solution.residuals.cwiseAbs2()) /
                                (weights.sum() - static_cast<double>(size + regression.absorbed)));
    equations.set(regression.sd, sd, sd > 0 ? Matrix(influence.row(size) / (2 * sd)) : Matrix(),
                  df);
    if (has_stages)
      add_diagnostics(whole, regression, all, options.variance, detailed, fit, remarks);
  }
  equations.report(options, detailed, fit);
  add_remark(join(remarks, "; "), fit);
  return fit;
}

}  // namespace covlab::regression
