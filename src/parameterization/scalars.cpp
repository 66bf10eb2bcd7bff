#include "parameterization/scalars.hpp"

#include <functional>

#include "parameterization/parameterization.hpp"

namespace covlab {
namespace {

class Scalar : public Parameterization {
 public:
  using Forward = std::function<Dual(const Dual&)>;
  using Backward = std::function<double(double)>;

  Scalar(Forward forward, Backward backward, Coordinate coordinate)
      : forward_(std::move(forward)), backward_(std::move(backward)), coordinate_(coordinate) {}

  [[nodiscard]] std::vector<Coordinate> coordinates() const override { return {coordinate_}; }

  [[nodiscard]] Mapped map(std::span<const Dual> theta) const override {
    return {{forward_(theta[0])}};
  }

  [[nodiscard]] std::vector<double> inverse(const Vector& natural) const override {
    return {backward_(natural[0])};
  }

 private:
  Forward forward_;
  Backward backward_;
  Coordinate coordinate_;
};

/// θ holds the log odds of each later free share against the first free one.
class Shares : public Parameterization {
 public:
  explicit Shares(std::vector<Fixed> fixed) : fixed_(std::move(fixed)) {
    for (int k = 0; k < std::ssize(fixed_); ++k) {
      if (!fixed_[k]) free_.push_back(k);
      left_ -= fixed_[k].value_or(0);
    }
  }

  [[nodiscard]] std::vector<Coordinate> coordinates() const override {
    constexpr double limit = 14;  // a share of a millionth
    std::vector<Coordinate> each(std::max<std::size_t>(free_.size(), 1) - 1,
                                 {.lower = -limit, .upper = limit, .step = 1});
    return each;
  }

  [[nodiscard]] Mapped map(std::span<const Dual> theta) const override {
    Dual total(1);
    for (const Dual& log_odds : theta) total += exp(log_odds);
    Mapped mapped;
    for (const Fixed& share : fixed_) mapped.values.push_back(share ? Dual(*share) : left_ / total);
    for (std::size_t k = 0; k < theta.size(); ++k) mapped.values[free_[k + 1]] *= exp(theta[k]);
    return mapped;
  }

  [[nodiscard]] std::vector<double> inverse(const Vector& natural) const override {
    std::vector<double> theta;
    for (std::size_t k = 1; k < free_.size(); ++k)
      theta.push_back(std::log((natural[free_[k]] + 1e-9) / (natural[free_[0]] + 1e-9)));
    return theta;
  }

 private:
  std::vector<Fixed> fixed_;
  std::vector<int> free_;
  double left_ = 1;
};

/// Each free value lies between the one before it and the next fixed one, where those exist.
class Increasing : public Parameterization {
 public:
  explicit Increasing(std::vector<Fixed> fixed) : fixed_(std::move(fixed)) {}

  [[nodiscard]] std::vector<Coordinate> coordinates() const override {
    std::vector<Coordinate> coordinates;
    for (std::size_t k = 0; k < fixed_.size(); ++k) {
      if (!fixed_[k]) coordinates.push_back({.step = k == 0 && !ceiling(k) ? infinity : 1});
    }
    return coordinates;
  }

  [[nodiscard]] Mapped map(std::span<const Dual> theta) const override {
    std::vector<Dual> values;
    auto next = theta.begin();
    for (std::size_t k = 0; k < fixed_.size(); ++k) {
      const Fixed top = ceiling(k);
      if (fixed_[k]) {
        values.emplace_back(*fixed_[k]);
      } else if (k == 0) {
        values.push_back(top ? *top - exp(*next++) : *next++);
      } else {
        const Dual gap = top ? (*top - values.back()) / (1.0 + exp(-*next++)) : exp(*next++);
        values.push_back(values.back() + gap);
      }
    }
    return {values};
  }

  [[nodiscard]] std::vector<double> inverse(const Vector& natural) const override {
    std::vector<double> theta;
    for (Index k = 0; k < natural.size(); ++k) {
      if (fixed_[k]) continue;
      const Fixed top = ceiling(k);
      const double headroom = top ? std::log(*top - natural[k]) : 0;
      if (k == 0) {
        theta.push_back(top ? headroom : natural[k]);
      } else {
        theta.push_back(std::log(natural[k] - natural[k - 1]) - headroom);
      }
    }
    return theta;
  }

 private:
  [[nodiscard]] Fixed ceiling(std::size_t k) const {
    while (k < fixed_.size() && !fixed_[k]) ++k;
    return k < fixed_.size() ? fixed_[k] : std::nullopt;
  }

  std::vector<Fixed> fixed_;
};

}  // namespace

Coordinate log_scale(double typical) {
  return {.lower = std::log(typical / scale_range),
          .upper = std::log(typical * scale_range),
          .step = 0.5};
}

std::shared_ptr<const Parameterization> unbounded(Fixed fixed) { return increasing({fixed}); }

std::shared_ptr<const Parameterization> positive(std::pair<double, double> range) {
  return std::make_shared<Scalar>(
      [](const Dual& theta) { return exp(theta); }, [](double value) { return std::log(value); },
      Coordinate{.lower = std::log(range.first), .upper = std::log(range.second), .step = 0.5});
}

std::shared_ptr<const Parameterization> bounded(Bounds bounds, std::pair<double, double> sizes) {
  return std::make_shared<Scalar>(
      [bounds](const Dual& theta) { return bounds.at_size(exp(theta)); },
      [bounds](double value) { return std::log(bounds.size(value)); },
      Coordinate{.lower = std::log(sizes.first),
                 .upper = std::log(sizes.second),
                 .step = 0.5,
                 .has_own_unit = false});
}

std::shared_ptr<const Parameterization> unit_interval() {
  constexpr double largest = 0.995;
  return std::make_shared<Scalar>(
      [](const Dual& theta) { return 1.0 - exp(-theta); },
      [](double value) { return -std::log1p(-value); },
      Coordinate{.lower = 0, .upper = -std::log1p(-largest), .step = 0.5});
}

std::shared_ptr<const Parameterization> lone_correlation() {
  return std::make_shared<Scalar>([](const Dual& theta) { return tanh(theta); },
                                  [](double value) { return std::atanh(value); },
                                  Coordinate{.lower = -4, .upper = 4, .step = 0.25});
}

std::shared_ptr<const Parameterization> shares(std::vector<Fixed> fixed) {
  return std::make_shared<Shares>(std::move(fixed));
}

std::shared_ptr<const Parameterization> increasing(std::vector<Fixed> fixed) {
  return std::make_shared<Increasing>(std::move(fixed));
}

}  // namespace covlab
