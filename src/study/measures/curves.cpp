// Near its crossing a curve is taken to be a parabola, through the two points on either side and by
// weighted least squares. A share is first turned into its normal quantile, in which power is
// nearly straight. The interval is where the parabola's own 95% band holds the target.
#include "study/measures/curves.hpp"

#include <boost/math/tools/roots.hpp>

#include "linalg/matrix.hpp"
#include "normal/scalar.hpp"
#include "study/measures/performance.hpp"

namespace covlab {
namespace {

constexpr int first_round = 100;
constexpr std::ptrdiff_t points_a_side = 2;

std::optional<Curve::Point> point_of(const Results& results, int design, int method) {
  const Target& target = results.manifest.target.value();
  const double at = parse_number(results.manifest.value_in(design, target.key)).value_or(missing);
  if (!target.test.empty()) {
    for (const Rejections& test : rejections_of(results, design, method)) {
      if (test.test == target.test && test.p_values.size() > 1)
        return Curve::Point{design, at, test.rate(target.level), test.p_values.size()};
    }
    return {};
  }
  const auto measure = static_cast<Measure>(index_of(measure_names, target.measure));
  for (const Performance& row : performance_of(results, design, method)) {
    if (is_same_parameter(row.parameter, target.parameter) && std::isfinite(row[measure].mcse))
      return Curve::Point{design, at, row[measure], row.count(measure)};
  }
  return {};
}

/// The distance from the target, on the scale of the parabola.
Measured gap_of(const Curve::Point& point, const Target& target) {
  if (!target.is_share) return {point.measured.value - target.value, point.measured.mcse};
  const auto n = static_cast<double>(point.count);
  const double share = (n * point.measured.value + 0.5) / (n + 1);
  const double z = normal::quantile(share);
  return {z - normal::quantile(target.value),
          std::sqrt(share * (1 - share) / n) / std::exp(normal::log_density(z))};
}

/// The number of points before the crossing: that which leaves the least evidence on a wrong side,
/// whether the curve rises or falls.
std::ptrdiff_t crossing_of(const std::vector<Measured>& gaps) {
  double nearest = infinity;
  std::ptrdiff_t best = 0;
  for (const double sign : {1.0, -1.0}) {
    for (std::ptrdiff_t before = 0; before <= std::ssize(gaps); ++before) {
      double evidence = 0;
      for (std::ptrdiff_t k = 0; k < std::ssize(gaps); ++k) {
        const bool is_wrong = (k < before ? sign : -sign) * gaps[k].value > 0;
        evidence += is_wrong ? std::pow(gaps[k].value / gaps[k].mcse, 2) : 0;
      }
      if (evidence < nearest) std::tie(nearest, best) = std::pair(evidence, before);
    }
  }
  if (best > 0 && best < std::ssize(gaps)) return best;
  return std::abs(gaps.front().value) < std::abs(gaps.back().value) ? 0 : std::ssize(gaps);
}

class Parabola {
 public:
  /// Two points give a line.
  Parabola(const Vector& x, const std::vector<Measured>& gaps)
      : first_(x[0]), last_(x[x.size() - 1]), size_(std::min<Index>(3, x.size())) {
    Matrix design(x.size(), size_);
    Vector y(x.size());
    for (Index k = 0; k < x.size(); ++k) {
      design.row(k) = terms(x[k]) / gaps[k].mcse;
      y[k] = gaps[k].value / gaps[k].mcse;
    }
    variance_ = whiten(product(design.transpose(), design)).inverse();
    coefficients_ = product(variance_, product(design.transpose(), y));
  }

  /// Where it is 0, when moved by so many of its standard errors; missing unless that is once.
  [[nodiscard]] double root(double errors) const {
    const auto at = [&](double x) {
      const Vector own = terms(x);
      return own.dot(coefficients_) + errors * std::sqrt(congruent(variance_, own)(0, 0));
    };
    if (!(at(first_) * at(last_) < 0)) return missing;
    return boost::math::tools::bisect(at, first_, last_,
                                      boost::math::tools::eps_tolerance<double>(40))
        .first;
  }

  [[nodiscard]] bool rises() const { return (terms(last_) - terms(first_)).dot(coefficients_) > 0; }

 private:
  [[nodiscard]] Vector terms(double x) const {
    const double u = (x - first_) / (last_ - first_);
    return Eigen::Vector3d(1, u, u * u).head(size_);
  }

  double first_, last_;
  Index size_;
  Matrix variance_;
  Vector coefficients_;
};

void solve_curve(const Target& target, Curve& curve) {
  std::vector<Measured> all;
  for (const Curve::Point& point : curve.points) all.push_back(gap_of(point, target));
  const std::ptrdiff_t before = crossing_of(all);
  std::vector<Measured> gaps;
  std::vector<double> x;
  for (std::ptrdiff_t k = std::max<std::ptrdiff_t>(0, before - points_a_side);
       k < std::min(std::ssize(all), before + points_a_side); ++k) {
    const Curve::Point& point = curve.points[k];
    curve.deciding.push_back(point.design);
    // A share of 0 or 1 says only that the curve is far away.
    if (point.measured.mcse == 0 && k != before - 1 && k != before) continue;
    gaps.push_back(all[k]);
    x.push_back(target.is_geometric ? std::log(point.at) : point.at);
  }
  if (x.size() < 2) return;
  const Parabola parabola(to_vector(x), gaps);
  const auto root = [&](double errors) {
    return target.is_geometric ? std::exp(parabola.root(errors)) : parabola.root(errors);
  };
  curve.solution = root(0);
  if (std::isnan(curve.solution)) return;
  const double early = parabola.rises() ? z_95 : -z_95;
  curve.lower = std::fmax(root(early), -infinity);
  curve.upper = std::fmin(root(-early), infinity);
}

}  // namespace

std::vector<Curve> curves_of(const Results& results) {
  const Manifest& manifest = results.manifest;
  const Target& target = manifest.target.value();
  std::vector<Curve> curves;
  for (int d = 0; d < results.designs(); ++d) {
    Labels others = manifest.designs[d].varied;
    std::erase_if(others, [&](const auto& label) { return label.first == target.key; });
    for (int m = 0; m < results.methods(); ++m) {
      const bool is_wanted =
          target.method.empty() ||
          contains(manifest.methods_named(target.method), manifest.methods[m].name);
      if (!is_wanted || !manifest.is_planned(d, m)) continue;
      auto curve = std::ranges::find_if(
          curves, [&](const Curve& one) { return one.method == m && one.others == others; });
      if (curve == curves.end()) curve = curves.insert(curve, {others, m});
      if (const auto point = point_of(results, d, m)) curve->points.push_back(*point);
    }
  }
  for (Curve& curve : curves) {
    std::ranges::sort(curve.points, {}, &Curve::Point::at);
    if (!curve.points.empty()) solve_curve(target, curve);
  }
  return curves;
}

void follow_curves(Results& results, int most, const std::function<bool()>& run) {
  int reached = std::min(most, first_round);
  for (Manifest::DesignEntry& design : results.manifest.designs) design.replications = reached;
  for (bool has_grown = true; has_grown && run();) {
    has_grown = false;
    reached = std::min(most, 2 * reached);
    for (const Curve& curve : curves_of(results)) {
      for (const int d : curve.deciding)
        has_grown =
            std::exchange(results.manifest.designs[d].replications, reached) < reached || has_grown;
    }
  }
}

}  // namespace covlab
