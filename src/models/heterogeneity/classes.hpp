// Latent classes: each person is in one, and some parameters have a value for each. A parameter's
// own place holds that of the first class, so a model of one class reads the natural parameters as
// they are.
#pragma once

#include "formula/expression.hpp"
#include "models/likelihood.hpp"
#include "models/terms.hpp"
#include "parameters/parameters.hpp"

namespace covlab {

/// `model.classes`.
struct ClassSpec {
  int count = 1;
  Names parameters{};
  Names on{};  ///< columns that explain membership, by a logit
  std::string place{};
};

/// "|class=1" for the class 0.
std::string class_suffix(int c);
/// "b" for "b|class=2", and "sd(b)" for "sd(b|class=2)".
std::string without_class(std::string name);

class Classes {
 public:
  /// Splits the parameters `named`, each with the rest of its covariance matrix or its set of cuts.
  /// Adds the shares, or the coefficients of the `regressors` if there are any.
  Classes(const ClassSpec& spec, const std::vector<int>& named, std::vector<Regressor> regressors,
          ParameterSet& parameters);

  [[nodiscard]] int count() const { return static_cast<int>(positions_.size()); }
  /// The parameters that are split, as the first class has them.
  [[nodiscard]] const std::vector<int>& split() const { return split_; }
  /// Where the class has each of the first class's parameters.
  [[nodiscard]] const std::vector<int>& positions(int c) const { return positions_[c]; }
  /// Those that go with it to another label: its split parameters, and its share.
  [[nodiscard]] std::vector<int> own_parameters(int c) const;
  /// Those of all the classes, with the coefficients of membership.
  [[nodiscard]] std::vector<int> all_parameters() const;
  /// The natural parameters, with the class's own in the places of the first.
  [[nodiscard]] Vector of_class(const Vector& natural, int c) const {
    return natural(positions_[c]);
  }
  /// The same for the rule of the whole mixture.
  [[nodiscard]] Rule rule_of(const Rule& whole, int c) const;
  /// The shares, or else the coefficients of membership, class after class.
  [[nodiscard]] const std::vector<int>& membership() const { return membership_; }
  [[nodiscard]] bool has_regressors() const { return !regressors_.empty(); }

  /// The regressors in each row.
  [[nodiscard]] Matrix design(const Table& table) const;
  /// A column for each class, and a row for each of the design's.
  [[nodiscard]] Matrix log_shares(const Vector& natural, const Matrix& design) const;
  /// From derivatives by of_class() to those by the natural parameters, with those of the class's
  /// log share added.
  [[nodiscard]] Matrix scores(const Vector& natural, const Matrix& design, int c, Matrix own) const;

  /// The same model with the classes in increasing order of their first parameter, then of their
  /// second, and so on. Classes that `fixed` or `equal` tell apart keep their labels.
  [[nodiscard]] Vector sorted(const Vector& natural, const ParameterSet& parameters) const {
    return reordered(natural, order_of(natural, parameters), parameters);
  }
  [[nodiscard]] std::vector<int> order_of(const Vector& natural,
                                          const ParameterSet& parameters) const;
  /// The order that makes Σ weight · (θ - target)² least. Among equals it keeps the labels.
  [[nodiscard]] std::vector<int> order_toward(const Vector& natural, const Vector& target,
                                              const Vector& weights,
                                              const ParameterSet& parameters) const;
  /// Class c becomes what `order[c]` was.
  [[nodiscard]] Vector reordered(const Vector& natural, const std::vector<int>& order) const;
  /// The same, unless that would break `fixed` or `equal`.
  [[nodiscard]] Vector reordered(const Vector& natural, const std::vector<int>& order,
                                 const ParameterSet& parameters) const;
  /// The sets of classes that `fixed` does not tell apart.
  [[nodiscard]] std::vector<std::vector<int>> exchangeable(const ParameterSet& parameters) const;

 private:
  void copy_wholes(int c, ParameterSet& parameters, std::size_t groups, std::size_t cut_sets) const;
  void add_membership(ParameterSet& parameters);

  /// A column for each class; the first is 0.
  [[nodiscard]] Matrix coefficients(const Vector& natural) const;

  std::vector<int> split_;
  std::vector<std::vector<int>> positions_;
  std::vector<Regressor> regressors_;
  std::vector<int> membership_;
};

/// What an evaluation's outer product is: B, or that of sum_for_em().
enum class Information { observed, complete };

/// The mixture over the classes of a likelihood whose units have these weights and this design.
std::shared_ptr<const Likelihood> mix_over_classes(std::shared_ptr<const Likelihood> one_class,
                                                   Classes classes, ParameterSet parameters,
                                                   Matrix design, Vector weights,
                                                   Information information);

}  // namespace covlab
