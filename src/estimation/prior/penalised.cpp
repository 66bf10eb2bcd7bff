#include "estimation/prior/penalised.hpp"

#include <numbers>
#include <utility>

#include "estimation/ml/search/multistart.hpp"
#include "estimation/prior/jeffreys.hpp"
#include "formula/function_of_numbers.hpp"

namespace covlab {
namespace {

/// The units' values and scores stay the likelihood's own.
class Penalised : public MixedLikelihood {
 public:
  Penalised(std::shared_ptr<const Likelihood> likelihood, LogPrior prior)
      : MixedLikelihood(std::move(likelihood)), prior_(std::move(prior)) {}

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    const bool lacks_opg = prior_.uses_data && want != Want::opg;
    Evaluation found =
        inner_->evaluate(natural, lacks_opg && want == Want::gradient ? Want::opg : want, rule);
    if (!std::isfinite(found.value)) return found;
    const Sloped prior = prior_.at(natural, lacks_opg && want != Want::gradient
                                                ? inner_->evaluate(natural, Want::opg, found.rule)
                                                : found);
    if (!std::isfinite(prior.value)) return {missing};
    if (want == Want::opg && !prior_.uses_data) add_curvature(natural, prior.slopes, found);
    found.value += prior.value;
    if (want != Want::values) found.gradient += prior.slopes;
    return found;
  }

  /// A prior on a parameter that would run off gives it a maximum.
  [[nodiscard]] std::optional<Limit> separation(const Vector& natural) const override {
    const std::optional<Limit> limit = inner_->separation(natural);
    const auto has_prior = [&](int p) { return contains(prior_.parameters, p); };
    return limit && std::ranges::any_of(limit->parameters, has_prior) ? std::nullopt : limit;
  }

 private:
  /// B stands in for the curvature, so it gets the diagonal of the prior's.
  void add_curvature(const Vector& natural, const Vector& slopes, Evaluation& found) const {
    constexpr double share = 1e-6;
    for (Index p = 0; p < natural.size(); ++p) {
      const double step = share * std::max(std::abs(natural[p]), std::sqrt(share));
      const Sloped beside = prior_.at(natural + step * Vector::Unit(natural.size(), p), found);
      if (std::isfinite(beside.value))
        found.opg(p, p) += std::fmax(0, (slopes[p] - beside.slopes[p]) / step);
    }
  }

