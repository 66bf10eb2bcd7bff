// Where each person's points lie, and how many they are.
#pragma once

#include "models/heterogeneity/mixing/cohort.hpp"
#include "models/model.hpp"

namespace covlab::mixing {

/// The rules that the options and the dimensions call for.
struct Scheme {
  /// `within` is the size of what is integrated over in each row.
  Scheme(const MixingOptions& stated, int between, int within);

  MixingOptions options;
  PointRule::Kind kind, within_kind;
  int dimensions, within_dimensions;
  double tolerance;  ///< for 1,000 people

  [[nodiscard]] bool adapts() const {
    return kind == PointRule::Kind::hermite || kind == PointRule::Kind::logistic;
  }
  /// Errors of one sign add up, and independent ones as a root does.
  [[nodiscard]] double tolerance_for(const std::vector<double>& weights) const;
};

struct Plan {
  struct Part {
    std::shared_ptr<const Cohort> cohort;
    PointRule rule;
  };
  std::shared_ptr<const People> people;  ///< whose rows the cohorts hold
  std::vector<Part> parts{};
  Proposals proposals{};
  int within_points = 0;
  bool is_rough = false;
};

class Planner {
 public:
  Planner(std::shared_ptr<const People> people, const Scheme& scheme);

  /// Few points, from the proposals of an `earlier` rough plan if there is one. Null where the
  /// likelihood has no value.
  [[nodiscard]] std::shared_ptr<const Plan> rough(const Vector& natural, const Matrix& factor,
                                                  const Plan* earlier) const;
  /// So many `draws`; with 0 those that the options give, or else as many as the tolerance needs.
  [[nodiscard]] std::shared_ptr<const Plan> fine(const Vector& natural, const Matrix& factor,
                                                 int draws) const;
  /// As many points, placed to suit these parameters.
  [[nodiscard]] std::shared_ptr<const Plan> moved(const Vector& natural, const Matrix& factor,
                                                  Plan plan) const;
  /// The same points for these people's rows.
  [[nodiscard]] std::shared_ptr<const Plan> like(const Plan& other) const;

 private:
  class Refinement;

  bool find_all_modes(const Vector& natural, const Matrix& factor, Plan& plan) const;
  /// Cohorts of those people, all with one rule.
  [[nodiscard]] std::vector<Plan::Part> parts_of(std::vector<int> members, const PointRule& rule,
                                                 std::size_t first_number = 0) const;

  std::shared_ptr<const People> people_;
  Scheme scheme_;
  std::vector<Plan::Part> singles_;  // of everyone, with one copy each
};

}  // namespace covlab::mixing
