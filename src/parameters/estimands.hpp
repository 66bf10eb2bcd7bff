// The one step from natural parameters to what is reported. Estimates, posterior draws and a
// study's true values all go through it.
#pragma once

#include <functional>

#include "formula/expression.hpp"
#include "parameters/parameters.hpp"
#include "parameters/recentring.hpp"

namespace covlab {

/// The rows that a mean is taken over.
struct WeightedRows {
  Table table;
  Vector weights;
};

/// A function of the natural parameters at one point.
struct Sloped {
  double value = missing;
  Vector slopes{};  ///< where they were asked for
};

class Estimands {
 public:
  /// A rough value is cheap, and only its differences between nearby parameters are used.
  enum class Detail { rough, value, slopes };
  /// It takes the natural parameters as the user stated them.
  using Procedure = std::function<Sloped(const Vector& natural, Detail)>;

  Estimands() = default;
  /// Reports the natural parameters, as the user stated them. Without `rows`, a mean has no value.
  /// With `provisional` parameters, nor has a function of one that awaits data.
  explicit Estimands(const ParameterSet& natural, Recentring recentring = {},
                     std::shared_ptr<const WeightedRows> rows = {}, bool provisional = false);

  [[nodiscard]] const Recentring& recentring() const { return recentring_; }
  [[nodiscard]] bool has(const std::string& name) const;
  [[nodiscard]] int size() const { return static_cast<int>(order_.size()); }
  /// A quantity as it stands in a formula: its name, or its value if that is fixed.
  [[nodiscard]] Expression term(const std::string& name) const;

  /// Adds a function of the quantities so far, at position `at` or else at the end. Within mean()
  /// it may use columns too. Throws InputError when its name is taken or the formula has an unknown
  /// one.
  void derive(Parameter quantity, const Formula& formula, std::optional<int> at = {});
  /// Adds one that takes a pass of a likelihood to compute. An empty procedure gives no value.
  void derive(Parameter quantity, const std::string& place, Procedure procedure);

  /// Stops listing these natural parameters, and the formulas that use them.
  void unlist(const std::vector<int>& parameters);

  /// All of them, listed or not.
  [[nodiscard]] std::vector<Parameter> quantities() const;
  /// A row for each row of `naturals`, and a column for each quantity.
  [[nodiscard]] Matrix values(const Matrix& naturals) const;
  /// The same for the many draws of a posterior. A procedure is run in full at their mean, and
  /// roughly for the distance from there to each `chosen` row. It is missing in the others.
  [[nodiscard]] Matrix values(const Matrix& draws, const std::vector<Index>& chosen) const;
  /// A row for each quantity, and a column for each natural parameter.
  [[nodiscard]] Matrix jacobian(const Vector& natural) const;
  /// The delta method. A variance that is missing spoils only the quantities that depend on it.
  [[nodiscard]] Matrix variance(const Vector& natural, const Matrix& natural_variance) const;

 private:
  struct Function {
    Expression expression{};
    std::map<std::string, int> inputs{};  // positions in `computed_`
    bool is_mean = false;
    Procedure procedure{};
  };
  [[nodiscard]] int position(const std::string& name) const;
  [[nodiscard]] Function function_of(const Formula& formula, bool is_mean) const;
  void add(Parameter quantity, const std::string& place, Function function, int at);
  /// `expression` is the function's own, or a derivative of it.
  [[nodiscard]] Vector evaluate(const Function& function, const Expression& expression,
                                const Matrix& known) const;
  [[nodiscard]] Matrix values_by(
      const Matrix& naturals,
      const std::function<Vector(const Procedure&, const Matrix& stated)>& run) const;
  /// The natural parameters as the user stated them, with room for the other quantities.
  [[nodiscard]] Matrix stated(const Matrix& naturals) const;

  std::vector<Parameter> computed_;  // the natural parameters, then one for each of `functions_`
  std::map<std::string, int> positions_;  // in `computed_`, by parameter_key()
  std::set<std::string> implied_zeros_;
  Recentring recentring_;
  std::shared_ptr<const WeightedRows> rows_;
  bool provisional_ = false;
  std::vector<Function> functions_;
  std::vector<int> order_;  // of reporting; the means within a formula are not reported
};

}  // namespace covlab