  LogPrior prior_;
};

Formula ridge_formula(const ParameterSet& parameters, const StatedPrior& stated) {
  const Names all = names_of(parameters.list());
  std::vector<int> spared;
  for (const std::string& name : stated.except) {
    spared.push_back(parameters.position(name));
    if (spared.back() < 0)
      reject("{}: '{}' is not a parameter. {}", stated.formula.place, name, suggestion(name, all));
  }
  Expression sum;
  for (int p = 0; p < parameters.size(); ++p) {
    const Parameter& one = parameters[p];
    if (one.kind == Parameter::Kind::coefficient && !one.fixed && !contains(spared, p) &&
        one.name.find(":const") == std::string::npos)
      sum = sum + Expression::name(one.name) * Expression::name(one.name);
  }
  return {Expression(-stated.ridge / 2) * sum, stated.formula.place};
}

LogPrior by_formula(const Problem& problem, Formula formula) {
  if (!problem.estimands.has("pi"))
    formula.expression = formula.expression.substitute("pi", Expression(std::numbers::pi));
  const Expression natural_form = problem.estimands.of_natural(formula);
  Names names = natural_form.names();
  std::erase_if(names,
                [&](const std::string& name) { return problem.parameters.position(name) < 0; });
  std::vector<int> used;
  for (const std::string& name : names) used.push_back(problem.parameters.position(name));
  return of_stated(problem, used,
                   [function = FunctionOfNumbers(natural_form, names), used](const Vector& stated) {
                     const Vector point = stated(used);
                     const Vector found = function.at({point.data(), used.size()});
                     Sloped prior{found[0], Vector::Zero(stated.size())};
                     prior.slopes(used) = found.tail(point.size());
                     return prior;
                   });
}

/// A prior may have no value at 0, as a gamma density has not, and the observed information need be
/// positive only near the maximum. Where the likelihood itself has no value, the search says why.
Vector start_with_a_prior(const Problem& problem, const Likelihood& both, const LogPrior& prior) {
  const auto has_value = [&](const Vector& natural) {
    const Evaluation there = both.evaluate(natural, Want::gradient, {Effort::rough});
    return std::isfinite(there.value) && there.gradient.allFinite();
  };
  if (has_value(problem.start) || !std::isfinite(rough_value(problem, problem.start)))
    return problem.start;
  Counts counts;
  const Vector estimates = rough_estimates(problem, OptimizerOptions().max_iterations, counts);
  if (has_value(estimates)) return estimates;
  const Recentring& recentring = problem.estimands.recentring();
  for (const double value : {0.01, -0.01, 0.5, 1.5}) {
    Vector stated = recentring.stated(problem.start);
    for (const int p : prior.parameters) {
      if (problem.parameters[p].kind == Parameter::Kind::coefficient && problem.domain.moves(p) &&
          problem.parameters[p].bounds.surround(value))
        stated[p] = value;
    }
    problem.parameters.follow(stated);
    if (has_value(recentring.natural(stated))) return recentring.natural(stated);
  }
  if (!prior.uses_data)
    reject(R"("log_prior" has no finite value at the starting values. Give others in "start".)");
  problem.require_identified(problem);
  reject(
      R"(Jeffreys's prior has no value, since the observed information is not positive definite at the start. Give other values in "start", or state another prior.)");
}

}  // namespace

LogPrior of_stated(const Problem& problem, std::vector<int> parameters,
                   std::function<Sloped(const Vector&)> density) {
  return {[density = std::move(density), recentring = problem.estimands.recentring()](
              const Vector& natural, const Evaluation&) {
            if (recentring.entries.empty()) return density(natural);
            Sloped prior = density(recentring.stated(natural));
            prior.slopes = product(recentring.jacobian(natural).transpose(), prior.slopes);
            return prior;
          },
          std::move(parameters)};
}

Problem bind_for_prior(const Model& model, const Table& data, LikelihoodOptions options) {
  Problem problem = model.bind(data, options);
  if (problem.estimands.recentring().groups.empty()) return problem;
  options.recentres = false;
  return model.bind(data, options);
}

LogPrior log_prior_of(const Problem& problem, const StatedPrior& stated) {
  if (stated.kind == StatedPrior::Kind::jeffreys) return jeffreys_prior(problem);
  return by_formula(problem, stated.kind == StatedPrior::Kind::ridge
                                 ? ridge_formula(problem.parameters, stated)
                                 : stated.formula);
}

Problem penalised(Problem problem, const LogPrior& prior) {
  const std::shared_ptr<const Likelihood> likelihood =
      prior.combined ? prior.combined
                     : std::make_shared<const Penalised>(problem.likelihood, prior);
  problem.start = start_with_a_prior(problem, *likelihood, prior);
  problem.without_prior = std::exchange(problem.likelihood, likelihood);
  if (prior.combined) {  // its coefficients are known to be linear, and need no other starts
    problem.nonlinear.clear();
    problem.better_starts = [](const Problem&) { return std::vector<Vector>(); };
  }
  problem.require_identified = [](const Problem&) {};
  return problem;
}

Problem penalised(Problem problem, const StatedPrior& stated) {
  problem.rebind = [rebind = problem.rebind, stated](const Table& rows) {
    return penalised(rebind(rows), stated);
  };
  const LogPrior prior = log_prior_of(problem, stated);
  return penalised(std::move(problem), prior);
}

}  // namespace covlab
