#include "report/plots.hpp"

#include <cmath>

namespace covlab {
namespace {

using Kind = Panel::Kind;

constexpr std::size_t most_intervals = 100;
const Ink covers_ink{"#8fb8d8", 1.3};
const Ink misses_ink{"#D55E00", 1.3};

std::string title_of(Measure measure) {
  if (measure == Measure::coverage) return "Coverage of 95% intervals";
  return measure == Measure::bias ? "Bias" : "Root mean squared error";
}

double ideal_of(Measure measure) { return measure == Measure::coverage ? 0.95 : 0; }

void add_legend(const Results& results, bool dashed, Figure& figure) {
  for (int m = 0; m < results.methods(); ++m) {
    figure.legend.emplace_back(results.manifest.methods[m].name,
                               dashed ? ink_of(m) : Ink{ink_of(m).colour});
  }
}

Names free_parameters(const DesignSummary& design) {
  Names names = design.parameters;
  std::erase_if(names, [&](const std::string& name) {
    return std::none_of(design.methods.begin(), design.methods.end(),
                        [&](const Cell& cell) { return cell.find(name); });
  });
  return names;
}

Measured measured_in(const Cell& cell, const std::string& parameter, Measure measure) {
  const Performance* row = cell.find(parameter);
  return row != nullptr ? (*row)[measure] : Measured();
}

/// A Gaussian kernel estimate with Silverman's bandwidth, from sorted values.
std::vector<XY> density(const std::vector<double>& sorted, Extent over) {
  const auto n = static_cast<double>(sorted.size());
  const double spread = (quantile_of(sorted, 0.75) - quantile_of(sorted, 0.25)) / 1.34;
  const double bandwidth = std::max(0.9 * spread * std::pow(n, -0.2), (over.high - over.low) / 100);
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

/// The value of the one number that varies between designs, or else the design's number.
std::vector<double> design_positions(const Results& results, std::string& label) {
  std::vector<double> values;
  std::vector<double> numbers;
  const Labels& first = results.manifest.designs[0].varied;
  for (const auto& design : results.manifest.designs) {
    numbers.push_back(static_cast<double>(numbers.size() + 1));
    if (design.varied.size() != 1 || first.size() != 1 || design.varied[0].first != first[0].first)
      continue;
    if (const auto value = parse_number(design.varied[0].second)) values.push_back(*value);
  }
  const bool by_value =
      values.size() == numbers.size() && std::is_sorted(values.begin(), values.end());
  label = by_value ? first[0].first : "Design";
  return by_value ? values : numbers;
}

/// Whether two neighbouring designs differ in the last varied key alone, so that a line may join
/// them.
bool are_joined(const Labels& a, const Labels& b) {
  return a.size() == b.size() && (a.empty() || std::equal(a.begin(), a.end() - 1, b.begin()));
}

}  // namespace

Figure interval_plot(const Results& results, const Summary& summary, int design, Measure measure) {
  const Names parameters = free_parameters(summary[design]);
  const double row_height = 12 + 4.0 * results.methods();
  Figure figure{title_of(measure), "with 95% Monte Carlo intervals", 1,
                row_height * static_cast<double>(std::max<std::size_t>(1, parameters.size()))};
  figure.width = 495;
  add_legend(results, false, figure);
  Panel& panel = figure.panels.emplace_back();
  panel.rows = parameters;
  panel.y = {0.5, static_cast<double>(parameters.size()) + 0.5};
  panel.rule_at_x(ideal_of(measure));
  for (int m = 0; m < results.methods(); ++m) {
    std::vector<XY> dots;
    std::vector<XY> intervals;
    for (std::size_t p = 0; p < parameters.size(); ++p) {
      const auto [value, mcse] = measured_in(summary[design].methods[m], parameters[p], measure);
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
  Figure figure{"Sampling distributions", "Estimate; the vertical line is the truth", 4, 90};
  add_legend(results, true, figure);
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
  return figure;
}

Figure zip_plot(const Results& results, const Summary& summary, int design, int method) {
  Figure figure{"Confidence intervals of " + shortened(results.manifest.methods[method].name),
                "95% confidence intervals, by the centile of |estimate - truth|/se; those above "
                "the line at 95 should miss",
                4,
                120,
                {{"covers the truth", covers_ink}, {"misses it", misses_ink}}};
  for (const Performance& row : summary[design].methods[method].rows) {
    const Draws draws = draws_of(results, design, method, row.parameter);
    std::vector<std::pair<double, std::size_t>> ranked;
    for (std::size_t r = 0; r < draws.se.size(); ++r) {
      const double z = std::abs(draws.estimate[r] - row.truth) / draws.se[r];
      if (!std::isnan(z)) ranked.emplace_back(z, r);
    }
    if (ranked.empty()) continue;
    std::sort(ranked.begin(), ranked.end());
    const std::size_t shown = std::min(most_intervals, ranked.size());
    std::array<std::vector<XY>, 2> intervals;
    for (std::size_t k = 0; k < shown; ++k) {
      const double centile = (static_cast<double>(k) + 0.5) / static_cast<double>(shown);
      const auto [z, r] =
          ranked[static_cast<std::size_t>(centile * static_cast<double>(ranked.size()))];
      for (const double side : {-z_95, z_95}) {
        intervals[z > z_95 ? 1 : 0].push_back(
            {draws.estimate[r] + side * draws.se[r], 100 * centile});
      }
    }
    Panel& panel = figure.panels.emplace_back(Panel{row.parameter, {}, {0, 100}});
    panel.add(Kind::segments, intervals[0], covers_ink);
    panel.add(Kind::segments, intervals[1], misses_ink);
    panel.rule_at_x(row.truth);
    panel.rule_at_y(95);
  }
  return figure;
}

Figure across_designs_plot(const Results& results, const Summary& summary, Measure measure) {
  Figure figure{title_of(measure) + " across designs, with 95% Monte Carlo intervals", "", 4, 105};
  const std::vector<double> positions = design_positions(results, figure.x_label);
  add_legend(results, true, figure);
  Names parameters;
  for (const DesignSummary& design : summary) {
    for (const std::string& name : free_parameters(design)) add_once(parameters, name);
  }
  for (const std::string& parameter : parameters) {
    Panel& panel = figure.panels.emplace_back(Panel{parameter});
    panel.whole_x = figure.x_label == "Design";
    for (int m = 0; m < results.methods(); ++m) {
      const double offset =
          0.012 * (positions.back() - positions.front()) * (m - (results.methods() - 1) / 2.0);
      std::vector<XY> dots;
      std::vector<XY> joins;
      std::vector<XY> intervals;
      for (int d = 0; d < results.designs(); ++d) {
        const auto [value, mcse] = measured_in(summary[d].methods[m], parameter, measure);
        const XY at{positions[d] + offset, value};
        if (d > 0 && are_joined(results.manifest.designs[d - 1].varied,
                                results.manifest.designs[d].varied)) {
          joins.insert(joins.end(), {dots.back(), at});
        }
        dots.push_back(at);
        intervals.insert(intervals.end(),
                         {{at.x, value - z_95 * mcse}, {at.x, value + z_95 * mcse}});
      }
      panel.add(Kind::segments, intervals, {ink_of(m).colour, 0.8});
      panel.add(Kind::segments, joins, ink_of(m));
      panel.add(Kind::dots, dots, ink_of(m));
    }
    panel.rule_at_y(ideal_of(measure));
  }
  return figure;
}

}  // namespace covlab
