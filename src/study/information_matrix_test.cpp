#include "study/information_matrix_test.hpp"

#include <cmath>
#include <utility>

#include "estimation/ml/maximum_likelihood.hpp"
#include "sample/sampling_design.hpp"

namespace covlab {
namespace {

constexpr double significant = AgreementWithDgp::significant;
// As a share of the information. Less than this is rounding, or the error of an integral.
constexpr double noticeable = 0.01;
constexpr double difference_step = 1e-4;  // in a parameter's unit
// The other points are this far off, in the unit that a typical score gives: seven standard errors.
constexpr double nearby = 0.035;
constexpr double clear_gain = 20;

/// A column for each parameter: how the natural ones move with it. That is 0 for one that is held
/// or at a limit. A share takes from the last of its set.
Matrix moves_of(const ParameterSet& parameters, const Vector& natural) {
  Matrix moves = Matrix::Zero(natural.size(), natural.size());
  for (int p = 0; p < natural.size(); ++p)
    moves(p, p) = !parameters[p].fixed && parameters[p].limits().surround(natural[p]) ? 1 : 0;
  for (std::vector<int> shares : parameters.share_sets) {
    std::erase_if(shares, [&](int p) { return parameters[p].fixed.has_value(); });
    for (const int p : shares) moves(shares.back(), p) -= 1;
  }
  parameters.follow(moves);
  return moves;
}

/// Rows that share an absorbed constant are one unit here, since it is fitted to them all.
Evaluation scores_at(const Problem& problem, const Vector& natural, const Rule& rule) {
  Evaluation found = problem.likelihood->evaluate(natural, Want::scores, rule);
  if (problem.absorbed.count > 0 && found.scores.size() > 0)
    found.scores =
        Groups(problem.absorbed.groups, Vector::Ones(found.scores.rows())).totals(found.scores);
  return found;
}

/// Sums over units, and the sums of their squares.
struct Sums {
  Matrix sums, squares;

  Sums(Index rows, Index columns) : sums(Matrix::Zero(rows, columns)), squares(sums) {}

  void add(Index column, const Matrix& by_unit) {
    sums.col(column) += by_unit.colwise().sum().transpose();
    squares.col(column) += by_unit.colwise().squaredNorm().transpose();
  }

  [[nodiscard]] double z(Index row, Index column) const {
    return sums(row, column) / std::sqrt(squares(row, column));
  }
};

class Tests {
 public:
  Tests(const ParameterSet& parameters, Vector natural)
      : parameters_(parameters),
        natural_(std::move(natural)),
        moves_(moves_of(parameters, natural_)),
        scores_(natural_.size(), 1),
        gaps_(natural_.size(), natural_.size()),
        distances_(Vector::Zero(natural_.size())),
        gains_(Matrix::Zero(natural_.size(), 2)) {}

  /// False where the likelihood or a score has no value at the truth.
  bool add(const Problem& problem) {
    const Likelihood& likelihood = *problem.likelihood;
    const Evaluation there = scores_at(problem, natural_, {});
    if (!std::isfinite(there.value) || !there.scores.allFinite()) return false;
    const Matrix own = product(there.scores, moves_);
    scores_.add(0, own);
    for (int p = 0; p < natural_.size(); ++p) {
      if (own.col(p).isZero(0)) continue;
      const Parameter& parameter = parameters_[p];
      const bool is_fraction = parameter.kind == Parameter::Kind::correlation ||
                               parameter.kind == Parameter::Kind::share;
      const double step =
          difference_step * std::min(std::sqrt(static_cast<double>(own.rows())) / own.col(p).norm(),
                                     is_fraction ? 1 : parameter.limits().unit(natural_[p]));
      add_gains(likelihood, there, p, own.col(p));
      const Matrix above = scores_at(problem, natural_ + step * moves_.col(p), there.rule).scores;
      const Matrix below = scores_at(problem, natural_ - step * moves_.col(p), there.rule).scores;
      if (above.size() > 0 && below.size() > 0)
        gaps_.add(p, own.col(p).asDiagonal() * own + product(above - below, moves_) / (2 * step));
    }
    return true;
  }

