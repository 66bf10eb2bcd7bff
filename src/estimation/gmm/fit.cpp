// The steps of GMM, and what follows from the last: with G the slopes of the moments' sums, the
// estimates' error is -Kg for K = (G'WG)⁻¹G'W, and so their variance is KSK'.
#include "estimation/gmm/criterion.hpp"
#include "estimation/gmm/options.hpp"
#include "estimation/gmm/serial_test.hpp"
#include "estimation/gmm/windmeijer.hpp"
#include "estimation/inference/intervals.hpp"
#include "estimation/ml/description.hpp"
#include "estimation/ml/listing.hpp"

namespace covlab::gmm {
namespace {

constexpr int most_weightings = 500;
// In standard errors: a step that is left, and a change that another weighting makes.
constexpr double negligible_step = 1e-3;
constexpr double settled_change = 1e-5;
constexpr double rounded_estimate = 1e-9;  // as a share, where the moments are fitted exactly

/// The moments around one point, in the directions `moves`.
struct Linear {
  Linear(const Moments& moments, const Groups& units, const Vector& natural, const Matrix& moves)
      : rows(moments.rows_at(natural)),
        variance(units.variance(rows)),
        efficient(whiten(variance)) {
    const Matrix both = moments.sums_at(natural, units.weights);
    sums = both.col(0);
    slopes = product(both.rightCols(natural.size()), moves);
  }

  Matrix rows, variance;
  Whitening efficient;
  Vector sums;
  Matrix slopes;
};

/// K, for the weighting FF' and the slopes in the directions `moves`.
Matrix response_of(const Matrix& factor, const Matrix& slopes, const Matrix& moves) {
  return product(moves, least_squares(product(factor.transpose(), slopes), factor.transpose()));
}

class Steps {
 public:
  Steps(const Moments& moments, Weighting weighting)
      : moments_(moments),
        problem_(moments.problem),
        units_(problem_.sample, true),
        criterion_(moments, units_, counts),
        weighting_(weighting),
        is_exact_(problem_.domain.dimension() == std::ssize(moments.names)) {}

  void take() {
    criterion_.factor = first_factor();
    for (const Vector& start : joined(problem_.better_starts(problem_), {problem_.start})) {
      Maximum other = criterion_.minimum_from(start);
      if (!best.point.valid() || other.point.value > best.point.value) best = std::move(other);
    }
    if (!best.point.valid() || is_exact_ || weighting_ == Weighting::one_step) return;
    first_step_ = best.point.natural;
    for (int round = 1; round == 1 || (weighting_ == Weighting::iterated && is_unsettled_);
         ++round) {
      if (round > most_weightings || !best.point.valid()) return;
      criterion_.factor = efficient_factor();
      const Vector before = best.point.natural;
      best = criterion_.minimum_from(before);
      const Vector change = best.point.natural - before;
      is_unsettled_ = weighting_ == Weighting::iterated && best.point.valid() &&
                      congruent(best.point.opg, change)(0, 0) > settled_change * settled_change;
    }
    if (weighting_ != Weighting::continuous || !best.point.valid()) return;
    criterion_.factor.reset();
    best = criterion_.minimum_from(best.point.natural);
  }

