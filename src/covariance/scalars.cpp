#include "covariance/scalars.hpp"

#include "covariance/parameterization.hpp"

namespace covlab {
namespace {

class Scalar : public Parameterization {
 public:
  Scalar(Fixed fixed, bool logarithm, Coordinate coordinate)
      : fixed_(fixed), logarithm_(logarithm), coordinate_(std::move(coordinate)) {}

  [[nodiscard]] std::vector<Coordinate> coordinates() const override {
    return fixed_ ? std::vector<Coordinate>() : std::vector{coordinate_};
  }

  [[nodiscard]] Mapped map(std::span<const Dual> theta) const override {
    if (fixed_) return {{Dual(*fixed_)}};
    return {{logarithm_ ? exp(theta[0]) : theta[0]}};
  }

  [[nodiscard]] std::vector<double> inverse(const Vector& natural) const override {
    if (fixed_) return {};
    return {logarithm_ ? std::log(natural[0]) : natural[0]};
  }

 private:
  Fixed fixed_;
  bool logarithm_;
  Coordinate coordinate_;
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

Coordinate log_coordinate(const std::string& name, double typical, double range, int position) {
  return {std::log(typical / range),
          std::log(typical * range),
          0.5,
          name + " tends to 0 or to infinity",
          {position}};
}

std::shared_ptr<const Parameterization> unbounded(Fixed fixed) {
  return std::make_shared<Scalar>(fixed, false, Coordinate());
}

std::shared_ptr<const Parameterization> positive(const std::string& name, Fixed fixed,
                                                 double typical, double range) {
  return std::make_shared<Scalar>(fixed, true, log_coordinate(name, typical, range, 0));
}

std::shared_ptr<const Parameterization> increasing(std::vector<Fixed> fixed) {
  return std::make_shared<Increasing>(std::move(fixed));
}

}  // namespace covlab
