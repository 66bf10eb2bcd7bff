#pragma once

#include <cstddef>
#include <unordered_map>
#include <vector>

namespace covlab {

/// Numbers the distinct values of a column from 0, in order of first appearance. Most are small
/// whole numbers, which need no search.
class ValueNumbers {
 public:
  explicit ValueNumbers(std::size_t rows) : most_direct_(4 * static_cast<double>(rows) + 1024) {}

  /// The value is not missing.
  int operator()(double value) {
    int& number = slot(value);
    if (number == 0) {
      values.push_back(value);
      number = static_cast<int>(values.size());
    }
    return number - 1;
  }

  std::vector<double> values;  ///< by number

 private:
  int& slot(double value) {
    if (!(value >= 0 && value < most_direct_) ||
        value != static_cast<double>(static_cast<std::size_t>(value)))
      return others_[value];
    const auto place = static_cast<std::size_t>(value);
    if (place >= direct_.size()) direct_.resize(2 * place + 1);
    return direct_[place];
  }

  double most_direct_;
  std::vector<int> direct_;  // each holds 1 more than the number
  std::unordered_map<double, int> others_;
};

}  // namespace covlab
