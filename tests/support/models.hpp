// Small studies written inline, and the data and fits that come from them.
#pragma once

#include "config/config.hpp"
#include "models/problem.hpp"

namespace covlab::testing {

class Example {
 public:
  /// `model` and `truth` are the members of those objects, and `method` further members of the one
  /// method. The covariates are x1 to x4 (normal), d and av (Bernoulli), and g (a, b or c). A model
  /// that names `person` gets `rows` people, with 3 to 8 rows each, and w (normal) for each person.
  Example(const std::string& model, const std::string& truth, int rows,
          const std::string& method = "", const std::string& family = "probit");

  [[nodiscard]] Fit fit() const { return fit(data); }
  [[nodiscard]] Fit fit(const Table& other) const;
  /// With the truth's classes and signs.
  [[nodiscard]] Fit fit_as_in_a_study() const;
  [[nodiscard]] Problem bind() const;
  /// The truth, in the order of the problem's parameters.
  [[nodiscard]] Vector true_values(const Problem& problem) const;
  [[nodiscard]] Table predict_at_truth(const Names& joint) const;
  [[nodiscard]] const Method& method() const { return config.methods[0]; }

  config::Config config;
  Values true_by_key;
  Table data;
};

/// Fits `model` (the members of that object) to a table.
Fit fit_to(const Table& data, const std::string& model, const std::string& method = "",
           const std::string& family = "probit");

/// `data` with one more column, or with that one replaced.
Table with(Table data, const std::string& name, const std::string& formula);

Estimate estimate_of(const Fit& fit, const std::string& name);

/// A model and its truth.
struct Case {
  std::string name, model, truth;
  std::string family = "probit";
  std::string method{};  ///< further keys that it needs
};
inline void PrintTo(const Case& one, std::ostream* out) { *out << one.name; }

/// Between them they have every kind of outcome and every feature of the probit family.
const std::vector<Case>& probit_cases();
const Case& probit_case(const std::string& name);
/// Those, and every form of every other family.
const std::vector<Case>& all_cases();

}  // namespace covlab::testing
