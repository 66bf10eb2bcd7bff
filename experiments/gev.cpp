// A generalized extreme value model from its generating function G alone (McFadden 1978; Poddar,
// section 1.7.5). With w = exp(utilities), P(j) = wⱼ (∂G/∂wⱼ)/G.
//   build/gev run configs/examples/gev.json
#include <covlab/model.hpp>

namespace {

constexpr std::size_t count = 4;

/// The paired combinatorial logit, in which neighbouring alternatives are alike.
template <typename Value, typename Real>
Value generating(const std::vector<Value>& w, const Real& lambda) {
  Value sum = 0;
  for (std::size_t j = 0; j < count; ++j) {
    for (std::size_t k = j + 1; k < count; ++k) {
      const Real own = k == j + 1 ? lambda : 1;
      sum += pow(pow(w[j], 1 / own) + pow(w[k], 1 / own), own);
    }
  }
  return sum;
}

template <typename Real>
Real probability(const covlab::Observation<Real>& row, std::size_t j) {
  std::vector<Real> w;
  for (std::size_t k = 0; k < count; ++k)
    w.push_back(exp((k == 0 ? 0 : row.parameters[k - 1]) + row.parameter("b") * row.columns[k]));
  const auto g = [&](const auto& at) { return generating(at, row.parameter("lambda")); };
  return w.at(j) * covlab::partial(g, w, j) / g(w);
}

covlab::Number log_likelihood(const covlab::Observation<covlab::Number>& row) {
  const double choice = row.column("choice");
  if (choice < 1 || choice > count) throw covlab::InputError("choice must be from 1 to 4");
  return log(probability(row, std::lround(choice) - 1));
}

std::vector<double> draw(const covlab::Observation<double>& row, covlab::Random& random) {
  double left = random.uniform();
  std::size_t j = 0;
  while (j + 1 < count && (left -= probability(row, j)) > 0) ++j;
  return {static_cast<double>(j + 1)};
}

}  // namespace

int main(int argc, char** argv) {
  covlab::register_model("gev", {.parameters = {"a_2", "a_3", "a_4", "b", "lambda"},
                                 .bounds = {{"lambda", {0, 1}}},
                                 .covariates = {"x_1", "x_2", "x_3", "x_4"},
                                 .outcomes = {"choice"},
                                 .log_likelihood = log_likelihood,
                                 .draw = draw});
  return covlab::run_command_line(argc, argv);
}
