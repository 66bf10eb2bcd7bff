#include "report/plots/figure.hpp"

#include <cmath>

#include "report/tables/grid.hpp"

namespace covlab {
namespace {

constexpr double character_width = 6.3;
constexpr double loop_height = 32;
const Ink rule_ink{"#333", 0.8};

std::string text_at(double x, double y, std::string_view text, std::string_view attributes = "") {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" {}>{}</text>\n", x, y, attributes,
                     html_text(text));
}

std::string stroked(const std::string& path, const Ink& ink) {
  return fmt::format("<path d=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{:.2g}\"{}/>\n",
                     path, ink.colour, ink.width,
                     ink.dashes.empty() ? "" : " stroke-dasharray=\"" + ink.dashes + "\"");
}

/// Maps an extent, with a margin, to pixels.
struct Scale {
  Scale(Extent extent, double from, double to) : first(from), last(to) {
    if (!(extent.low <= extent.high)) extent = {0, 1};
    const double span = extent.high - extent.low;
    const double margin = span > 1e-9 * std::abs(extent.low)
                              ? 0.04 * span
                              : std::max(0.05, 0.05 * std::abs(extent.low));
    low = extent.low - margin;
    high = extent.high + margin;
  }

  double operator()(double value) const {
    return std::lerp(first, last, (value - low) / (high - low));
  }

  /// Round values, about `spacing` pixels apart.
  [[nodiscard]] std::vector<double> ticks(double spacing, bool whole) const {
    const double rough = (high - low) * spacing / std::abs(last - first);
    const double power = std::pow(10, std::floor(std::log10(rough)));
    double step = 10 * power;
    for (const double multiple : {5, 2, 1})
      step = 1.4 * multiple * power >= rough ? multiple * power : step;
    if (whole) step = std::max(step, 1.0);
    std::vector<double> values;
    for (int k = 0; k < 30 && (std::ceil(low / step) + k) * step <= high; ++k) {
      values.push_back((std::ceil(low / step) + k) * step + 0.0);
    }
    return values;
  }

  double first, last, low, high;
};

std::string draw_mark(const Panel::Mark& mark, const Scale& x, const Scale& y) {
  std::string text;
  for (std::size_t k = 0; k < mark.points.size(); ++k) {
    const XY at{x(mark.points[k].x), y(mark.points[k].y)};
    if (mark.kind == Panel::Kind::dots) {
      text += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.5" fill="{}"/>)", at.x, at.y,
                          mark.ink.colour);
    } else {
      const bool begins = mark.kind == Panel::Kind::segments ? k % 2 == 0 : k == 0;
      text += fmt::format("{}{:.1f} {:.1f}", begins ? 'M' : 'L', at.x, at.y);
    }
  }
  return mark.kind == Panel::Kind::dots || text.empty() ? text : stroked(text, mark.ink);
}

std::vector<std::pair<double, std::string>> x_ticks_of(const Panel& panel, const Scale& x) {
  std::vector<std::pair<double, std::string>> ticks;
  if (!panel.x_ticks) {
    for (const double tick : x.ticks(58, panel.whole_x))
      ticks.emplace_back(tick, fmt::format("{:.6g}", tick));
    return ticks;
  }
  // A label that would run into the one before is left off.
  const double each =
      (x.last - x.first) / static_cast<double>(std::max<std::size_t>(1, panel.x_ticks->size()));
  double taken = -std::numeric_limits<double>::infinity();
  for (const auto& [at, whole] : *panel.x_ticks) {
    const std::string label = shortened(
        whole, std::max<std::size_t>(8, static_cast<std::size_t>(each / character_width)));
    const double half = 0.45 * character_width * static_cast<double>(display_width(label)) + 2;
    const bool fits = x(at) - half > taken;
    if (fits) taken = x(at) + half;
    ticks.emplace_back(at, fits ? label : "");
  }
  return ticks;
}

