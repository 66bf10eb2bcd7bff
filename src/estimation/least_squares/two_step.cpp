// Heckman's two steps as an estimator; models/control_function.hpp has their equations. The errors
// allow for r's variance σ² - c²(1 - v), and for λ being estimated.
#include "estimation/least_squares/fits.hpp"
#include "estimation/ml/description.hpp"
#include "estimation/ml/search/verdict.hpp"

namespace covlab::regression {
namespace {

class TwoSteps {
 public:
  TwoSteps(const Regressions& model, Random& random, Equations& equations)
      : model_(model), whole_(model.whole), random_(random), equations_(equations) {}

  Fit fit(const Options& options, bool detailed) {
    require_two_steps(model_);
    if (whole_.absorbed.count > 0) reject(R"(two steps take no "absorb". Use "ml" or "2sls".)");
    whole_.require_identified(whole_);
    for (const Regression& regression : model_.list) {
      if (!regression.causes.empty()) first_step(regression.causes[0].outcome);
    }
    for (const Regression& regression : model_.list) second_step(regression);
    equations_.report(options, detailed, fit_);
    fit_.message = join(joined(remarks_, whole_.remarks), "; ");
    return fit_;
  }

 private:
  void first_step(const std::string& outcome) {
    if (limits_.contains(outcome)) return;
    const FirstStep step = model_.first_step(whole_, outcome);
    const Problem& problem = step.problem;

    if (problem.domain.coordinates().empty()) {
      limits_[outcome] = step.limits(problem.start);
      return;
    }
    const MaximumLikelihood options;
    Counts counts;
    const Maximum maximum = find_maximum(problem, options, random_, counts).best;
    const Verdict verdict = judge(problem, maximum, options.optimizer);
    if (verdict.status == Status::failed)
      throw std::runtime_error("in the first step " + join(verdict.remarks, "; "));
    for (const std::string& remark : verdict.remarks)
      remarks_.push_back("in the first step " + remark);
    fit_.status = std::max(fit_.status, verdict.status);
    add_counts(counts, fit_);
    const Vector& natural = maximum.point.natural;
    // In these coordinates the information is the identity.
    const Matrix scores =
        product(problem.likelihood->evaluate(natural, Want::scores, {}).scores, verdict.basis);
    const Matrix sums = equations_.add(first_integers(static_cast<int>(scores.rows())), scores,
                                       Matrix::Identity(scores.cols(), scores.cols()), true);
    const Matrix influence = product(verdict.basis, sums);
    for (int p = 0; p < natural.size(); ++p) {
      if (problem.parameters[p].fixed) continue;
      equations_.set(p, natural[p],
                     contains(verdict.without_errors, p) ? Matrix() : Matrix(influence.row(p)));
    }
    limits_[outcome] = step.limits(natural);
  }

  [[nodiscard]] Control control_for(const Regression& regression) const {
    if (!regression.causes.empty())
      return control_of(limits_.at(regression.causes[0].outcome), regression.rows);
    const Vector zero = Vector::Zero(std::ssize(regression.rows));
    const Matrix none = Matrix::Zero(zero.size(), whole_.parameters.size());
    return {zero, zero, zero, zero, none, none};
  }

  void second_step(const Regression& regression) {
    const bool is_corrected = !regression.causes.empty();
    const Control u = control_for(regression);
    const Vector weights = to_vector(whole_.sample.weights())(regression.rows);
    const Matrix design = is_corrected ? beside(regression.design, u.mean) : regression.design;
    const Projection fit = solved(whole_, regression, design, design, weights);
    const Index size = design.cols();
    const double count = weights.sum();
    const double c = is_corrected ? fit.coefficients[size - 1] : 0;
    const Vector explained = 1 - u.variance.array();
    const Vector& r = fit.residuals;
    const double moment = corrected_variance(r, weights, Vector::Constant(1, c), explained);
    // Where the moments put ρ beyond ±1, it is ±1 and σ is |c|.
    const double variance = std::max(moment, c * c);
    const Vector own = variance - c * c * explained.array();

    Matrix by_model(size + 1, size + 1);
    by_model.topLeftCorner(size, size) = outer_product(fit.basis, weights.cwiseProduct(own));
    by_model.col(size).head(size) = by_model.row(size).head(size) =
        std::pow(c, 3) * cross_product(u.third, weights, fit.basis);
    by_model(size, size) = weights.dot(std::pow(c, 4) * u.fourth + 2 * own.cwiseAbs2());
    const Matrix sums = equations_.add(
        regression.rows, beside(r.asDiagonal() * fit.basis, r.cwiseAbs2() - own), by_model, false);
    const Matrix first = equations_.influence();
    const Matrix influence = product(
        fit.response,
        sums.topRows(size) - c * product(cross_product(fit.basis, weights, u.mean_slopes), first));
    for (Index k = 0; k < regression.design.cols(); ++k)
      equations_.set(regression.coefficients[k], fit.coefficients[k], influence.row(k));

    const double sd = std::sqrt(variance);
    Matrix of_sd =
        sums.row(size) - c * c * product(product(weights.transpose(), u.variance_slopes), first);
    if (is_corrected) of_sd += 2 * c * weights.dot(explained) * influence.row(size - 1);
    of_sd /= 2 * sd * count;
    const bool is_inside = moment > c * c;
    equations_.set(regression.sd, sd, is_inside ? of_sd : Matrix());
    if (!is_corrected) return;
    const int correlation = regression.causes[0].correlation;
    equations_.set(correlation, c / sd,
                   is_inside ? Matrix((influence.row(size - 1) - c / sd * of_sd) / sd) : Matrix());
    if (is_inside) return;
    fit_.status = std::max(fit_.status, Status::boundary);
    remarks_.push_back(fmt::format("the two steps put {} at {:.3f}, so it is set to {}",
                                   whole_.parameters[correlation].name, c / std::sqrt(moment),
                                   c / sd));
  }

  const Regressions& model_;
  const Problem& whole_;
  Random& random_;
  Equations& equations_;
  std::map<std::string, ErrorLimits> limits_;  // of the first steps, by outcome
  Fit fit_;
  Names remarks_;
};

}  // namespace

Fit fit_by_two_steps(const Regressions& model, const Options& options, Random& random,
                     bool detailed, Equations& equations) {
  return TwoSteps(model, random, equations).fit(options, detailed);
}

void require_two_steps(const Regressions& model) {
  for (const Regression& regression : model.list) {
    if (regression.causes.empty()) continue;
    if (regression.ancestors > 1) {
      reject("several outcomes select or explain '{}', and two steps correct for one. Use \"ml\".",
             regression.outcome);
    }
    const Parameter& correlation = model.whole.parameters[regression.causes[0].correlation];
    if (correlation.fixed)
      reject("two steps cannot hold {} at {}. Use \"ml\".", correlation.name, *correlation.fixed);
    (void)model.first_step(model.whole, regression.causes[0].outcome);
  }
}

}  // namespace covlab::regression
