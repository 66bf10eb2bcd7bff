#include "models/logit/choice.hpp"

#include <boost/random/exponential_distribution.hpp>

#include "models/logit/errors.hpp"

namespace covlab::logit {
namespace {

using namespace systems;

class ChoiceTerms : public Terms {
 public:
  ChoiceTerms(const GumbelErrors& errors, const std::vector<int>& parameters,
              const Equations& equations, int outcome)
      : errors_(errors),
        parameters_(parameters),
        observed_(equations.observed()[outcome]),
        outcome_(outcome),
        first_(equations.outcomes()[outcome].equation) {}

  bool add(const Vector& natural, const Limits& limits, BlockRule& rule, Contributions& sums,
           const EndOfLayer& end_of_layer) const override {
    Choice choice{.own = natural(parameters_), .fine = rule.effort == Effort::check};
    for (Index row = 0; row < sums.values.size(); ++row) {
      choice.available.clear();
      for (int k = 0; k < std::ssize(observed_.used); ++k) {
        if (observed_.used[k][row] != 0) choice.available.push_back(k);
      }
      if (choice.available.size() < 2) continue;
      choice.chosen = observed_.code[row];
      choice.utility = limits.mean.row(row).segment(first_, std::ssize(observed_.used));
      choice.d_utility.setZero(choice.utility.size());
      choice.d_own.setZero(choice.own.size());
      sums.values[row] += errors_.log_probability(choice);
      if (std::isnan(sums.values[row])) return false;
      sums.derivatives.mean.row(row).segment(first_, choice.utility.size()) = choice.d_utility;
      for (Index k = 0; k < choice.own.size(); ++k)
        sums.scores(row, parameters_[k]) = choice.d_own[k];
    }
    end_of_layer({outcome_}, parameters_);
    return true;
  }

  [[nodiscard]] std::set<normal::Integration> integration() const override {
    if (errors_.has_closed_form()) return {};
    return {normal::Integration::quadrature};
  }

 private:
  const GumbelErrors& errors_;
  const std::vector<int>& parameters_;
  const Observed& observed_;
  int outcome_;
  int first_;  // of its equations
};

class ChoiceErrors : public systems::Errors {
 public:
  ChoiceErrors(const GumbelErrors& errors, Layout& layout) : errors_(errors), layout_(layout) {
    while (!layout.outcomes[outcome_].is_choice()) ++outcome_;
    const int first = layout.parameters.size();
    errors.add_parameters(layout.parameters);
    for (int p = first; p < layout.parameters.size(); ++p) own_.push_back(p);
  }

  [[nodiscard]] std::unique_ptr<Terms> terms(const Equations& equations,
                                             const LikelihoodOptions& options,
                                             std::size_t /*block*/) const override {
    require_closed_form(*layout_.spec, options);
    if (errors_.is_conditional()) return conditional_terms(equations, outcome_);
    return std::make_unique<ChoiceTerms>(errors_, own_, equations, outcome_);
  }

  void require_drawable(const Vector& natural, const ErrorShape& shape,
                        const std::string& place) const override {
    require_usual_errors(*layout_.spec, shape);
    if (const std::string why = errors_.why_undrawable(natural(own_)); !why.empty())
      reject("{}: {}.", place, why);
  }

  [[nodiscard]] Matrix draw(const Vector& natural, const Table& covariates,
                            const ErrorShape& /*shape*/, Random& random) const override {
    const Vector own = natural(own_);
    const Outcome& choice = layout_.outcomes[outcome_];
    Matrix all = Matrix::Zero(static_cast<Index>(covariates.rows()), std::ssize(layout_.equations));
    Vector errors(choice.equation_count());
    for (Index row = 0; row < all.rows(); ++row) {
      errors_.draw_row(own, random, errors);
      all.row(row).segment(choice.equation, errors.size()) = errors;
    }
    return all;
  }

  [[nodiscard]] Vector logsums(const Vector& natural, const Matrix& utilities) const override {
    Vector all(errors_.has_closed_form() ? utilities.rows() : 0);
    Choice choice{.own = natural(own_)};
    for (Index row = 0; row < all.size(); ++row) {
      choice.utility = utilities.row(row);
      choice.available = first_integers(static_cast<int>(utilities.cols()));
      std::erase_if(choice.available, [&](int k) { return choice.utility[k] == -infinity; });
      all[row] = choice.utility.hasNaN() ? missing : errors_.logsum(choice);
    }
    return all;
  }

  /// A ratio above 1, as a nest's λ or an alternative's scale, widens some differences that much.
  /// Dependence narrows them all.
  [[nodiscard]] Vector scales(const Vector& natural) const override {
    double widest = 1;
    for (const int p : own_) {
      const bool narrows = layout_.parameters[p].kind == Parameter::Kind::dependence;
      widest = narrows ? std::sqrt(1 - natural[p]) : std::max(widest, natural[p]);
    }
    return Vector::Constant(std::ssize(layout_.equations), widest);
  }

  [[nodiscard]] Names doubts(const Vector& natural) const override {
    const std::string why = errors_.why_undrawable(natural(own_));
    if (why.empty()) return {};
    return {why + ", so the fit need not be consistent with utility maximisation"};
  }

 private:
  const GumbelErrors& errors_;
  const Layout& layout_;
  int outcome_ = 0;
  std::vector<int> own_;
};

}  // namespace

std::unique_ptr<const systems::Errors> GumbelErrors::add_to(Layout& layout) const {
  return std::make_unique<ChoiceErrors>(*this, layout);
}

void GumbelErrors::make_independent(Spec& plain) const { plain.errors = nested_errors({}, {}); }

void require_closed_form(const Spec& spec, const LikelihoodOptions& options) {
  const normal::Integration method = options.integration.method;
  if (method != normal::Integration::automatic && method != normal::Integration::quadrature)
    reject(R"({}: "ghk" and "solow_joe" apply only to the family probit. Remove that setting.)",
           spec.place);
}

void require_usual_errors(const Spec& spec, const ErrorShape& shape) {
  if (!shape.is_normal())
    reject(
        "{}: study.errors applies only to the family probit. Remove it, or draw the data from a "
        "probit.",
        spec.place);
}

double draw_gumbel(Random& random) {
  return -std::log(boost::random::exponential_distribution<double>()(random));
}

}  // namespace covlab::logit
