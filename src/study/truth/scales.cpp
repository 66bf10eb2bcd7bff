#include "study/truth/scales.hpp"

#include <cmath>

#include "models/heterogeneity/classes.hpp"

namespace covlab {
namespace {

using Source = Scale::Source;

bool is_same(double one, double other) { return std::abs(one - other) <= 1e-9 * std::abs(other); }

std::string sd_of(const std::string& equation) { return "sd(" + equation + ")"; }

/// The equation whose error's standard deviation is held.
const std::string& normalised(const Scale& scale) {
  return scale.equations[scale.equations.size() > 1 ? 1 : 0];
}

/// What that standard deviation is in the DGP; missing if it has no such error.
double true_sd(const Scale& own, const Scale& drawn, const Values& truth) {
  if (own.equations.size() == 1) return at_or(truth, sd_of(own.equations[0]), missing);
  if (drawn.equations.size() < 2) return missing;
  const auto sd = [&](const std::string& equation) {
    return equation == drawn.equations[0] ? 0 : at_or(truth, sd_of(equation), missing);
  };
  const std::string& base = own.equations[0];
  const std::string& second = own.equations[1];
  const double correlation =
      at_or(truth, parameter_key(fmt::format("corr({},{})", base, second)), 0);
  return std::sqrt(sd(base) * sd(base) + sd(second) * sd(second) -
                   2 * correlation * sd(base) * sd(second));
}

std::string in_words(const Scale& scale) {
  if (scale.source == Source::coefficient) return "a fixed coefficient";
  return scale.description + (scale.source == Source::error ? " of a fixed variance" : "");
}

/// Completes "they are on ..."; empty where the scale is the truth's.
std::string other_scale(const Scale& own, const Scale& drawn, const Values& held,
                        const Values& truth) {
  if (own.source == Source::coefficient) {
    for (const std::string& name : own.coefficients) {
      const double value = at_or(held, name, 0);
      if (value != 0 && truth.contains(name) && !is_same(value, truth.at(name)))
        return fmt::format("a scale where {} is {}, which is {} in the truth", name, value,
                           truth.at(name));
    }
    return "";
  }
  if (own.description != drawn.description) {
    return fmt::format("the scale of {}, and their true values on that of {}", in_words(own),
                       in_words(drawn));
  }
  if (own.equations.empty()) return "";
  const double fixed = at_or(held, sd_of(normalised(own)), 1);
  const double sd = true_sd(own, drawn, truth);
  if (std::isnan(sd) || is_same(sd, fixed)) return "";
  return fmt::format("a scale where {} is {}, which is {:.4g} in the truth", sd_of(normalised(own)),
                     fixed, sd);
}

/// The standard deviations of these equations' errors, and with `correlations` those too.
Names keys_of_errors(const Names& equations, bool correlations, const Values& truth) {
  Names keys;
  for (const auto& [key, value] : truth) {
    const auto is_of = [&, &name = key](const std::string& equation) {
      const auto has = [&](const std::string& part) {
        return name.find(part) != std::string::npos;
      };
      const bool is_pair = name.starts_with("cov(") || (correlations && name.starts_with("corr("));
      return name == sd_of(equation) ||
             (is_pair && (has("(" + equation + ",") || has("," + equation + ")")));
    };
    if (std::ranges::any_of(equations, is_of)) keys.push_back(key);
  }
  return keys;
}

}  // namespace

OtherScales compare_scales(const Structure& method, const Structure& dgp, const Values& truth,
                           const Names& stated) {
  OtherScales found;
  for (const auto& [outcome, own] : method.scales) {
    if (!dgp.scales.contains(outcome)) continue;
    const Scale& drawn = dgp.scales.at(outcome);
    const std::string scale = other_scale(own, drawn, method.fixed, truth);
    const bool has_other_base = own.equations.size() > 2 && drawn.equations.size() > 2 &&
                                own.equations[0] != drawn.equations[0];
    if (!scale.empty() || has_other_base) {
      found.without_truth =
          joined(found.without_truth,
                 keys_of_errors(joined(own.equations, {outcome}), has_other_base, truth));
    }
    if (has_other_base) {
      found.doubts.push_back(fmt::format(
          "its errors of {} are differences from {}, and the truth's from {}, so their parameters "
          "have no true values. List the same alternative first",
          outcome, own.equations[0], drawn.equations[0]));
    }
    Names scored;
    for (const auto& [key, value] : truth) {
      const std::string name = without_class(key);
      if (!contains(stated, key) && !method.fixed.contains(key) &&
          (contains(own.coefficients, name) ||
           contains(own.coefficients, name.substr(0, name.find('=')))))
        scored.push_back(key);
    }
    if (scale.empty() || scored.empty()) continue;
    found.doubts.push_back(
        fmt::format("{} of {} are on {}, so their bias and coverage mean little. Compare ratios in "
                    "\"derived\", "
                    "or \"effects\", or give the method its own \"truth\"",
                    join_some(scored), outcome, scale));
  }
  if (method.classes > 1 && dgp.classes > 1 && method.classes != dgp.classes) {
    found.doubts.push_back(
        fmt::format("it has {} classes and the truth has {}, so the bias and coverage of one "
                    "class's parameters "
                    "mean little. Compare mean(...) in \"derived\", or \"effects\"",
                    method.classes, dgp.classes));
  }
  return found;
}

}  // namespace covlab
