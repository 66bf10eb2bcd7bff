#include "models/common/start_search.hpp"

#include <array>

#include "models/log_likelihood.hpp"
#include "optimise/quasi_newton.hpp"

namespace covlab {
namespace {

// The likeliest come first, and win a tie.
constexpr std::array trial_values{0.0,  1.0,   -1.0,  0.3,  -0.3,  0.1,  -0.1,  3.0,
                                  -3.0, 0.03,  -0.03, 0.01, -0.01, 10.0, 30.0,  100.0,
                                  1e-3, -1e-3, 1e3,   1e-4, -1e-4, 1e-5, -1e-5, 1e-6};

// A start need be no nearer to its maximum than this.
constexpr optimise::Options few_steps{.tolerance = 0.02, .max_iterations = 6};

}  // namespace

std::vector<Candidate> search_grid(const Assess& assess, const Vector& natural,
                                   const std::vector<int>& open, int sweeps) {
  std::vector<Candidate> tried;
  const auto try_values = [&](Vector point, const std::vector<int>& moved) {
    for (const double value : trial_values) {
      // Equal rates would make two terms of one form collinear, and cuts must rise.
      for (int k = 0; k < std::ssize(moved); ++k) point[moved[k]] = value * (1 + 0.5 * k);
      if (Candidate found = assess(point); found.value > -infinity)
        tried.push_back(std::move(found));
    }
    std::ranges::stable_sort(tried, std::greater(), &Candidate::value);
  };
  try_values(natural, open);
  for (int sweep = 0; sweep < sweeps && open.size() > 1; ++sweep) {
    for (const int p : open) try_values(tried.empty() ? natural : tried[0].natural, {p});
  }
  const auto is_same = [](const Candidate& a, const Candidate& b) { return a.value == b.value; };
  tried.erase(std::unique(tried.begin(), tried.end(), is_same), tried.end());
  return tried;
}

double improve(const Likelihood& likelihood, const Sample& sample, ParameterSet parameters,
               std::vector<int> some, Start& start) {
  std::erase_if(some, [&](int p) { return start.given[p].has_value(); });
  parameters.hold_all_but(some, start.values);
  Counts counts;
  LogLikelihood criterion(likelihood, sample, counts);
  criterion.rule = {Effort::rough};
  const Point end =
      approach(criterion, parameters.domain(start.typical), start.values, few_steps).point.at;
  if (!end.valid()) return -infinity;
  start.values = end.natural;
  return end.value;
}

}  // namespace covlab
