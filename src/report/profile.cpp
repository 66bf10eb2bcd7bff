#include "report/profile.hpp"

#include "estimation/method.hpp"
#include "table/csv.hpp"

#include "report/plots/figure.hpp"
#include "report/tables/grid.hpp"

namespace covlab {
namespace {

double ratio_at(const Profile& profile, const Profile::Point& point) {
  return 2 * (profile.maximum - point.fit.log_likelihood);
}

double critical_ratio(const Profile& profile) { return profile.distribution.critical_value(0.05); }

/// Where the root of the ratio, which is nearly linear, first reaches its critical value on one
/// side.
std::string limit_of(const Profile& profile, int side) {
  double value = profile.estimate;
  double root = 0;
  const double critical = std::sqrt(critical_ratio(profile));
  for (std::size_t k = 0; k < profile.points.size(); ++k) {
    const Profile::Point& point = profile.points[side > 0 ? k : profile.points.size() - 1 - k];
    if ((point.value - profile.estimate) * side <= 0 || std::isnan(point.fit.log_likelihood))
      continue;
    const double next = std::sqrt(std::max(0.0, ratio_at(profile, point)));
    if (next >= critical)
      return fmt::format("{:.4g}",
                         std::lerp(value, point.value, (critical - root) / (next - root)));
    value = point.value;
    root = next;
  }
  return fmt::format("{:.4g} or {}", value, side > 0 ? "more" : "less");
}

}  // namespace

std::string profile_as_text(const Profile& profile) {
  Grid grid{{{profile.parameter, "Log-likelihood", "Ratio", "p", "Status"}}, 0};
  for (const Profile::Point& point : profile.points) {
    const double ratio = ratio_at(profile, point);
    grid.rows.push_back({fmt::format("{:.5g}", point.value),
                         rounded_text(point.fit.log_likelihood, 4), rounded_text(ratio, 3),
                         rounded_text(profile.distribution.p_value(ratio), 4),
                         name_of(point.fit.status)});
  }
  return to_text(grid) + '\n' +
         wrapped(fmt::format(
             "The maximum is {:.4f}, at {:.5g}. The 95% likelihood interval runs from {} to {}. {}",
             profile.maximum, profile.estimate, limit_of(profile, -1), limit_of(profile, 1),
             profile.distribution.description()));
}

std::string profile_as_csv(const Profile& profile) {
  std::string text = csv_line({"value", "log_likelihood", "ratio", "p", "status", "message"});
  for (const Profile::Point& point : profile.points) {
    const double ratio = ratio_at(profile, point);
    text += csv_line({exact_text(point.value), exact_text(point.fit.log_likelihood),
                      exact_text(ratio), exact_text(profile.distribution.p_value(ratio)),
                      name_of(point.fit.status), point.fit.message});
  }
  return text;
}

std::string profile_as_svg(const Profile& profile) {
  Figure figure{.title = "Profile log-likelihood, less its maximum",
                .x_label = profile.parameter + "; values above the line are in the 95% interval",
                .columns = 1,
                .panel_height = 260};
  figure.width = 560;
  std::vector<XY> curve;
  for (const Profile::Point& point : profile.points)
    curve.push_back({point.value, point.fit.log_likelihood - profile.maximum});
  Panel& panel = figure.panels.emplace_back();
  panel.add(Panel::Kind::line, curve, ink_of(0));
  panel.add(Panel::Kind::dots, curve, ink_of(0));
  panel.add(Panel::Kind::dots, {{profile.estimate, 0}}, ink_of(1));
  panel.rule_at_y(-critical_ratio(profile) / 2);
  return figure.svg();
}

}  // namespace covlab