  /// Sets the status and the tests.
  ParameterErrors conclude(const Options& options, Fit& fit) {
    const Vector& natural = best.point.natural;
    const Matrix moves = best.limits.empty() ? problem_.parameters.free_moves() : best.directions;
    const Linear here(moments_, units_, natural, moves);
    const bool can_weight = here.efficient.undetermined.empty();
    const bool is_corrected = options.has_windmeijer_errors && !is_exact_;
    const bool is_efficient =
        can_weight && !is_corrected && (is_exact_ || weighting_ != Weighting::one_step);
    const Matrix factor =
        is_efficient ? here.efficient.factor : criterion_.factor.value_or(first_factor());
    if (!is_identified(
            product((can_weight ? here.efficient.factor : factor).transpose(), here.slopes), moves,
            fit))
      return {};
    const Matrix response = response_of(factor, here.slopes, moves);
    const Matrix influence = -product(here.rows, response.transpose());
    ParameterErrors errors{problem_.sample.options().sampling_weight.empty()
                               ? congruent(here.variance, response.transpose())
                               : variance_of_total(problem_.sample, influence, true),
                           !best.limits.empty(), &problem_.sample,
                           !problem_.sample.options().any_cluster().empty(),
                           [influence] { return influence; }};
    judge(moves, errors.variance.diagonal().cwiseSqrt(), fit);
    if (is_corrected) {
      const Matrix slopes =
          product(moments_.sums_at(first_step_, units_.weights).rightCols(natural.size()), moves);
      const Matrix first = first_factor();
      errors.variance = windmeijer_variance(moments_, units_,
                                            {first_step_, first, response_of(first, slopes, moves)},
                                            {natural, factor, response});
    }
    if (can_weight && !is_exact_) add_hansens_j(here, fit);
    fit.tests = joined(fit.tests, serial_tests(moments_, units_, natural, errors));
    for (const Limit& limit : best.limits) withhold_errors(limit.parameters, errors.variance);
    return errors;
  }

  Counts counts;
  Maximum best;

 private:
  /// The identity, but for a list of instruments, where it is that of two-stage least squares.
  /// With as many moments as parameters it changes no estimate, and only gives them like sizes.
  [[nodiscard]] Matrix first_factor() const {
    const Index count = std::ssize(moments_.names);
    Matrix factor = Matrix::Identity(count, count);
    std::vector<InstrumentList> lists = moments_.lists;
    for (const MomentBlock& block :
         is_exact_&& lists.empty() ? moments_.blocks : std::vector<MomentBlock>())
      lists.push_back({block.positions});
    for (const auto& [list, variance] : lists) {
      const Whitening own = whiten(variance.size() > 0 ? variance : mean_squares(list));
      std::vector<int> dependent;
      for (const int k : own.undetermined) dependent.push_back(list[k]);
      require_independent(dependent);
      factor(list, list) = own.factor;
    }
    return factor;
  }

  /// Of the instruments of these moments.
  [[nodiscard]] Matrix mean_squares(const std::vector<int>& list) const {
    Matrix instruments(units_.weights.size(), moments_.names.size());
    for (const MomentBlock& block : moments_.blocks)
      instruments(Eigen::indexing::all, block.positions) = block.instruments;
    return outer_product(instruments(Eigen::indexing::all, list),
                         units_.weights / units_.weights.sum());
  }

  [[nodiscard]] Matrix efficient_factor() const {
    const Whitening found = whiten(units_.variance(moments_.rows_at(best.point.natural)));
    if (!found.undetermined.empty() && units_.copies.size() <= std::ssize(moments_.names)) {
      reject(
          R"({} has {} for {} moments, so their weighting is singular. Use fewer moments, or "weighting": "one_step".)",
          problem_.sample.table().source(), counted(units_.copies.size(), "independent unit"),
          moments_.names.size());
    }
    require_independent(found.undetermined);
    return found.factor;
  }

  void require_independent(const std::vector<int>& dependent) const {
    Names names;
    for (const int m : dependent) names.push_back(moments_.names[m]);
    if (names.empty()) return;
    reject("the weighting is singular, since in {} {} {}. Remove one.",
           problem_.sample.table().source(),
           names.size() == 1 ? "this moment is 0 in every unit:"
                             : "these moments are linearly dependent:",
           join_some(names));
  }

  bool is_identified(const Matrix& slopes, const Matrix& moves, Fit& fit) const {
    const Vector in_flat_directions =
        moves(Eigen::indexing::all, whiten(product(slopes.transpose(), slopes)).undetermined)
            .cwiseAbs()
            .rowwise()
            .sum();
    std::vector<int> lost = first_integers(problem_.parameters.size());
    std::erase_if(lost, [&](int p) { return in_flat_directions[p] == 0; });
    if (lost.empty()) return true;
    fit.status = Status::not_converged;
    add_remark(fmt::format(
                   "the moments do not identify {} here, since their slopes are linearly dependent",
                   join_some(problem_.parameters.names_at(lost))),
               fit);
    return false;
  }

