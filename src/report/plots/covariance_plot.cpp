#include "report/plots/covariance_plot.hpp"

#include <array>
#include <cmath>

#include "report/plots/figure.hpp"

namespace covlab {
namespace {

/// From blue at -1 through white to red at 1.
std::string colour_of(double correlation) {
  const std::array<double, 3> full =
      correlation < 0 ? std::array<double, 3>{60, 140, 200} : std::array<double, 3>{235, 125, 60};
  std::string colour = "#";
  for (const double channel : full)
    colour += fmt::format(
        "{:02x}", std::lround(std::lerp(255, channel, 0.12 + 0.88 * std::abs(correlation))));
  return colour;
}

}  // namespace

std::string covariance_as_svg(const Fit& fit, const Names& random) {
  constexpr double tile = 34;
  const Names names = names_of(fit.parameters);
  const auto size = static_cast<double>(random.size());
  const auto element = [&](std::size_t i, std::size_t j) {
    const int k =
        index_of(names, fmt::format("cov({},{})", random[std::min(i, j)], random[std::max(i, j)]));
    return k < 0 ? Estimate{.name = "", .fixed = true} : fit.parameters[k];
  };
  Figure figure{
      .title = "Covariance of the random coefficients",
      .x_label = "Red is a positive correlation, blue a negative one; a blank is held at 0",
      .columns = 1,
      .panel_height = tile * size};
  figure.width = std::max(460.0, 160 + 50 * size);
  Panel& panel = figure.panels.emplace_back();
  panel.whole_x = true;
  panel.x = {0.5, size + 0.5};
  for (std::size_t i = 0; i < random.size(); ++i) {
    panel.rows.push_back(fmt::format("{} ({})", random[i], i + 1));
    for (std::size_t j = 0; j < random.size(); ++j) {
      if (element(i, j).fixed) continue;
      const XY at{static_cast<double>(j + 1), static_cast<double>(i + 1)};
      const double correlation =
          element(i, j).estimate / std::sqrt(element(i, i).estimate * element(j, j).estimate);
      panel.add(Panel::Kind::segments, {{at.x - 0.48, at.y}, {at.x + 0.48, at.y}},
                {colour_of(correlation), tile - 2});
      panel.labels.emplace_back(at, fmt::format("{:.2g}", element(i, j).estimate));
    }
  }
  return figure.svg();
}

}  // namespace covlab
