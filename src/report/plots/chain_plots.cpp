#include "report/plots/chain_plots.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "report/plots/figure.hpp"

namespace covlab {
namespace {

constexpr std::size_t most_panels = 12;
constexpr std::size_t most_trace_points = 400;
constexpr std::size_t rank_bins = 20;

using Drawing = std::function<void(const std::vector<double>& draws, int chains, Panel& panel)>;

std::string by_quantity(const Fit& fit, Figure figure, const Drawing& draw) {
  const Table& draws = fit.samples.at("draws");
  const Table& diagnostics = fit.tables.at("diagnostics");
  const int chains = static_cast<int>(draws.numbers("chain").back());
  std::multimap<double, std::string, std::greater<>> worst;
  for (std::size_t row = 0; row < diagnostics.rows(); ++row) {
    const std::string name = diagnostics.column("parameter").text(row);
    const double r_hat = diagnostics.numbers("r_hat")[row];
    // An effect has only some of the draws.
    if (!std::isnan(r_hat) &&
        std::ranges::all_of(draws.numbers(name), [](double x) { return std::isfinite(x); }))
      worst.emplace(r_hat, name);
  }
  figure.columns = 3;
  for (int c = 0; c < chains; ++c)
    figure.legend.emplace_back(fmt::format("chain {}", c + 1), ink_of(c));
  for (const auto& [r_hat, name] : worst) {
    if (figure.panels.size() == most_panels) break;
    draw(draws.numbers(name), chains,
         figure.panels.emplace_back(Panel{fmt::format("{}, R-hat {:.3f}", name, r_hat)}));
  }
  figure.enlarge_if_few();
  return figure.svg();
}

void draw_traces(const std::vector<double>& draws, int chains, Panel& panel) {
  const std::size_t length = draws.size() / chains;
  for (int c = 0; c < chains; ++c) {
    std::vector<XY> points;
    for (std::size_t k = 0; k < length; k += 1 + length / most_trace_points)
      points.push_back({static_cast<double>(k + 1), draws[c * length + k]});
    panel.add(Panel::Kind::line, points, {ink_of(c).colour, 0.6});
  }
}

void draw_ranks(const std::vector<double>& draws, int chains, Panel& panel) {
  std::vector<double> sorted = draws;
  std::ranges::sort(sorted);
  const std::size_t length = draws.size() / chains;
  for (int c = 0; c < chains; ++c) {
    std::vector<double> heights(rank_bins);
    for (std::size_t k = c * length; k < (c + 1) * length; ++k) {
      const std::size_t rank = std::ranges::lower_bound(sorted, draws[k]) - sorted.begin();
      heights[rank * rank_bins / draws.size()] += rank_bins / static_cast<double>(length);
    }
    panel.add(Panel::Kind::line, stairs(heights), ink_of(c));
  }
  panel.y.include(0);
  panel.rule_at_y(1);
}

}  // namespace

bool has_chains(const Fit& fit) {
  return at_or(fit.notes, "inference") == "posterior" && fit.samples.contains("draws") &&
         fit.tables.contains("diagnostics");
}

std::string traces_as_svg(const Fit& fit) {
  return by_quantity(fit, {"The draws of the quantities with the largest R-hat", "Draw"},
                     draw_traces);
}

std::string ranks_as_svg(const Fit& fit) {
  return by_quantity(fit,
                     {"Ranks of the quantities with the largest R-hat",
                      "Twentieth of all the draws; chains that have mixed lie near 1"},
                     draw_ranks);
}

}  // namespace covlab