  /// The estimates are a minimum if a Gauss-Newton step would hardly move them.
  void judge(const Matrix& moves, const Vector& errors, Fit& fit) {
    const auto [values, jacobian] = criterion_.residuals(best.point.natural);
    const Vector step = product(moves, least_squares(product(jacobian, moves), values));
    const Vector allowed = negligible_step * errors +
                           rounded_estimate * (1 + best.point.natural.array().abs()).matrix();
    for (const Limit& limit : best.limits) {
      fit.status = Status::boundary;
      add_remark("at the minimum " + limit.meaning, fit);
    }
    if ((step.array().abs() <= allowed.array()).all() && !is_unsettled_) return;
    fit.status = Status::not_converged;
    add_remark(
        is_unsettled_
            ? fmt::format(
                  R"(the estimates still change after {} weightings; use "continuous" or "two_step")",
                  most_weightings)
            : R"(the search stopped short of a minimum of the criterion; give other values in "start")",
        fit);
  }

  /// After one step it is what an efficient second step would leave, to the first order.
  void add_hansens_j(const Linear& here, Fit& fit) const {
    double statistic = -2 * best.point.value;
    if (weighting_ == Weighting::one_step) {
      const Matrix slopes = product(here.efficient.factor.transpose(), here.slopes);
      const Vector sums = product(here.efficient.factor.transpose(), here.sums);
      statistic = (sums - product(slopes, least_squares(slopes, sums))).squaredNorm();
    }
    const auto df = static_cast<double>(std::ssize(moments_.names) - problem_.domain.dimension());
    fit.tests.push_back({"J", upper_tail(statistic, df), statistic, df});
  }

  const Moments& moments_;
  const Problem& problem_;
  Groups units_;
  Criterion criterion_;
  Weighting weighting_;
  bool is_exact_;  // there are as many moments as free parameters
  bool is_unsettled_ = false;
  Vector first_step_;
};

}  // namespace

void require_enough(const Moments& moments) {
  const Problem& problem = moments.problem;
  if (std::ssize(moments.names) >= problem.domain.dimension()) return;
  reject(R"(the model has {} ({}) for {} ({}). Add moments, or hold parameters with "fixed".)",
         counted(moments.names.size(), "moment"), join_some(moments.names),
         counted(problem.domain.dimension(), "free parameter"),
         join_some(free_names(problem.parameters.list())));
}

Solution fit_by_moments(const Model& model, const Table& data, const Options& options,
                        bool detailed) {
  const auto moments = std::make_shared<const Moments>(model.moments(data));
  const Problem& problem = moments->problem;
  require_enough(*moments);
  problem.require_identified(problem);
  Steps steps(*moments, options.weighting);
  steps.take();
  Solution solution{{}, {moments, &problem.sample}};
  Fit& fit = solution.fit;
  add_counts(steps.counts, fit);
  problem.sample.describe(detailed, fit);
  if (!steps.best.point.valid())
    return {{Status::failed,
             R"(the moments have no value at the start; give other values in "start")"}};
  const Vector& natural = steps.best.point.natural;
  ParameterErrors errors = steps.conclude(options, fit);
  if (errors.influence) {
    solution.influence = [moments, natural, errors](const Fit& listed) {
      return influence_on(listed, moments->problem.estimands, natural, errors);
    };
  }
  if (!options.has_errors) errors.variance = {};
  const Names remarks =
      list_estimates(problem, steps.best, delta_method(problem.estimands, natural, errors),
                     detailed || options.inference.is_tested, fit);
  add_remark(join(joined(remarks, problem.remarks), "; "), fit);
  if (!detailed) return solution;
  fit.statistics["moments"] = static_cast<double>(moments->names.size());
  if (errors.is_clustered)
    fit.statistics["clusters"] = static_cast<double>(problem.sample.cluster_count());
  for (HypothesisTest& test : fit.tests)
    test.message = test.name == "J" ? "Hansen's test of the overidentifying moments"
                                    : "Arellano and Bond's z, of the differenced residuals";
  return solution;
}

}  // namespace covlab::gmm
