#include "report/plots/design_plots.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"
#include "report/plots/plots.hpp"
#include "report/tables/pivot.hpp"

namespace covlab {
namespace {

using Kind = Panel::Kind;

constexpr std::size_t most_facets = 8;
constexpr std::size_t most_categories = 12;
// With no more values than this, each has its tick.
constexpr std::size_t most_ticks = 10;
// Positive values that span this factor are set on a log scale.
constexpr double wide_range = 8;

/// A quantity that varies.
struct Factor {
  std::string key;
  Names values{};         // in increasing order if they are numbers
  std::vector<int> of{};  // each design's position among them
  bool is_numeric = true;

  /// Where each value stands on an axis.
  [[nodiscard]] std::vector<double> positions() const {
    std::vector<double> all;
    for (const std::string& value : values)
      all.push_back(is_numeric ? parse_number(value).value() : static_cast<double>(all.size()));
    if (is_numeric && all.size() <= most_ticks && all[0] > 0 && all.back() > wide_range * all[0] &&
        all[all.size() / 2] < 0.4 * all.back()) {
      for (double& position : all) position = std::log(position);
    }
    return all;
  }
};

Factor factor_of(std::string key, const Names& by_design) {
  Factor factor{std::move(key)};
  for (const std::string& value : by_design) {
    add_once(factor.values, value);
    factor.is_numeric = factor.is_numeric && parse_number(value);
  }
  if (factor.is_numeric) {
    std::sort(factor.values.begin(), factor.values.end(),
              [](const auto& a, const auto& b) { return parse_number(a) < parse_number(b); });
  }
  for (const std::string& value : by_design) factor.of.push_back(index_of(factor.values, value));
  return factor;
}

/// The one for the axis is last: the numeric one with the most values, or else the last of all.
std::vector<Factor> factors_of(const Manifest& manifest) {
  const std::vector<int> designs = first_integers(static_cast<int>(manifest.designs.size()));
  std::vector<Factor> factors;
  for (const std::string& key : telling_keys(manifest, designs)) {
    Names values;
    for (const int d : designs) values.push_back(manifest.value_in(d, key));
    factors.push_back(factor_of(key == "name" ? "Design" : key, values));
  }
  if (factors.empty()) {
    Names numbers;
    for (const int d : designs) numbers.push_back(std::to_string(d + 1));
    return {factor_of("Design", numbers)};
  }
  const auto size = [](const Factor& one) { return one.is_numeric ? one.values.size() : 0; };
  const auto axis =
      std::max_element(factors.rbegin(), factors.rend(),
                       [&](const Factor& a, const Factor& b) { return size(a) < size(b); });
  std::rotate(axis.base() - 1, axis.base(), factors.end());
  return factors;
}

class AcrossDesigns {
 public:
  /// Of one of the lines, for the parameter or other item that a panel shows.
  using Value = std::function<Measured(const DesignSummary&, const std::string& item, int line)>;

  AcrossDesigns(const Results& results, const Summary& summary, Names lines, Value value,
                double ideal)
      : summary_(summary),
        lines_(std::move(lines)),
        value_(std::move(value)),
        ideal_(ideal),
        factors_(factors_of(results.manifest)) {
    std::map<std::vector<int>, int> sorted;
    for (int d = 0; d < results.designs(); ++d) {
      std::vector<int> key;
      for (const Factor& factor : factors_) key.push_back(factor.of[d]);
      sorted.emplace(joined(key, {d}), d);
    }
    for (const auto& [key, d] : sorted) {
      order_.push_back(d);
      facets_[{key.begin(), key.end() - 2}].push_back(d);
    }
  }

  /// A panel, or a row of them, for each item.
  [[nodiscard]] Figure figure(const std::string& title, Names items) const {
    std::set<int> shown;
    std::erase_if(items, [&](const std::string& item) {
      bool has_value = false;
      for (int m = 0; m < std::ssize(lines_); ++m) {
        if (known(series(item, m, order_)).empty()) continue;
        shown.insert(m);
        has_value = true;
      }
      return !has_value;
    });
    const Factor& axis = factors_.back();
    const bool is_nested =
        facets_.size() > most_facets || (!axis.is_numeric && axis.values.size() > most_categories);
    const int across = facets_.size() == 1 || facets_.size() > 4 ? (facets_.size() % 3 == 0 ? 3 : 4)
                                                                 : static_cast<int>(facets_.size());
    Figure figure{.title = is_nested ? title : title + ", by " + axis.key,
                  .x_label = is_nested ? "The designs, as the stairs under each panel order them"
                                       : axis.key + "; with 95% Monte Carlo intervals",
                  .columns = is_nested ? 1 : across,
                  .panel_height = is_nested ? 170.0 : 130.0};
    if (!axis.is_numeric && !is_nested) figure.columns = std::min(figure.columns, 2);
    for (const int m : shown)
      figure.legend.emplace_back(lines_[m], is_nested ? Ink{ink_of(m).colour} : ink_of(m));
    for (const std::string& item : items)
      is_nested ? add_loops(item, figure) : add_facets(item, figure);
    if (!is_nested) figure.enlarge_if_few();
    return figure;
  }

 private:
  [[nodiscard]] std::vector<double> series(const std::string& item, int line,
                                           const std::vector<int>& designs) const {
    std::vector<double> values;
    for (const int d : designs) values.push_back(value_(summary_[d], item, line).value);
    return values;
  }

