// Numbers that carry derivatives. Write a function once, as a template or a generic lambda, and
// call exp, log and the like without std:: before them.
#pragma once

#include <cmath>
#include <compare>
#include <concepts>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#pragma GCC visibility push(default)
namespace covlab {

/// Within gradient(), it remembers how it was computed. It must not outlive that call.
class Number {
 public:
  Number(double value = 0) : value_(value) {}

  [[nodiscard]] double value() const { return value_; }

  /// A function of your own, from its value and its derivatives by one or two arguments.
  static Number of(double value, const Number& a, double by_a, const Number& b = {},
                   double by_b = 0);

  friend Number operator+(const Number& a, const Number& b) {
    return of(a.value_ + b.value_, a, 1, b, 1);
  }
  friend Number operator-(const Number& a, const Number& b) {
    return of(a.value_ - b.value_, a, 1, b, -1);
  }
  friend Number operator*(const Number& a, const Number& b) {
    return of(a.value_ * b.value_, a, b.value_, b, a.value_);
  }
  friend Number operator/(const Number& a, const Number& b) {
    const double ratio = a.value_ / b.value_;
    return of(ratio, a, 1 / b.value_, b, -ratio / b.value_);
  }
  Number operator-() const { return of(-value_, *this, -1); }
  Number& operator+=(const Number& other) { return *this = *this + other; }
  Number& operator-=(const Number& other) { return *this = *this - other; }
  Number& operator*=(const Number& other) { return *this = *this * other; }
  Number& operator/=(const Number& other) { return *this = *this / other; }
  friend bool operator==(const Number& a, const Number& b) { return a.value_ == b.value_; }
  friend std::partial_ordering operator<=>(const Number& a, const Number& b) {
    return a.value_ <=> b.value_;
  }

  friend Number exp(const Number& x) {
    const double own = std::exp(x.value_);
    return of(own, x, own);
  }
  friend Number log(const Number& x) { return of(std::log(x.value_), x, 1 / x.value_); }
  friend Number expm1(const Number& x) { return of(std::expm1(x.value_), x, std::exp(x.value_)); }
  friend Number log1p(const Number& x) { return of(std::log1p(x.value_), x, 1 / (1 + x.value_)); }
  friend Number sqrt(const Number& x) {
    return of(std::sqrt(x.value_), x, 0.5 / std::sqrt(x.value_));
  }
  friend Number abs(const Number& x) { return x.value_ < 0 ? -x : x; }
  friend Number lgamma(const Number& x) { return x.log_gamma(); }
  friend Number pow(const Number& a, const Number& b) {
    const double power = std::pow(a.value_, b.value_);
    if (a.value_ == 0)
      return of(power, a, b.value_ == 0 ? 0 : b.value_ * std::pow(0.0, b.value_ - 1));
    return of(power, a, b.value_ * power / a.value_, b,
              b.step_ < 0 ? 0 : power * std::log(a.value_));
  }

 private:
  friend double gradient(const std::function<Number(std::span<const Number>)>& function,
                         std::span<const double> x, std::span<double> slopes);
  [[nodiscard]] Number log_gamma() const;

  double value_;
  int step_ = -1;  // of this thread's record; none for a constant
};

/// Returns the function's value at x, and sets `slopes`, which is as long, to its derivatives.
double gradient(const std::function<Number(std::span<const Number>)>& function,
                std::span<const double> x, std::span<double> slopes);

/// A value with one derivative, for partial(). Real is double or Number.
template <typename Real>
struct Tangent {
  Real value = 0;
  Real slope = 0;

  Tangent() = default;
  Tangent(const Real& own, const Real& own_slope) : value(own), slope(own_slope) {}
  template <std::convertible_to<Real> Constant>
  Tangent(const Constant& constant) : value(constant) {}

  friend Tangent operator+(const Tangent& a, const Tangent& b) {
    return {a.value + b.value, a.slope + b.slope};
  }
  friend Tangent operator-(const Tangent& a, const Tangent& b) {
    return {a.value - b.value, a.slope - b.slope};
  }
  friend Tangent operator*(const Tangent& a, const Tangent& b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope};
  }
  friend Tangent operator/(const Tangent& a, const Tangent& b) {
    const Real ratio = a.value / b.value;
    return {ratio, (a.slope - ratio * b.slope) / b.value};
  }
  Tangent operator-() const { return {-value, -slope}; }
  Tangent& operator+=(const Tangent& other) { return *this = *this + other; }
  Tangent& operator-=(const Tangent& other) { return *this = *this - other; }
  Tangent& operator*=(const Tangent& other) { return *this = *this * other; }
  Tangent& operator/=(const Tangent& other) { return *this = *this / other; }

  friend Tangent exp(const Tangent& x) {
    using std::exp;
    const Real own = exp(x.value);
    return {own, own * x.slope};
  }
  friend Tangent log(const Tangent& x) {
    using std::log;
    return {log(x.value), x.slope / x.value};
  }
  template <std::convertible_to<Real> Constant>
  friend Tangent pow(const Tangent& a, const Constant& b) {
    using std::pow;
    const Real exponent = b;
    return {pow(a.value, exponent), exponent * pow(a.value, exponent - 1) * a.slope};
  }
  friend Tangent sqrt(const Tangent& x) { return pow(x, 0.5); }
};

/// The derivative of function(x) by x[k], which can itself be differentiated. The function takes a
/// vector of any type of number, and is made of arithmetic, exp, log, sqrt and pow.
template <typename Function, typename Real>
Real partial(const Function& function, const std::vector<Real>& x, std::size_t k) {
  std::vector<Tangent<Real>> moving(x.begin(), x.end());
  moving.at(k).slope = 1;
  return Tangent<Real>(function(moving)).slope;
}

}  // namespace covlab
#pragma GCC visibility pop
