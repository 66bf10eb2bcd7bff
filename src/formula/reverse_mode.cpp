// Reverse-mode derivatives for the public Number: each operation is recorded with its slopes.
#include "covlab/number.hpp"

#include "formula/expression.hpp"

namespace covlab {
namespace {

struct RecordedStep {
  int a, b;
  double by_a, by_b;
};

std::vector<RecordedStep>& recorded_steps() {
  static thread_local std::vector<RecordedStep> steps;
  return steps;
}

/// Forgets what one gradient() recorded, however it ends.
struct Recording {
  std::vector<RecordedStep>& steps = recorded_steps();
  std::size_t first = steps.size();

  Recording() = default;
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;
  ~Recording() { steps.resize(first); }
};

}  // namespace

Number Number::of(double value, const Number& a, double by_a, const Number& b, double by_b) {
  Number result(value);
  if (a.step_ < 0 && b.step_ < 0) return result;
  std::vector<RecordedStep>& steps = recorded_steps();
  result.step_ = static_cast<int>(steps.size());
  steps.push_back({a.step_, b.step_, by_a, by_b});
  return result;
}

Number Number::log_gamma() const {
  return of(compute(Expression::Kind::lgamma, value_, 0), *this,
            compute(Expression::Kind::digamma, value_, 0));
}

double gradient(const std::function<Number(std::span<const Number>)>& function,
                std::span<const double> x, std::span<double> slopes) {
  if (slopes.size() != x.size())
    reject("gradient: there are {} values and room for {} slopes. Make them equal.", x.size(),
           slopes.size());
  const Recording recording;
  std::vector<Number> inputs(x.begin(), x.end());
  for (Number& input : inputs) {
    input.step_ = static_cast<int>(recording.steps.size());
    recording.steps.push_back({-1, -1, 0, 0});
  }
  const Number result = function(inputs);
  const auto first = static_cast<int>(recording.first);
  std::vector<double> adjoints(recording.steps.size() - recording.first, 0);
  const auto add = [&](int step, double amount) {
    if (step >= first && step - first < std::ssize(adjoints)) adjoints[step - first] += amount;
  };
  add(result.step_, 1);
  for (std::size_t k = adjoints.size(); k-- > x.size();) {
    if (adjoints[k] == 0) continue;  // what the result does not use may have no slope
    const auto& [a, b, by_a, by_b] = recording.steps[recording.first + k];
    add(a, adjoints[k] * by_a);
    add(b, adjoints[k] * by_b);
  }
  std::copy_n(adjoints.begin(), slopes.size(), slopes.begin());
  return result.value();
}

}  // namespace covlab
