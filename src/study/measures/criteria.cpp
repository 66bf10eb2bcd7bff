#include "study/measures/criteria.hpp"

#include <cmath>

#include "estimation/listing.hpp"

namespace covlab {
namespace {

// Criteria this close are those of one maximum.
constexpr double tie = 1e-4;

double value_of(const StoredFit& fit, const std::string& criterion) {
  return fit.is_kept ? fit.statistic(criterion) : missing;
}

/// What a fit does not say is no difference.
bool have_other_rows(const StoredFit& one, const StoredFit& other) {
  const Names sums{one.note(outcomes_note), other.note(outcomes_note)};
  return std::abs(one.observations - other.observations) > 1e-9 * one.observations ||
         (!contains(sums, "") && sums[0] != sums[1]);
}

struct Comparison {
  const Results& results;
  int design;
  std::string criterion;

  /// The first replication in which two methods have the criterion for other rows; or 0.
  [[nodiscard]] int first_with_other_rows(int method, int other) const {
    for (int r = 1; r <= results.replications(design); ++r) {
      const StoredFit& one = results.at({design, r, method});
      const StoredFit& two = results.at({design, r, other});
      if (!std::isnan(value_of(one, criterion) + value_of(two, criterion)) &&
          have_other_rows(one, two))
        return r;
    }
    return 0;
  }

  [[nodiscard]] bool have_same_outcomes(int method, int other) const {
    return results.manifest.methods[method].events == results.manifest.methods[other].events;
  }

  /// The methods that have the criterion, in groups that can be compared.
  [[nodiscard]] std::vector<std::vector<int>> rivals() const {
    std::vector<std::vector<int>> groups;
    for (int m = 0; m < results.methods(); ++m) {
      bool has_it = false;
      for (int r = 1; r <= results.replications(design) && !has_it; ++r)
        has_it = !std::isnan(value_of(results.at({design, r, m}), criterion));
      if (!has_it) continue;
      const auto is_rival = [&](int other) {
        return have_same_outcomes(m, other) && first_with_other_rows(m, other) == 0;
      };
      const auto own = std::ranges::find_if(groups, [&](const std::vector<int>& group) {
        return std::ranges::all_of(group, is_rival);
      });
      (own == groups.end() ? groups.emplace_back() : *own).push_back(m);
    }
    return groups;
  }

  /// A pooled model may count rows where a panel counts people. BIC then takes the smaller count
  /// for all of them, which AIC's count of the parameters makes possible.
  [[nodiscard]] std::vector<double> values_in(int replication,
                                              const std::vector<int>& methods) const {
    std::vector<double> values;
    std::vector<double> parameters;
    std::vector<double> log_counts;
    for (const int m : methods) {
      const StoredFit& fit = results.at({design, replication, m});
      values.push_back(value_of(fit, criterion));
      parameters.push_back(fit.statistic("aic") / 2 + fit.log_likelihood);
      log_counts.push_back(parameters.back() < 0.5
                               ? infinity
                               : (values.back() + 2 * fit.log_likelihood) / parameters.back());
    }
    const bool is_outside = results.manifest.methods[methods[0]].events.empty();
    if (criterion != "bic" || is_outside || known(log_counts).size() < methods.size())
      return values;
    const double least = std::ranges::min(log_counts);
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (std::isfinite(log_counts[k])) values[k] -= parameters[k] * (log_counts[k] - least);
    }
    return values;
  }
};

}  // namespace

std::vector<Averaged> picks_of(const Results& results, int design, const std::string& criterion) {
  const Comparison comparison{results, design, criterion};
  std::vector<std::vector<double>> wins(results.methods());
  for (const std::vector<int>& methods : comparison.rivals()) {
    for (int r = 1; methods.size() > 1 && r <= results.replications(design); ++r) {
      const std::vector<double> values = comparison.values_in(r, methods);
      if (known(values).size() < values.size()) continue;
      const auto is_best = [least = std::ranges::min(values)](double value) {
        return value <= least + tie;
      };
      const auto winners = static_cast<double>(std::ranges::count_if(values, is_best));
      for (std::size_t k = 0; k < methods.size(); ++k)
        wins[methods[k]].push_back(is_best(values[k]) ? 1 / winners : 0);
    }
  }
  std::vector<Averaged> picks;
  for (const std::vector<double>& own : wins) picks.push_back({own.size(), mean_of(own)});
  return picks;
}

Names why_not_compared(const Results& results) {
  std::map<int, std::string> reasons;
  for (int d = 0; d < results.designs(); ++d) {
    for (const char* criterion : {"aic", "clic"}) {
      const Comparison comparison{results, d, criterion};
      std::vector<int> earlier;
      for (const std::vector<int>& group : comparison.rivals()) {
        for (const int other : earlier) {
          const int m = group[0];
          const int r = comparison.first_with_other_rows(m, other);
          if (r == 0 || !comparison.have_same_outcomes(m, other)) continue;
          reasons.try_emplace(
              m, fmt::format(
                     "{}: its information criteria are not compared with those of {}, since "
                     "their likelihoods are of different rows ({} and {} observations in "
                     "design {}, replication {}). Give both the same \"where\" and \"observed_if\"",
                     results.manifest.methods[m].name, results.manifest.methods[other].name,
                     results.at({d, r, m}).observations, results.at({d, r, other}).observations,
                     d + 1, r));
        }
        earlier.push_back(group[0]);
      }
    }
  }
  Names all;
  for (const auto& [method, reason] : reasons) all.push_back(reason);
  return all;
}

}  // namespace covlab
