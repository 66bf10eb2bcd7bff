// Log densities, with the names and the arguments of R's. A term log(x >= 0) rules out what the
// rest of a formula would not.
#include <utility>

#include "models/custom/scope.hpp"

namespace covlab::custom {
namespace {

struct Density {
  std::string name;
  Names arguments;
  std::string formula;
};

const std::vector<Density> densities{
    {"log_logistic", {"x"}, "-log_sum_exp(0, -x)"},
    // Stirling's series keeps the digits that a difference of two large lgamma would lose.
    {"log_rising",
     {"n", "x"},
     "if(n > 100 && n + x > 100, (n + x - 0.5)*log1p(x/n) - x - x/(12*n*(n + x)) + (1/n^3 - 1/(n + "
     "x)^3)/360, "
     "lgamma(n + x) - lgamma(n) - x*log(n))"},
    {"log_dnorm", {"x", "mean", "sd"}, "log_phi((x - mean)/sd) - log(sd)"},
    {"log_dlnorm", {"x", "meanlog", "sdlog"}, "log_dnorm(log(x), meanlog, sdlog) - log(x)"},
    {"log_dlogis",
     {"x", "location", "scale"},
     "2*log_logistic((x - location)/scale) - (x - location)/scale - log(scale)"},
    {"log_dgumbel",
     {"x", "location", "scale"},
     "(location - x)/scale - exp((location - x)/scale) - log(scale)"},
    {"log_dt", {"x", "df"}, "log_rising(df/2, 0.5) + log_phi(0) - (df + 1)/2*log1p(x^2/df)"},
    {"log_dexp", {"x", "rate"}, "log(rate) - rate*x + log(x >= 0)"},
    {"log_dgamma",
     {"x", "shape", "rate"},
     "shape*log(rate) + (shape - 1)*log(x) - rate*x - lgamma(shape) + log(shape > 0)"},
    {"log_dweibull",
     {"x", "shape", "scale"},
     "log(shape) - log(x) + shape*(log(x) - log(scale)) - exp(shape*(log(x) - log(scale)))"},
    {"log_dbeta",
     {"x", "a", "b"},
     "(a - 1)*log(x) + (b - 1)*log1p(-x) + lgamma(a + b) - lgamma(a) - lgamma(b) + log(min(a, b) > "
     "0)"},
    {"log_dpois",
     {"x", "mean"},
     "if(x == 0, log(mean >= 0), x*log(mean)) - mean + (log(x >= 0) - lgamma(x + 1))"},
    {"log_dbinom",
     {"x", "size", "prob"},
     "if(x == 0, log(prob >= 0), x*log(prob)) + if(x == size, log(prob <= 1), (size - "
     "x)*log1p(-prob)) + "
     "(lgamma(size + 1) - lgamma(x + 1) - lgamma(size - x + 1) + log(x >= 0 && x <= size))"},
    {"log_dnbinom",
     {"x", "size", "mu"},
     "log_rising(size, x) - (size + x)*log1p(mu/size) + if(x == 0, log(mu >= 0), x*log(mu)) + "
     "(log(x >= 0) - lgamma(x + 1))"}};

/// A density's own arguments, and the model's functions.
class DensityWords : public Vocabulary {
 public:
  DensityWords(const Density& density, const Invocation& invocation, Scope& scope) : scope_(scope) {
    for (const std::string& name : density.arguments)
      values_.emplace(name, scope.number(invocation, values_.size()));
  }

  Expression look_up(const std::string& word, int /*nesting*/) override { return values_.at(word); }
  [[nodiscard]] Names functions() const override { return scope_.functions(); }
  [[nodiscard]] bool keeps_sources() const override { return false; }

  Expression call(const Invocation& invocation) override {
    Invocation own = invocation;
    for (Invocation::Argument& argument : own.arguments) {
      if (!argument.word.empty()) argument = {.value = values_.at(argument.word)};
    }
    return scope_.call(own);
  }

 private:
  Scope& scope_;
  std::map<std::string, Expression> values_;
};

Expression expanded(const Density& density, const Invocation& invocation, Scope& scope) {
  DensityWords words(density, invocation, scope);
  try {
    return Expression::parse(density.formula, "", false, &words);
  } catch (const InputError&) {
    throw Misuse(fmt::format("{}({}) has no finite value at those numbers", density.name,
                             join(density.arguments)));
  }
}

}  // namespace

std::vector<Function> density_functions() {
  std::vector<Function> all;
  for (const Density& density : densities) {
    const std::size_t count = density.arguments.size();
    all.push_back({density.name, join(density.arguments), count, count,
                   std::bind_front(expanded, std::cref(density))});
  }
  return all;
}

}  // namespace covlab::custom
