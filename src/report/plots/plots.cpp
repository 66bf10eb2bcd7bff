#include "report/plots/plots.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"

namespace covlab {
namespace {

using Kind = Panel::Kind;

constexpr std::size_t most_intervals = 100;
const Ink covers_ink{"#8fb8d8", 1.3};
const Ink misses_ink{"#D55E00", 1.3};

/// A Gaussian kernel estimate with Silverman's bandwidth, from sorted values.
std::vector<XY> density(const std::vector<double>& sorted, Extent over) {
  const auto n = static_cast<double>(sorted.size());
  const double robust_sd = (quantile_of(sorted, 0.75) - quantile_of(sorted, 0.25)) / 1.34;
  const double bandwidth =
      std::max(0.9 * robust_sd * std::pow(n, -0.2), (over.high - over.low) / 100);
  std::vector<XY> curve;
  constexpr int steps = 70;
  for (int k = 0; k <= steps && bandwidth > 0; ++k) {
    const double x = std::lerp(over.low, over.high, static_cast<double>(k) / steps);
    double sum = 0;
    for (auto near = std::lower_bound(sorted.begin(), sorted.end(), x - 4 * bandwidth);
         near != sorted.end() && *near < x + 4 * bandwidth; ++near) {
      sum += std::exp(-0.5 * (*near - x) * (*near - x) / (bandwidth * bandwidth));
    }
    curve.push_back({x, sum / (n * bandwidth)});
  }
  return curve;
}

std::function<bool(int)> has_rows(const DesignSummary& design) {
  return [&design](int m) { return !design.methods[m].rows.empty(); };
}

void add_legend(const Results& results, bool dashed, const std::function<bool(int)>& is_shown,
                Figure& figure) {
  for (int m = 0; m < results.methods(); ++m) {
    if (!is_shown(m)) continue;
    figure.legend.emplace_back(results.manifest.methods[m].name,
                               dashed ? ink_of(m) : Ink{ink_of(m).colour});
  }
}

Names tests_in(const DesignSummary& design) {
  Names names;
  for (const Cell& cell : design.methods) {
    for (const Rejections& one : cell.tests) add_once(names, one.test);
  }
  return names;
}

}  // namespace

std::string title_of(const Results& results, Measure measure) {
  if (measure == Measure::coverage)
    return "Coverage of " + percent_text(results.manifest.level) + " intervals";
  return measure == Measure::bias ? "Bias" : "Root mean squared error";
}

double ideal_of(const Results& results, Measure measure) {
  return measure == Measure::coverage ? results.manifest.level : 0;
}

Names free_parameters(const DesignSummary& design) {
  Names names = design.parameters;
  std::erase_if(names, [&](const std::string& name) {
    return std::none_of(design.methods.begin(), design.methods.end(),
                        [&](const Cell& cell) { return cell.find(name); });
  });
  return names;
}

Figure interval_plot(const Results& results, const Summary& summary, int design, Measure measure) {
  const Names parameters = free_parameters(summary[design]);
  const double row_height = 12 + 4.0 * results.methods();
  Figure figure{
      .title = title_of(results, measure),
      .x_label = "with 95% Monte Carlo intervals",
      .columns = 1,
      .panel_height = std::max(70.0, row_height * static_cast<double>(parameters.size()))};
  figure.width = 495;
  add_legend(results, false, has_rows(summary[design]), figure);
  Panel& panel = figure.panels.emplace_back();
  panel.rows = parameters;
  panel.y = {0.5, static_cast<double>(parameters.size()) + 0.5};
  panel.rule_at_x(ideal_of(results, measure));
  for (int m = 0; m < results.methods(); ++m) {
    std::vector<XY> dots;
    std::vector<XY> intervals;
    for (std::size_t p = 0; p < parameters.size(); ++p) {
      const auto [value, mcse] = summary[design].methods[m].measured(parameters[p], measure);
      const double y = static_cast<double>(p + 1) + 0.75 * ((m + 0.5) / results.methods() - 0.5);
      dots.push_back({value, y});
      intervals.insert(intervals.end(), {{value - z_95 * mcse, y}, {value + z_95 * mcse, y}});
    }
    panel.add(Kind::segments, intervals, {ink_of(m).colour, 1.2});
    panel.add(Kind::dots, dots, ink_of(m));
  }
  return figure;
}

Figure distribution_plot(const Results& results, const Summary& summary, int design) {
  Figure figure{.title = "Sampling distributions",
                .x_label = "Estimate; the vertical line is the truth",
                .columns = 4,
                .panel_height = 90};
  add_legend(results, true, has_rows(summary[design]), figure);
  for (const std::string& parameter : free_parameters(summary[design])) {
    Panel& panel = figure.panels.emplace_back(Panel{parameter});
    panel.y_scale = false;
    std::vector<std::vector<double>> estimates(results.methods());
    Extent over;
    for (int m = 0; m < results.methods(); ++m) {
      if (summary[design].methods[m].find(parameter) == nullptr) continue;
      std::vector<double>& sorted = estimates[m] =
          known(draws_of(results, design, m, parameter).estimate);
      std::sort(sorted.begin(), sorted.end());
      // Far outliers are left off, so that they do not flatten the rest.
      const double low = quantile_of(sorted, 0.1);
      const double high = quantile_of(sorted, 0.9);
      over.include(low - 0.9 * (high - low));
      over.include(high + 0.9 * (high - low));
    }
    for (int m = 0; m < results.methods(); ++m) {
      if (!estimates[m].empty()) panel.add(Kind::line, density(estimates[m], over), ink_of(m));
    }
    panel.y.include(0);
    panel.rule_at_x(results.truth(design, parameter));
  }
  figure.enlarge_if_few();
  return figure;
}

Figure zip_plot(const Results& results, const Summary& summary, int design, int method) {
  const double level = results.manifest.level;
  Figure figure{
      .title = "Confidence intervals of " + shortened(results.manifest.methods[method].name),
      .x_label =
          fmt::format("{} intervals, from the best at the bottom; those above the line should miss",
                      percent_text(level)),
      .columns = 4,
      .panel_height = 120};
  for (const Performance& row : summary[design].methods[method].rows) {
    const Draws draws = draws_of(results, design, method, row.parameter);
    // Each is moved with its own truth, and ranked by how much of its half width that is away.
    std::vector<std::array<double, 3>> ranked;
    for (std::size_t r = 0; r < draws.estimate.size(); ++r) {
      const double shift = draws.truth.empty() ? 0 : row.truth - draws.truth[r];
      const double lower = draws.lower[r] + shift;
      const double upper = draws.upper[r] + shift;
      const double away = std::abs(lower + upper - 2 * row.truth);
      if (std::isfinite(away))
        ranked.push_back({away > 0 ? away / (upper - lower) : 0, lower, upper});
    }
    if (ranked.empty()) continue;
    std::sort(ranked.begin(), ranked.end());
    const std::size_t shown = std::min(most_intervals, ranked.size());
    std::array<std::vector<XY>, 2> intervals;
    for (std::size_t k = 0; k < shown; ++k) {
      const double centile = (static_cast<double>(k) + 0.5) / static_cast<double>(shown);
      const auto [away, lower, upper] =
          ranked[static_cast<std::size_t>(centile * static_cast<double>(ranked.size()))];
      for (const double limit : {lower, upper})
        intervals[away > 1 ? 1 : 0].push_back({limit, 100 * centile});
    }
    Panel& panel = figure.panels.emplace_back(Panel{row.parameter, {}, {0, 100}});
    panel.add(Kind::segments, intervals[0], covers_ink);
    panel.add(Kind::segments, intervals[1], misses_ink);
    panel.rule_at_x(row.truth);
    panel.rule_at_y(100 * level);
  }
  figure.enlarge_if_few();
  return figure;
}

Figure p_value_plot(const Results& results, const Summary& summary, int design) {
  constexpr int steps = 200;
  const DesignSummary& here = summary[design];
  Figure figure{.title = "Rejection rate against the level of the test",
                .x_label = "Level; under a true null a good test follows the diagonal",
                .columns = 4,
                .panel_height = 180};
  add_legend(
      results, true, [&](int m) { return !here.methods[m].tests.empty(); }, figure);
  for (const std::string& test : tests_in(here)) {
    Panel& panel = figure.panels.emplace_back(Panel{test});
    panel.add(Kind::line, {{0, 0}, {1, 1}}, {"#333", 0.8});
    for (int m = 0; m < results.methods(); ++m) {
      const Rejections* own = here.methods[m].find_test(test);
      std::vector<XY> curve;
      for (int k = 0; own != nullptr && k <= steps; ++k)
        curve.push_back({1.0 * k / steps, own->rate(1.0 * k / steps).value});
      panel.add(Kind::line, curve, ink_of(m));
    }
  }
  figure.enlarge_if_few();
  return figure;
}

}  // namespace covlab
