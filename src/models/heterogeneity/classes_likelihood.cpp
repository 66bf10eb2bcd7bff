// A person's likelihood is Σ share(c) · their likelihood in class c.
#include <cmath>

#include "models/heterogeneity/classes.hpp"
#include "models/heterogeneity/mixture.hpp"

namespace covlab {
namespace {

// Where the likelihood is flat, a class is empty below this share, and two are the same when their
// latent values differ by less than this many standard deviations.
constexpr double empty_share = 1e-3;
constexpr double same_class = 0.03;

class ClassLikelihood : public MixedLikelihood {
 public:
  ClassLikelihood(std::shared_ptr<const Likelihood> one_class, Classes classes,
                  ParameterSet parameters, Matrix design, Vector weights, Information information)
      : MixedLikelihood(std::move(one_class)),
        classes_(std::move(classes)),
        parameters_(std::move(parameters)),
        design_(std::move(design)),
        weights_(std::move(weights)),
        information_(information) {}

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    const bool with_scores = want != Want::values;
    const Matrix log_shares = classes_.log_shares(natural, design_);
    const bool is_for_em = information_ == Information::complete;
    Mixture mixture(is_for_em ? 0 : weights_.size(), with_scores ? natural.size() : 0);
    std::vector<ClassTerm> terms;
    Rule used{.effort = rule.effort, .form = rule.form};
    double points = 0;
    bool has_other_peaks = false;
    for (int c = 0; c < classes_.count(); ++c) {
      Evaluation part =
          inner_->evaluate(classes_.of_class(natural, c), with_scores ? Want::scores : want,
                           classes_.rule_of(rule, c));
      if (part.unit_values.size() == 0) return {missing};
      ClassTerm term{
          part.unit_values + log_shares.col(c),
          with_scores ? classes_.scores(natural, design_, c, std::move(part.scores)) : Matrix()};
      if (is_for_em) {
        terms.push_back(std::move(term));
      } else {
        mixture.add(term.logs, term.scores);
      }
      has_other_peaks = has_other_peaks || part.has_other_peaks;
      used.classes.push_back(part.rule);
      points += part.points / classes_.count();
    }
    Evaluation total = is_for_em ? sum_for_em(terms, weights_, want)
                                 : Evaluation::of_units(mixture.log_likelihoods(), mixture.scores(),
                                                        weights_, want);
    total.rule = std::move(used);
    total.points = points;
    total.has_other_peaks = has_other_peaks;
    return total;
  }

  [[nodiscard]] Matrix metric(const Vector& natural) const override {
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    for (int c = 0; c < classes_.count(); ++c) {
      const Matrix own = inner_->metric(classes_.of_class(natural, c)) / classes_.count();
      std::vector<int> swapped = classes_.positions(c);
      for (const int p : classes_.split()) swapped[classes_.positions(c)[p]] = p;
      total += submatrix(own, swapped);
    }
    const std::vector<int>& membership = classes_.membership();
    for (auto first = membership.begin(); classes_.has_regressors() && first != membership.end();
         first += design_.cols()) {
      const std::vector<int> own(first, first + design_.cols());
      total(own, own) = outer_product(design_, weights_ / weights_.sum());
    }
    return total;
  }

  [[nodiscard]] std::optional<Limit> separation(const Vector& natural) const override {
    std::optional<Limit> found = inner_->separation(natural);
    for (int c = 1; found && c < classes_.count(); ++c) {
      for (const int p : std::vector(found->parameters))
        add_once(found->parameters, classes_.positions(c)[p]);
    }
    if (found)
      std::erase_if(found->parameters, [&](int p) { return parameters_[p].fixed.has_value(); });
    return found;
  }

  [[nodiscard]] std::vector<Limit> vanishing_variances(const Vector& natural) const override {
    std::vector<Limit> found = inner_->vanishing_variances(natural);
    const Matrix shares = classes_.log_shares(natural, design_).array().exp();
    const Matrix metric = inner_->metric(natural);
    for (int c = 0; c < classes_.count(); ++c) {
      if (classes_.has_regressors() && shares.col(c).dot(weights_) < empty_share * weights_.sum())
        found.push_back({fmt::format("class {} is empty", c + 1), classes_.membership()});
      for (int other = 0; other < c; ++other) {
        if (!coincide(classes_.of_class(natural, c), classes_.of_class(natural, other), metric))
          continue;
        found.push_back(
            {fmt::format("classes {} and {} are the same, so one may be empty", other + 1, c + 1),
             classes_.membership()});
      }
    }
    return found;
  }

  [[nodiscard]] Vector conventional(const Vector& natural) const override {
    return classes_.sorted(inner_->conventional(natural), parameters_);
  }

  [[nodiscard]] std::optional<MixingMethod> mixing() const override {
    std::optional<MixingMethod> method = inner_->mixing();
    for (const int p : method ? method->sd : std::vector<int>()) {
      for (int c = 1; c < classes_.count(); ++c) add_once(method->sd, classes_.positions(c)[p]);
    }
    return method;
  }

 private:
  [[nodiscard]] bool coincide(const Vector& a, const Vector& b, const Matrix& metric) const {
    return std::all_of(classes_.split().begin(), classes_.split().end(), [&](int p) {
      const double unit =
          metric(p, p) > 0 ? 1 / std::sqrt(metric(p, p)) : std::max(1.0, std::abs(a[p]));
      return std::abs(a[p] - b[p]) < same_class * unit;
    });
  }

  Classes classes_;
  ParameterSet parameters_;
  Matrix design_;
  Vector weights_;
  Information information_;
};

}  // namespace

std::shared_ptr<const Likelihood> mix_over_classes(std::shared_ptr<const Likelihood> one_class,
                                                   Classes classes, ParameterSet parameters,
                                                   Matrix design, Vector weights,
                                                   Information information) {
  return std::make_shared<ClassLikelihood>(std::move(one_class), std::move(classes),
                                           std::move(parameters), std::move(design),
                                           std::move(weights), information);
}

}  // namespace covlab
