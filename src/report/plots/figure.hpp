// Small multiples as SVG.
#pragma once

#include <deque>
#include <limits>

#include "base/text.hpp"

namespace covlab {

struct XY {
  double x, y;
};

/// Grows to hold the finite values that it is shown.
struct Extent {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void include(double value);
};

/// How one series is drawn.
struct Ink {
  std::string colour;
  double width = 1.5;
  std::string dashes{};
};

/// A colour and a dash pattern that differ for each method, also without colour vision.
Ink ink_of(int series);

/// The outline of steps of these heights, one unit wide, at x = 1, 2, ...
std::vector<XY> stairs(const std::vector<double>& heights);

struct Panel {
  enum class Kind { line, segments, dots };
  struct Mark {
    Kind kind;
    std::vector<XY> points;  ///< for segments, their ends in pairs
    Ink ink;
  };

  std::string title;
  Extent x{}, y{};
  std::vector<Mark> marks{};
  Names rows{};  ///< labels for y = 1, 2, ... from the top, in place of a scale
  bool y_scale = true;
  bool whole_x = false;  ///< ticks at whole numbers only
  std::vector<std::pair<XY, std::string>> labels{};
  std::optional<std::vector<std::pair<double, std::string>>>
      x_ticks{};  ///< in place of round values
  /// Stairs under the panel, each with a title and a height from 0 to 1 at x = 1, 2, ...
  std::vector<std::pair<std::string, std::vector<double>>> loops{};

  /// Points that are not finite are left out. The extents grow to hold the rest.
  void add(Kind kind, std::vector<XY> points, const Ink& ink);
  /// A thin line across the panel as it is now.
  void rule_at_x(double at);
  void rule_at_y(double at);
};

struct Figure {
  std::string title;
  std::string x_label;
  int columns = 4;
  double panel_height = 120;
  std::vector<std::pair<std::string, Ink>> legend{};
  std::deque<Panel> panels{};
  double width = 1000;

  /// Gives one or two panels the shape of a figure by itself.
  void enlarge_if_few();
  [[nodiscard]] std::string svg() const;
};

}  // namespace covlab
