#include "study/measures/rejections.hpp"

#include <cmath>

namespace covlab {
namespace {

// Criteria this close are those of one maximum.
constexpr double tie = 1e-4;

}  // namespace

Measured Rejections::rate(double level) const {
  const auto n = static_cast<double>(p_values.size());
  const auto rejected =
      std::upper_bound(p_values.begin(), p_values.end(), level) - p_values.begin();
  const double share = static_cast<double>(rejected) / n;
  return {share, std::sqrt(share * (1 - share) / n)};
}

std::vector<Rejections> rejections_of(const Results& results, int design, int method) {
  std::vector<Rejections> all;
  Names names;
  for (int r = 1; r <= results.replications(design); ++r) {
    const StoredFit& fit = results.at({design, r, method});
    if (!fit.is_kept) continue;
    for (const std::string& name : fit.shape->tests) {
      add_once(names, name);
      all.resize(names.size(), {name, {}});
      Rejections& own = all[index_of(names, name)];
      if (const double p = fit.statistic(p_value_name(name)); !std::isnan(p)) {
        own.p_values.push_back(p);
      } else if (own.why_untested.empty()) {
        own.why_untested = fit.note("untested(" + name + ")");
      }
    }
  }
  for (Rejections& one : all) std::sort(one.p_values.begin(), one.p_values.end());
  return all;
}

std::vector<Picks> picks_of(const Results& results, int design, const std::string& criterion) {
  std::vector<std::vector<double>> values(results.methods());
  std::map<std::string, std::vector<int>> rivals;
  for (int m = 0; m < results.methods(); ++m) {
    for (int r = 1; r <= results.replications(design); ++r) {
      const StoredFit& fit = results.at({design, r, m});
      values[m].push_back(fit.is_kept ? fit.statistic(criterion) : missing);
    }
    if (!known(values[m]).empty()) rivals[results.manifest.methods[m].events].push_back(m);
  }
  std::vector<std::vector<double>> wins(results.methods());
  for (const auto& [events, methods] : rivals) {
    for (int r = 0; methods.size() > 1 && r < results.replications(design); ++r) {
      std::vector<double> row;
      for (const int m : methods) row.push_back(values[m][r]);
      if (known(row).size() < row.size()) continue;
      const double least = *std::min_element(row.begin(), row.end());
      const auto is_best = [&](double value) { return value <= least + tie; };
      const auto winners = static_cast<double>(std::count_if(row.begin(), row.end(), is_best));
      for (const int m : methods) wins[m].push_back(is_best(values[m][r]) ? 1 / winners : 0);
    }
  }
  std::vector<Picks> picks;
  for (const std::vector<double>& own : wins) picks.push_back({own.size(), mean_of(own)});
  return picks;
}

}  // namespace covlab
