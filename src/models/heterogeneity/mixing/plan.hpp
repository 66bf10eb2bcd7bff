// Where each person's points lie, and how many they are.
#pragma once

#include <mutex>

#include "models/heterogeneity/mixing/cohort.hpp"
#include "models/heterogeneity/mixing/scheme.hpp"
#include "models/heterogeneity/mixing/within.hpp"

namespace covlab::mixing {

struct Plan {
  struct Part {
    std::shared_ptr<const Cohort> cohort;
    std::shared_ptr<const Points> points;
  };
  std::shared_ptr<const People> people;  ///< whose rows the cohorts hold
  std::vector<Part> parts{};
  Proposals proposals{};
  Vector units{};  ///< as ModeSearch has them
  WithinRule within{};
  bool is_rough = false;
  /// How much higher each person's log-likelihood is for peaks that the points do not reach. It is
  /// empty where none were found, and counts only toward the error.
  Vector unreached{};
  bool has_other_peaks = false;  ///< reached or not
};

/// The parameters that a plan is made for.
struct PlanFor {
  const Vector& natural;
  const Matrix& factor;  ///< L
  const FactorForm& form;
};

/// Its plans are null where the likelihood has no value.
class Planner {
 public:
  /// `pooled` says which changes of a coefficient are large.
  Planner(std::shared_ptr<const People> people, const Scheme& scheme,
          std::shared_ptr<const Likelihood> pooled);

  [[nodiscard]] const Scheme& scheme() const { return scheme_; }
  [[nodiscard]] const People& people() const { return *people_; }

  /// Few points. The search for each person's mode begins where an `earlier` plan has it, if there
  /// is one.
  [[nodiscard]] std::shared_ptr<const Plan> rough(const PlanFor& at, const Plan* earlier) const;
  /// So many random `draws`; with 0 those that the options give, or else as many as the tolerance
  /// needs.
  [[nodiscard]] std::shared_ptr<const Plan> fine(const PlanFor& at, const Plan* earlier,
                                                 int draws = 0) const;
  /// The same points for these people's rows.
  [[nodiscard]] std::shared_ptr<const Plan> like(const Plan& other) const;
  /// With far fewer points, if they are random and placed for each person.
  [[nodiscard]] std::shared_ptr<const Plan> thinned(const std::shared_ptr<const Plan>& plan) const;

  /// Cohorts of those people, all with one rule.
  [[nodiscard]] std::vector<Plan::Part> parts_of(std::vector<int> members, const PointRule& rule,
                                                 std::size_t first_number = 0) const;
  [[nodiscard]] std::vector<int> everyone() const;

 private:
  bool find_all_modes(const PlanFor& at, const Plan* earlier, Plan& plan) const;
  /// Those with one copy of everyone, made when they are first needed.
  [[nodiscard]] const std::vector<std::shared_ptr<const Cohort>>& singles() const;

  std::shared_ptr<const People> people_;
  Scheme scheme_;
  std::shared_ptr<const Likelihood> pooled_;
  mutable std::once_flag has_singles_;
  mutable std::vector<std::shared_ptr<const Cohort>> singles_;
};

}  // namespace covlab::mixing
