#include "estimation/inference/ratio_distribution.hpp"

#include "base/text.hpp"
#include "estimation/inference/intervals.hpp"

namespace covlab {
namespace {

// Restrictions whose estimates correlate more nearly than this count as one.
constexpr double redundant_variance = 1e-8;

}  // namespace

bool is_composite(const Fit& fit) {
  return fit.notes.contains("likelihood") && fit.notes.at("likelihood") == "composite";
}

double RatioDistribution::p_value(double ratio) const {
  if (!(ratio > 0)) return std::isnan(ratio) ? missing : 1;
  const double scale = 1 + variation * variation;  // Satterthwaite's
  const auto tail = [&](double count) {
    return upper_tail(ratio / (design_effect * scale), count / scale, design_df);
  };
  return on_boundary ? (tail(degrees_of_freedom - 1) + tail(degrees_of_freedom)) / 2
                     : tail(degrees_of_freedom);
}

double RatioDistribution::critical_value(double level) const {
  double low = 0;
  double high = 1;
  while (p_value(high) > level) high *= 2;
  for (int round = 0; round < 60; ++round) {
    const double middle = (low + high) / 2;
    (p_value(middle) > level ? low : high) = middle;
  }
  return high;
}

std::string RatioDistribution::description() const {
  Names parts;
  if (!std::isnan(design_df)) {
    parts.push_back(
        fmt::format("p is adjusted for the sample's design (Rao and Scott 1984), whose mean effect "
                    "is {:.3g}, with {} degrees of freedom.",
                    design_effect, design_df));
  } else if (design_effect != 1) {
    parts.push_back(fmt::format(
        "p is adjusted for the composite likelihood, whose ratio has {:.3g} times the mean of a χ² "
        "(Satterthwaite's rule; Varin, Reid and Firth 2011).",
        design_effect));
  }
  if (on_boundary) {
    parts.push_back(
        fmt::format("The null is on a boundary, so p is the mean of those for {} and {} degrees of "
                    "freedom (Self and Liang 1987).",
                    degrees_of_freedom - 1, degrees_of_freedom));
  }
  return join(parts, " ");
}

RatioDistribution ratio_distribution(const Fit& fit, const std::string& name,
                                     const Matrix& restrictions, int count) {
  RatioDistribution result{.degrees_of_freedom = static_cast<double>(count)};
  if (fit.covariances.empty() && !is_composite(fit)) return result;
  std::vector<int> involved = first_integers(static_cast<int>(restrictions.rows()));
  std::erase_if(involved, [&](int k) { return restrictions.row(k).isZero(); });
  const auto size = std::ssize(fit.parameters);
  const auto part = [&](const std::string& kind) -> Matrix {
    const auto found = fit.covariances.find(kind);
    if (found == fit.covariances.end() || std::ssize(found->second) != size * size)
      return Matrix::Constant(1, 1, missing);
    return congruent(submatrix(to_vector(found->second).reshaped(size, size), involved),
                     restrictions(involved, Eigen::indexing::all));
  };
  if (involved.empty() || !part("hessian").allFinite() || !part("design").allFinite()) {
    reject(
        "{} has {}, and the adjustment for that needs standard errors of the tested parameters, "
        "which it lacks. Test parameters that are not at a boundary, or fit it again.",
        name, is_composite(fit) ? "a composite likelihood" : "clusters or sampling weights");
  }
  const Vector effects =
      eigensystem(congruent(part("design"), whiten(part("hessian"), redundant_variance).factor))
          .values;
  result.design_effect = effects.mean();
  result.variation = std::sqrt((effects.array() / effects.mean() - 1).square().mean());
  if (fit.statistics.contains("design_df")) result.design_df = fit.statistics.at("design_df");
  return result;
}

}  // namespace covlab