std::string draw_loops(const Panel& panel, const Scale& x, double top) {
  std::string text;
  for (const auto& [title, heights] : panel.loops) {
    text += text_at(x(0.5), top + 13, shortened(title, 150), R"(fill="#555" font-size="10")");
    text += draw_mark({Panel::Kind::line, stairs(heights), {"#777", 1}}, x,
                      Scale({0, 1}, top + loop_height - 2, top + 16));
    top += loop_height;
  }
  return text;
}

std::string draw_panel(const Panel& panel, XY corner, XY size) {
  double gutter = panel.y_scale ? 46 : 12;
  for (const std::string& row : panel.rows) {
    gutter = std::max(
        gutter, 10 + character_width * static_cast<double>(display_width(shortened(row, 30))));
  }
  const double top = corner.y + (panel.title.empty() ? 2 : 18);
  const double bottom = top + size.y;
  const Scale x(panel.x, corner.x + gutter, corner.x + size.x - 12);
  Scale y(panel.y, bottom, top);
  if (!panel.rows.empty()) {
    y.low = static_cast<double>(panel.rows.size()) + 0.5;
    y.high = 0.5;
  }
  const auto most = static_cast<std::size_t>((x.last - x.first) / character_width);
  std::string text = text_at(x.first, top - 5, shortened(panel.title, most), "font-weight=\"600\"");
  text += fmt::format(
      "<rect x=\"{:.1f}\" y=\"{:.1f}\" width=\"{:.1f}\" height=\"{:.1f}\" fill=\"#f4f5f7\"/>\n",
      x.first, top, x.last - x.first, size.y);
  std::string lines;
  for (const auto& [tick, label] : x_ticks_of(panel, x)) {
    lines += fmt::format("M{:.1f} {:.1f}V{:.1f}", x(tick), top, bottom);
    text +=
        text_at(x(tick), bottom + 13, label, R"(text-anchor="middle" fill="#555" font-size="10")");
  }
  for (std::size_t k = 0; k < panel.rows.size(); ++k) {
    const auto row = static_cast<double>(k + 1);
    lines += fmt::format("M{:.1f} {:.1f}H{:.1f}", x.first, y(row + 0.5), x.last);
    text += text_at(x.first - 6, y(row) + 4, shortened(panel.rows[k], 30), R"(text-anchor="end")");
  }
  for (const double tick :
       panel.rows.empty() && panel.y_scale ? y.ticks(32, false) : std::vector<double>()) {
    lines += fmt::format("M{:.1f} {:.1f}H{:.1f}", x.first, y(tick), x.last);
    text += text_at(x.first - 4, y(tick) + 3, fmt::format("{:.4g}", tick),
                    R"(text-anchor="end" fill="#555" font-size="10")");
  }
  if (!lines.empty()) text += stroked(lines, {"#fff", 1.2});
  for (const Panel::Mark& mark : panel.marks) text += draw_mark(mark, x, y);
  for (const auto& [at, label] : panel.labels)
    text += text_at(x(at.x), y(at.y) + 4, label, R"(text-anchor="middle")");
  return text + draw_loops(panel, x, bottom);
}

}  // namespace

std::vector<XY> stairs(const std::vector<double>& heights) {
  std::vector<XY> points;
  for (std::size_t k = 0; k < heights.size(); ++k) {
    for (const double side : {0.5, 1.5})
      points.push_back({static_cast<double>(k) + side, heights[k]});
  }
  return points;
}

void Figure::enlarge_if_few() {
  if (panels.size() > 2) return;
  width = panels.size() == 1 ? 495 : width;
  panel_height = 240;
}

void Extent::include(double value) {
  if (!std::isfinite(value)) return;
  low = std::min(low, value);
  high = std::max(high, value);
}

Ink ink_of(int series) {
  // The palette of Okabe and Ito.
  static const Names colours{"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                             "#E69F00", "#56B4E9", "#000000"};
  static const Names dashes{"", "7 3", "2 3", "9 3 2 3", "4 4"};
  return {colours[series % colours.size()], 1.6, dashes[series % dashes.size()]};
}

void Panel::add(Kind kind, std::vector<XY> points, const Ink& ink) {
  Mark mark{kind, {}, ink};
  const std::size_t group = kind == Kind::segments ? 2 : 1;
  for (std::size_t k = 0; k + group <= points.size(); k += group) {
    const XY last = points[k + group - 1];
    if (!std::isfinite(points[k].x + points[k].y + last.x + last.y)) continue;
    for (std::size_t j = k; j < k + group; ++j) {
      mark.points.push_back(points[j]);
      x.include(points[j].x);
      y.include(points[j].y);
    }
  }
  marks.push_back(std::move(mark));
}

void Panel::rule_at_x(double at) { add(Kind::segments, {{at, y.low}, {at, y.high}}, rule_ink); }
void Panel::rule_at_y(double at) { add(Kind::segments, {{x.low, at}, {x.high, at}}, rule_ink); }

std::string Figure::svg() const {
  std::string body = text_at(8, 18, title, R"(font-size="14" font-weight="600")");
  XY cursor{8, legend.empty() ? 18.0 : 38.0};
  for (const auto& [name, ink] : legend) {
    const double needed =
        46 + character_width * static_cast<double>(display_width(shortened(name)));
    if (cursor.x + needed > width) cursor = {8, cursor.y + 16};
    body += stroked(fmt::format("M{:.1f} {:.1f}h24", cursor.x, cursor.y - 4),
                    {ink.colour, 2.5, ink.dashes});
    body += text_at(cursor.x + 29, cursor.y, shortened(name));
    cursor.x += needed;
  }
  const int across = std::clamp(static_cast<int>(panels.size()), 1, columns);
  const double row_height =
      panel_height + (panels.empty() || panels[0].title.empty() ? 22 : 42) +
      loop_height * static_cast<double>(panels.empty() ? 0 : panels[0].loops.size());
  double height = cursor.y + 10;
  for (int k = 0; k < std::ssize(panels); ++k) {
    if (k % across == 0) height += row_height;
    body += draw_panel(panels[k], {width / across * (k % across), height - row_height},
                       {width / across, panel_height});
  }
  body += text_at(width / 2, height + 10, x_label, R"(text-anchor="middle" fill="#555")");
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {0:.0f} {1:.0f}\" width=\"{0:.0f}\" "
      "height=\"{1:.0f}\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" "
      "font-size=\"11.5\" "
      "fill=\"#222\">\n<title>{2}</title>\n<rect width=\"100%\" height=\"100%\" "
      "fill=\"#fff\"/>\n{3}</svg>\n",
      width, height + 18, html_text(title), body);
}

}  // namespace covlab