  [[nodiscard]] std::string fault() const {
    std::multimap<double, std::string, std::greater<>> of_scores;
    std::multimap<double, std::string, std::greater<>> of_information;
    for (Index j = 0; j < natural_.size(); ++j) {
      const std::string& name = parameters_[j].name;
      if (std::abs(scores_.z(j, 0)) > significant)
        of_scores.emplace(std::abs(scores_.z(j, 0)), name);
      for (Index i = 0; i <= j; ++i) {
        const double information = std::sqrt(scores_.squares(i, 0) * scores_.squares(j, 0));
        if (std::abs(gaps_.z(i, j)) > significant &&
            std::abs(gaps_.sums(i, j)) > noticeable * information)
          of_information.emplace(std::abs(gaps_.z(i, j)),
                                 i == j ? name : parameters_[i].name + " with " + name);
      }
    }
    Names better;
    for (int p = 0; p < natural_.size(); ++p) {
      if ((gains_.row(p).array() > clear_gain).any())
        better.push_back((gains_(p, 0) > clear_gain ? "a lower " : "a higher ") +
                         parameters_[p].name);
    }
    if (of_scores.empty() && !better.empty())
      return fmt::format(
          "the rows are far likelier than at the truth with {}, so the estimates are biased",
          join_some(better));
    Names parts;
    for (const auto& [z, name] : of_scores.empty() ? of_information : of_scores)
      parts.push_back(fmt::format("{} (z = {:.1f})", name, z));
    if (parts.empty()) return "";
    return fmt::format(
        fmt::runtime(
            of_scores.empty()
                ? "the scores have mean 0 at the truth, but the information equality fails for {}, "
                  "so only sandwich errors can be right"
                : "at the truth the mean score is not 0 for {}, so the estimates are biased"),
        join_some(parts));
  }

 private:
  void add_gains(const Likelihood& likelihood, const Evaluation& there, int p,
                 const Vector& scores) {
    if (distances_[p] == 0) {
      std::vector<double> sizes;
      for (const double score : scores) {
        if (score != 0) sizes.push_back(std::abs(score));
      }
      std::ranges::sort(sizes);
      const bool is_fraction = parameters_[p].kind == Parameter::Kind::correlation ||
                               parameters_[p].kind == Parameter::Kind::share;
      distances_[p] = nearby * std::min(1 / sizes[sizes.size() / 2],
                                        is_fraction ? 1 - std::abs(natural_[p])
                                                    : parameters_[p].limits().unit(natural_[p]));
    }
    for (const int side : {0, 1})
      gains_(p, side) += likelihood
                             .evaluate(natural_ + (2 * side - 1) * distances_[p] * moves_.col(p),
                                       Want::values, there.rule)
                             .value -
                         there.value;
  }

  ParameterSet parameters_;
  Vector natural_;
  Matrix moves_;
  Sums scores_, gaps_;
  Vector distances_;
  Matrix gains_;  // below and above
};

}  // namespace

Vector true_point(const ParameterSet& parameters, const Values& truth) {
  Vector natural(parameters.size());
  for (int p = 0; p < natural.size(); ++p) {
    natural[p] =
        at_or(truth, parameter_key(parameters[p].name), parameters[p].fixed.value_or(missing));
    if (natural[p] != parameters[p].fixed.value_or(natural[p])) return {};
  }
  Vector tied = natural;
  parameters.follow(tied);
  return tied == natural ? natural : Vector();
}

AgreementWithDgp information_matrix_test(const Method& method, const DataSource& source) {
  AgreementWithDgp result;
  std::optional<Tests> tests;
  std::optional<Levels> levels;
  for (int replication = 1; result.wants_more(replication); ++replication) {
    const Problem problem =
        problem_for(*method.model, source.draw(replication), method.likelihood.value());
    if (levels && *levels != problem.levels) continue;
    levels = problem.levels;
    const Vector natural = true_point(problem.parameters, source.truth());
    if (natural.size() == 0) return {};
    if (!tests) tests.emplace(problem.parameters, natural);
    result.rows += problem.sample.table().rows();
    if (tests->add(problem)) continue;
    const std::string cause = problem.fault_at ? problem.fault_at(problem, natural) : "";
    result.fault = fmt::format("at the truth it has no value in replication {}{}{}", replication,
                               cause.empty() ? "" : ": ", cause);
    return result;
  }
  result.fault = tests.value().fault();
  return result;
}

}  // namespace covlab
