// The one step from natural parameters to what is reported. Estimates, posterior draws and a
// study's true values all go through it.
#pragma once

#include "parameters/parameters.hpp"
#include "parameters/recentring.hpp"
#include "parameters/row_mean.hpp"

namespace covlab {

/// What `mean(...)` averages over.
struct Averaging {
  std::shared_ptr<const WeightedRows> rows{};  ///< without them, a mean has no value
  Names outcomes{};                            ///< the columns that are outcomes
  bool is_of_population = false;               ///< even the averages that use no outcome are
  /// For the formula within a mean. It may be empty.
  std::function<Population(const Expression&)> population{};
};

/// All the quantities near one point, to the first order.
struct Linearised {
  Vector values;
  Matrix slopes;  ///< a row for each quantity, and a column for each natural parameter
  /// Those that describe the population: by quantity, as Sloped::influence.
  std::map<int, Vector> influence;
  /// Those with a step within a mean. Their slopes lack what the rows that cross it add.
  std::vector<int> stepped;
  std::map<int, Names> remarks;  ///< by quantity, each as Sloped::remark
};

class Estimands {
 public:
  /// A rough value is cheap, and only its differences between nearby parameters are used.
  enum class Detail { rough, value, slopes };
  /// It takes the natural parameters as the user stated them.
  using Procedure = std::function<Sloped(const Vector& natural, Detail)>;

  Estimands() = default;
  /// Reports the natural parameters, as the user stated them. With `provisional` parameters, a
  /// function of one that awaits data has no value.
  explicit Estimands(const ParameterSet& natural, Recentring recentring = {},
                     Averaging averaging = {}, bool provisional = false);

  [[nodiscard]] const Recentring& recentring() const { return recentring_; }
  [[nodiscard]] bool has(const std::string& name) const;
  [[nodiscard]] int size() const { return static_cast<int>(order_.size()); }
  /// Of a natural parameter.
  [[nodiscard]] bool is_fixed(int p) const { return computed_[p].fixed.has_value(); }
  /// A quantity as it stands in a formula: its name, or its value if that is fixed.
  [[nodiscard]] Expression term(const std::string& name) const;

  /// A formula of the quantities as one of the free natural parameters, by their own names. Throws
  /// InputError for any other name, and for an average over the rows.
  [[nodiscard]] Expression of_natural(const Formula& formula) const;

  /// Adds a function of the quantities so far, at position `at` or else at the end. Within mean()
  /// it may use columns too. Throws InputError when its name is taken or the formula has an unknown
  /// one.
  void derive(Parameter quantity, const Formula& formula, std::optional<int> at = {});
  /// Adds an average that takes a pass of a likelihood to compute. An empty procedure gives no
  /// value.
  void derive(Parameter quantity, const std::string& place, const Procedure& procedure);

  /// Stops listing these natural parameters, and the formulas that use them.
  void unlist(const std::vector<int>& parameters);
  /// The same, and they count as fixed at those values.
  void hold(const std::vector<int>& parameters, const Vector& natural);

  /// All of them, listed or not.
  [[nodiscard]] std::vector<Parameter> quantities() const;
  /// A row for each row of `naturals`, and a column for each quantity.
  [[nodiscard]] Matrix values(const Matrix& naturals) const;
  /// The same for the many draws of a posterior. What is dear is computed in full at their mean,
  /// and roughly for the distance from there to each `chosen` row. It is missing in the others.
  [[nodiscard]] Matrix values(const Matrix& draws, const std::vector<Index>& chosen) const;
  [[nodiscard]] Linearised linearised(const Vector& natural) const;

 private:
  /// A formula or a procedure of the natural parameters and of the functions before it.
  struct Function {
    Expression expression{};
    std::map<std::string, int> inputs{};  // positions in `computed_`
    Procedure procedure{};                // of all that come before it in `computed_`
    bool is_dear = false;
    std::vector<int> steps{};  // the inputs in which a row's term of a mean has a step
  };
  [[nodiscard]] int position(const std::string& name) const;
  /// `personal` are further names that it may use, if it is within a mean.
  [[nodiscard]] Function function_of(const Formula& formula,
                                     const std::map<std::string, int>* personal) const;
  /// Returns the name by which a formula knows it.
  std::string add_mean(const Formula& inner);
  void add(Parameter quantity, const std::string& place, Function function, int at);
  [[nodiscard]] Sloped with_slopes(const Function& function, const Vector& known) const;
  [[nodiscard]] Matrix values_by(
      const Matrix& naturals,
      const std::function<Vector(const Function&, const Matrix& known)>& run) const;
  /// The natural parameters as the user stated them, with room for the other quantities.
  [[nodiscard]] Matrix stated(const Matrix& naturals) const;
  [[nodiscard]] Index natural_count() const {
    return std::ssize(computed_) - std::ssize(functions_);
  }

  std::vector<Parameter> computed_;  // the natural parameters, then one for each of `functions_`
  std::map<std::string, int> positions_;  // in `computed_`, by parameter_key()
  std::set<std::string> implied_zeros_;
  Recentring recentring_;
  Averaging averaging_;
  bool provisional_ = false;
  std::vector<Function> functions_;
  std::vector<int> order_;  // of reporting; the means within a formula are not reported
};

}  // namespace covlab
