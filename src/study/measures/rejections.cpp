#include "study/measures/rejections.hpp"

#include <cmath>

namespace covlab {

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

}  // namespace covlab
