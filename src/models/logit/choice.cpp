#include "models/logit/choice.hpp"

#include <boost/random/exponential_distribution.hpp>

#include "models/logit/errors.hpp"

namespace covlab::logit {
namespace {

using namespace systems;

class ChoiceTerms : public Terms {
 public:
  ChoiceTerms(const GumbelErrors& errors, const Layout& layout, const Observed& observed)
      : errors_(errors), parameters_(layout.error_parameters), observed_(observed) {}

  bool add(const Vector& natural, const Limits& limits, Pass pass, Tally& tally,
           const EndOfLayer& end_of_layer) override {
    Choice choice{{}, 0, {}, natural(parameters_), {}, {}, pass == Pass::check};
    for (Index row = 0; row < tally.values.size(); ++row) {
      choice.available.clear();
      for (int k = 0; k < std::ssize(observed_.used); ++k) {
        if (observed_.used[k][row] != 0) choice.available.push_back(k);
      }
      if (choice.available.size() < 2) continue;
      choice.chosen = observed_.code[row];
      choice.utility = limits.mean.row(row);
      choice.d_utility.setZero(choice.utility.size());
      choice.d_own.setZero(choice.own.size());
      tally.values[row] = errors_.log_probability(choice);
      if (std::isnan(tally.values[row])) return false;
      tally.derivatives.mean.row(row) = choice.d_utility;
      for (Index k = 0; k < choice.own.size(); ++k)
        tally.scores(row, parameters_[k]) = choice.d_own[k];
    }
    end_of_layer({0}, parameters_);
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
};

}  // namespace

std::shared_ptr<const ErrorModel> GumbelErrors::independent() const {
  return nested_errors({}, {});
}

std::unique_ptr<Terms> GumbelErrors::terms(const Layout& layout, const Table& /*table*/,
                                           const std::vector<Observed>& observed,
                                           const LikelihoodOptions& options,
                                           std::size_t /*block*/) const {
  const normal::Integration method = options.integration.method;
  if (options.pairwise || method == normal::Integration::ghk ||
      method == normal::Integration::solow_joe) {
    reject(
        "{}: \"pairwise\", \"ghk\" and \"solow_joe\" apply only to the family probit. Remove that "
        "setting.",
        layout.spec->place);
  }
  return std::make_unique<ChoiceTerms>(*this, layout, observed[0]);
}

Matrix GumbelErrors::draw(const Layout& layout, const Vector& natural, const Table& covariates,
                          const ErrorShape& /*shape*/, Random& random) const {
  const Vector own = natural(layout.error_parameters);
  Matrix all(covariates.rows(), layout.equations.size());
  Vector errors(all.cols());
  for (Index row = 0; row < all.rows(); ++row) {
    draw_row(own, random, errors);
    all.row(row) = errors;
  }
  return all;
}

double draw_gumbel(Random& random) {
  return -std::log(boost::random::exponential_distribution<double>()(random));
}

ErrorPart positive_part(const std::string& name, double largest_true) {
  constexpr double range = 100;
  return {{{name}},
          {1},
          [=](const std::vector<Fixed>& fixed) { return positive(name, fixed[0], 1, range); },
          [=](const std::vector<Fixed>& values, bool to_simulate) -> std::string {
            const double value = values[0].value_or(1);
            if (!(value > 0)) return fmt::format("{} is {}, but must be above 0", name, value);
            if (to_simulate && value > largest_true) {
              return fmt::format("{} is {}, but errors with that distribution exist only up to {}",
                                 name, value, largest_true);
            }
            return "";
          }};
}

}  // namespace covlab::logit