  void add_lines(const std::string& item, const std::vector<int>& designs, Panel& panel) const {
    const Factor& axis = factors_.back();
    const std::vector<double> positions = axis.positions();
    const auto count = static_cast<double>(lines_.size());
    const double dodge = axis.is_numeric ? 0.008 * (positions.back() - positions[0]) : 0.4 / count;
    const double margin = axis.is_numeric ? 0 : 0.4;
    panel.x = {positions[0] - margin, positions.back() + margin};
    if (!axis.is_numeric || positions.size() <= most_ticks) {
      panel.x_ticks.emplace();
      for (std::size_t k = 0; k < positions.size(); ++k)
        panel.x_ticks->emplace_back(positions[k], axis.values[k]);
    }
    for (int m = 0; m < std::ssize(lines_); ++m) {
      std::vector<XY> dots;
      std::vector<XY> intervals;
      for (const int d : designs) {
        const auto [value, mcse] = value_(summary_[d], item, m);
        const double x = positions[axis.of[d]] + dodge * (m - (count - 1) / 2);
        dots.push_back({x, value});
        intervals.insert(intervals.end(), {{x, value - z_95 * mcse}, {x, value + z_95 * mcse}});
      }
      panel.add(Kind::segments, intervals, {ink_of(m).colour, 0.8});
      if (axis.is_numeric) panel.add(Kind::line, dots, ink_of(m));
      panel.add(Kind::dots, dots, ink_of(m));
    }
  }

  /// An item's panels share their scale.
  void add_facets(const std::string& item, Figure& figure) const {
    const std::size_t first = figure.panels.size();
    Extent common{ideal_, ideal_};
    for (const auto& [key, designs] : facets_) {
      Names parts;
      for (std::size_t k = 0; k < key.size(); ++k) {
        const std::string& value = factors_[k].values[key[k]];
        parts.push_back(factors_[k].key == "Design" ? value : factors_[k].key + " = " + value);
      }
      const char* colon = parts.empty() || item.empty() ? "" : ": ";
      Panel& panel = figure.panels.emplace_back(Panel{item + colon + join(parts)});
      add_lines(item, designs, panel);
      common.include(panel.y.low);
      common.include(panel.y.high);
      panel.rule_at_y(ideal_);
    }
    for (std::size_t k = first; k < figure.panels.size(); ++k) figure.panels[k].y = common;
  }

  void add_loops(const std::string& item, Figure& figure) const {
    Panel& panel =
        figure.panels.emplace_back(Panel{item, {0.5, static_cast<double>(order_.size()) + 0.5}});
    panel.x_ticks.emplace();
    panel.rule_at_y(ideal_);
    for (int m = 0; m < std::ssize(lines_); ++m) {
      const std::vector<double> values = series(item, m, order_);
      const std::vector<XY> steps = stairs(values);
      const double width = 0.9 + 1.6 / (1 + m);  // so that a later line does not hide an equal one
      // A line is broken where a design has no value.
      for (auto first = steps.begin(); first != steps.end();) {
        const auto last =
            std::find_if(first, steps.end(), [](const XY& at) { return std::isnan(at.y); });
        if (last != first) panel.add(Kind::line, {first, last}, {ink_of(m).colour, width});
        first = last == steps.end() ? last : last + 1;
      }
    }
    for (const Factor& factor : factors_) {
      std::vector<double> heights;
      for (const int d : order_)
        heights.push_back(factor.of[d] /
                          std::max(1.0, static_cast<double>(factor.values.size()) - 1));
      panel.loops.emplace_back(factor.key + ": " + join_some(factor.values, 16), heights);
    }
  }

  const Summary& summary_;
  Names lines_;
  Value value_;
  double ideal_;
  std::vector<Factor> factors_;
  std::vector<int> order_;                               // of the designs, by the factors in turn
  std::map<std::vector<int>, std::vector<int>> facets_;  // the designs, by all factors but the axis
};

}  // namespace

Figure across_designs_plot(const Results& results, const Summary& summary, Measure measure) {
  // The focus comes first, and then those that all methods share.
  Names parameters;
  for (const std::string& name : results.manifest.focus) {
    for (const DesignSummary& design : summary) {
      for (const std::string& own : free_parameters(design)) {
        if (is_same_parameter(own, name)) add_once(parameters, own);
      }
    }
  }
  for (const bool shared : {true, false}) {
    for (const DesignSummary& design : summary) {
      for (const std::string& name : shared ? design.shared : free_parameters(design))
        add_once(parameters, name);
    }
  }
  const auto value = [measure](const DesignSummary& design, const std::string& parameter, int m) {
    return design.methods[m].measured(parameter, measure);
  };
  return AcrossDesigns(results, summary, names_of(results.manifest.methods), value,
                       ideal_of(results, measure))
      .figure(title_of(results, measure), parameters);
}

Figure power_plot(const Results& results, const Summary& summary, double level) {
  std::vector<std::pair<int, std::string>> tests;
  Names lines;
  for (int m = 0; m < results.methods(); ++m) {
    for (const DesignSummary& design : summary) {
      for (const Rejections& one : design.methods[m].tests) {
        add_once(tests, std::pair(m, one.test));
        lines.resize(tests.size(), results.manifest.methods[m].name + ": " + one.test);
      }
    }
  }
  const auto value = [&](const DesignSummary& design, const std::string&, int line) {
    const Rejections* own = design.methods[tests[line].first].find_test(tests[line].second);
    return own != nullptr ? own->rate(level) : Measured();
  };
  return AcrossDesigns(results, summary, lines, value, level)
      .figure("Rejection rate at " + percent_text(level), {""});
}

}  // namespace covlab
