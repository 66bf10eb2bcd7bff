// A model's natural parameters: what each one is, and which of them form a whole.
#pragma once

#include <set>

#include "base/assignment.hpp"
#include "covlab/fit.hpp"
#include "optimise/domain.hpp"

namespace covlab {

struct Parameter {
  enum class Kind {
    coefficient,  ///< in a formula
    cut,          ///< one of an increasing set
    shift,        ///< of a threshold; any number
    sd,
    correlation,
    covariance,
    dispersion,  ///< above 0; a count is Poisson where it is infinite
    ratio,       ///< above 0 and usually near 1, as a nest's λ is
    share,       ///< one of a set that adds up to 1
    dependence,  ///< from 0 to below 1
    derived      ///< the user's function of the others
  };

  std::string name;
  Kind kind = Kind::coefficient;
  double neutral = 0;  ///< its start, where neither the user nor the data give one
  Fixed fixed{};
  bool listed = true;       ///< false for a normalisation, or a zero that the model implies
  int follows = -1;         ///< the parameter that an equality constraint ties it to
  bool may_vanish = false;  ///< it is positive, but `fixed` may hold it at 0
  Bounds bounds{};          ///< the user's, and any narrower range of those that follow it
  // A derived quantity passes these on to the formulas that use it.
  bool is_effect = false;
  /// It is an average that describes the population, so the rows are a sample as the outcomes are.
  bool is_of_population = false;

  [[nodiscard]] bool is_positive() const {
    return kind == Kind::sd || kind == Kind::dispersion || kind == Kind::ratio;
  }

  /// The limits of a positive or a bounded one.
  [[nodiscard]] Bounds limits() const {
    return is_positive() && !bounds.any() ? Bounds{.low = 0} : bounds;
  }
};

/// Parameters that the user wants equal.
struct Tie {
  Names names;
  std::string place;
};

/// Whether the name is of a cut or a factor's level, which mean something only once there are data.
inline bool awaits_data(const std::string& name) {
  return name.starts_with("cut(") || contains(name, '=');
}

/// The names of those that are not fixed.
Names free_names(const std::vector<Parameter>& parameters);

/// "b|class=2" or "sd(b|class=2)", for the suffix "|class=2".
std::string with_suffix(const Parameter& parameter, const std::string& suffix);

/// Variables that are correlated among themselves and with no others.
struct CorrelatedGroup {
  Names names{};
  std::vector<int> members{};      ///< the variables, as the group's owner numbers them
  std::vector<int> correlation{};  ///< parameters, in the order of pair_index()
  std::vector<int> sd{};           ///< parameters
  std::string suffix{};            ///< of their names, such as "|within"

  [[nodiscard]] int size() const { return static_cast<int>(members.size()); }
  /// Of the sd of member i where j is i, and else of their correlation.
  [[nodiscard]] int position(int i, int j) const {
    return i == j ? sd[i] : correlation[pair_index(i, j)];
  }
  [[nodiscard]] Matrix correlation_at(const Vector& natural) const;
  /// Between one of these members and one of the others.
  [[nodiscard]] std::vector<int> correlations_across(const std::vector<int>& some) const;
};

inline constexpr std::size_t most_parameters = 5000;

class ParameterSet {
 public:
  ParameterSet() = default;
  /// `place` is the model's, for messages. A parameter that `fixed` names is held when it is added.
  ParameterSet(std::string place, const Assignments& fixed);

  /// Returns its position.
  int add(Parameter parameter);
  /// Gives it a further name, by which it is reported and which `fixed` may use.
  void rename(int p, const std::string& name);
  void set_fixed(int p, Fixed value) { list_[p].fixed = value; }

  [[nodiscard]] const std::vector<Parameter>& list() const { return list_; }
  [[nodiscard]] const Parameter& operator[](Index position) const { return list_[position]; }
  [[nodiscard]] int size() const { return static_cast<int>(list_.size()); }
  [[nodiscard]] Names names_at(const std::vector<int>& positions) const;
  /// Their values, by parameter_key().
  [[nodiscard]] Values by_key(const Vector& natural) const;
  /// The way back. One that has no value is missing.
  [[nodiscard]] Vector in_order(const Values& by_key) const;
  /// -1 when there is none of that name.
  [[nodiscard]] int position(const std::string& name) const;
  /// The value that the user's `fixed` gives to that name.
  [[nodiscard]] Fixed held(const std::string& name) const;
  /// The parameter that an assignment names, or -1 for one of `implied_zeros`. Throws InputError
  /// for an unknown name or a value outside the parameter's range.
  [[nodiscard]] int find(const Assignment& assignment) const;

  /// Throws InputError, with `place`, unless those of the shares that are known can add up to 1.
  void require_valid_shares(const std::vector<Fixed>& values, const std::string& place) const;
  /// Throws InputError, with `place` and `what`, unless the cuts increase and every correlation
  /// matrix is positive definite.
  void require_valid(const Vector& natural, const std::string& place, std::string_view what) const;
  /// Where they may go. `typical` is a value for each parameter; it sets the usual range of those
  /// that have limits. The domain's covariances are in the order of `correlated`.
  [[nodiscard]] optimise::Domain domain(const Vector& typical,
                                        const CovarianceOptions& options = {}) const;

  // Equality constraints; ties.cpp has these.

  /// Makes the others follow one, which must then keep to all their ranges. Throws InputError where
  /// that cannot be. With `provisional`, names that await data are passed over.
  void tie(const std::vector<Tie>& ties, bool provisional);
  [[nodiscard]] bool has_ties() const { return !tied_.empty(); }
  [[nodiscard]] bool is_tied(int p) const { return tied_.contains(p); }
  /// Whether the data need not identify it by itself.
  [[nodiscard]] bool is_restricted(int p) const { return list_[p].fixed || is_tied(p); }
  /// The one that it follows, or itself.
  [[nodiscard]] int leader(int p) const { return list_[p].follows < 0 ? p : list_[p].follows; }
  /// Copies each leader's row to its followers.
  void follow(Eigen::Ref<Matrix> rows) const;
  /// A column for each free parameter: how all of them move with it. A share takes from the last of
  /// its set, which has no column.
  [[nodiscard]] Matrix free_moves() const;
  /// A valid point near `natural` that keeps the constraints. Throws InputError if it finds none.
  [[nodiscard]] Vector with_ties(Vector natural) const;

  /// Fixes all but these at their values in `natural`.
  void hold_all_but(const std::vector<int>& free, const Vector& natural);

  std::vector<CorrelatedGroup> correlated;
  std::vector<std::vector<int>> cut_sets;
  std::vector<std::vector<int>> share_sets;
  /// Correlations that are 0 and no parameters, by parameter_key().
  std::set<std::string> implied_zeros;

 private:
  void require_whole_share_sets() const;

  std::string place_;
  Values held_;
  std::set<int> tied_;
  std::vector<Parameter> list_;
  std::map<std::string, int> positions_;  // by parameter_key()
};

}  // namespace covlab
