#include "report/solutions.hpp"

#include "estimation/inference/intervals.hpp"
#include "study/measures/curves.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

std::string measure_of(const Target& target) {
  return target.test.empty()
             ? fmt::format("{} of {}", target.measure, target.parameter)
             : fmt::format("rejection rate of {} at {}", target.test, percent_text(target.level));
}

std::string title_of(const Results& results, const Curve& curve) {
  const std::string& method = results.manifest.methods[curve.method].name;
  return curve.others.empty() ? method : method + ": " + label_of(curve.others);
}

std::string shown(double value, const Target& target) {
  if (!std::isfinite(value)) return "";
  return target.is_whole ? rounded_text(value, value < 100 ? 1 : 0) : fmt::format("{:.4g}", value);
}

/// Empty if the curve has a solution and its interval.
std::string doubt_of(const Curve& curve, const Target& target) {
  if (curve.points.empty())
    return fmt::format("no design has the {}; check the name, and the failed fits",
                       measure_of(target));
  if (std::isinf(curve.lower) || std::isinf(curve.upper))
    return "the solution's interval goes beyond the designs around it; give more replications, or "
           "a wider range";
  if (!std::isnan(curve.solution)) return "";
  const Curve::Point& first = curve.points.front();
  const Curve::Point& last = curve.points.back();
  return fmt::format(
      "the {} is {:.3g} at {} = {} and {:.3g} at {}, and is not seen to cross {}; change the range",
      measure_of(target), first.measured.value, target.key, first.at, last.measured.value, last.at,
      target.value);
}

}  // namespace

Grid solutions_table(const Results& results, Names& warnings) {
  Grid grid{.name = "solve"};
  if (!results.manifest.target) return grid;
  const Target& target = *results.manifest.target;
  grid.caption = fmt::format("Where the {} is {}", measure_of(target), target.value);
  grid.note = "The limits are those of a 95% Monte Carlo interval.";
  grid.rows.push_back({"Method", target.key, "Lower", "Upper"});
  for (const Curve& curve : curves_of(results)) {
    grid.rows.push_back({title_of(results, curve), shown(curve.solution, target),
                         shown(curve.lower, target), shown(curve.upper, target)});
    if (const std::string doubt = doubt_of(curve, target); !doubt.empty())
      warnings.push_back(fmt::format("study.solve, {}: {}", title_of(results, curve), doubt));
  }
  return grid;
}

std::string solutions_csv(const Results& results) {
  const Target& target = results.manifest.target.value();
  Names keys = results.manifest.varied_keys();
  std::erase(keys, target.key);
  std::string text = csv_line(
      joined({"method", "for", "measure", "of", "target", "solution", "lower", "upper"}, keys));
  for (const Curve& curve : curves_of(results)) {
    Names cells{results.manifest.methods[curve.method].name, target.key, target.measure,
                target.test + target.parameter};
    for (const double value : {target.value, curve.solution, curve.lower, curve.upper})
      cells.push_back(std::isfinite(value) ? exact_text(value) : "");
    const Texts others(curve.others.begin(), curve.others.end());
    for (const std::string& key : keys) cells.push_back(at_or(others, key));
    text += csv_line(cells);
  }
  return text;
}

Figure solutions_plot(const Results& results) {
  const Target& target = results.manifest.target.value();
  const auto place = [&](double value) { return target.is_geometric ? std::log(value) : value; };
  Figure figure{.title = fmt::format("The {}, by {}", measure_of(target), target.key),
                .x_label = target.key + "; with 95% Monte Carlo intervals",
                .columns = 2};
  for (const Curve& curve : curves_of(results)) {
    if (curve.points.empty()) continue;
    Panel& panel = figure.panels.emplace_back(Panel{title_of(results, curve)});
    std::vector<XY> dots;
    std::vector<XY> intervals{{place(curve.lower), target.value},
                              {place(curve.upper), target.value}};
    if (!std::isfinite(curve.upper - curve.lower)) intervals.clear();
    if (target.is_geometric) panel.x_ticks.emplace();
    for (const auto& [design, at, measured, count] : curve.points) {
      if (panel.x_ticks && dots.size() % (1 + curve.points.size() / 7) == 0)
        panel.x_ticks->emplace_back(place(at), fmt::format("{:.6g}", at));
      dots.push_back({place(at), measured.value});
      for (const double side : {-z_95, z_95})
        intervals.push_back({place(at), measured.value + side * measured.mcse});
    }
    const Ink ink = ink_of(curve.method);
    panel.add(Panel::Kind::segments, intervals, {ink.colour, 1.2});
    panel.add(Panel::Kind::line, dots, ink);
    panel.add(Panel::Kind::dots, dots, ink);
    panel.rule_at_y(target.value);
    if (!std::isnan(curve.solution)) panel.rule_at_x(place(curve.solution));
  }
  figure.enlarge_if_few();
  return figure;
}

}  // namespace covlab
