// `count`: k, where ψ(k - 1) < the latent value ≤ ψ(k). The thresholds ψ come from a negative
// binomial distribution, whose log mean is the outcome's formula.
#include "models/system/outcomes/count_thresholds.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

constexpr double largest_count = 1e9;
constexpr int most_shifts = 20;
constexpr int listed_counts = 20;  // probabilities are given for 0 to 19, then for 20 or more
// The moments of a small sample can suggest any start, so it is kept within these.
constexpr double least_mean = 0.001;
constexpr double least_dispersion = 0.05;
constexpr double largest_dispersion = 20;

/// The dispersion comes first among the outcome's own parameters, and then the shifts.
std::span<const double> shifts_of(const Vector& own) {
  return {own.data() + 1, own.data() + own.size()};
}

/// The thresholds around each row's count, at one value of the parameters.
struct Thresholds {
  const Outcome& outcome;
  std::shared_ptr<const Jacobian> log_mean;
  std::vector<CountInterval> intervals{};

  void operator()(const Limits& by, Matrix& scores) const {
    Vector by_log_mean = Vector::Zero(scores.rows());
    for (Index row = 0; row < scores.rows(); ++row) {
      const auto add = [&](const CountThreshold& threshold, double derivative) {
        by_log_mean[row] += derivative * threshold.by_log_mean;
        scores(row, outcome.own[0]) += derivative * threshold.by_dispersion;
        if (threshold.shift >= 0) scores(row, outcome.own[1 + threshold.shift]) += derivative;
      };
      add(intervals[row].lower, by.lower(row, outcome.equation));
      add(intervals[row].upper, by.upper(row, outcome.equation));
      add(intervals[row].log_factor, by.log_factor(row, outcome.equation));
    }
    log_mean->add_scores(by_log_mean, scores);
  }
};

LimitScores set_limits(const Outcome& outcome, const Observed& observed, const Predicted& log_mean,
                       const Vector& own, Limits& limits) {
  Thresholds all{outcome, log_mean.jacobian};
  all.intervals.resize(observed.seen.size());
  if (limits.log_factor.size() == 0)
    limits.log_factor.setZero(limits.mean.rows(), limits.mean.cols());
  for (Index row = 0; row < log_mean.value.size(); ++row) {
    if (observed.seen[row] == 0) continue;
    const auto& [lower, upper, log_factor] = all.intervals[row] =
        count_interval(observed.code[row], log_mean.value[row], own[0], shifts_of(own));
    if (!std::isfinite(upper.value + log_factor.value)) return {};
    limits.lower(row, outcome.equation) = lower.value;
    limits.upper(row, outcome.equation) = upper.value;
    limits.log_factor(row, outcome.equation) = log_factor.value;
  }
  return all;
}

class Count : public OutcomeType {
 public:
  explicit Count(int shifts)
      : OutcomeType({.name = "count", .formula_sets_limits = true}), shifts_(shifts) {}

  void observe(const Outcome& outcome, const Table& table, Observed& observed) const override {
    const std::vector<double>& values = table.numbers(outcome.name);
    for (const std::size_t row : marked(observed.seen)) {
      const double value = values[row];
      if (value < 0 || value > largest_count || value != std::floor(value)) {
        reject(
            "{}, column '{}': {} is not a count. Counts are whole numbers from 0 to {}; leave a "
            "missing one empty.",
            table.place(row), outcome.name, value, largest_count);
      }
      observed.code[row] = static_cast<int>(value);
    }
  }

  void require_identified(const Layout& /*layout*/, const Outcome& outcome,
                          const Observed& observed, const Table& table) const override {
    if (*std::max_element(observed.code.begin(), observed.code.end()) == 0)
      reject_constant(outcome, "0", table);
  }

  std::vector<int> add_parameters(const Outcome& outcome, ParameterSet& parameters) const override {
    std::vector<int> own{parameters.add({.name = "dispersion(" + outcome.name + ")",
                                         .kind = Parameter::Kind::dispersion,
                                         .neutral = 1})};
    for (int k = 0; k < shifts_; ++k)
      own.push_back(parameters.add(
          {.name = fmt::format("shift({},{})", outcome.name, k), .kind = Parameter::Kind::shift}));
    return own;
  }

  [[nodiscard]] MovingLimits moving_limits(const Outcome& outcome, const Equation& equation,
                                           const Table& table,
                                           const Observed& observed) const override {
    return [&outcome, &observed, log_mean = Predictor(equation.direct, table, observed.seen)](
               const Vector& natural, const Deviations& own, Limits& limits) {
      return set_limits(outcome, observed, log_mean.at(natural, own), natural(outcome.own), limits);
    };
  }

  Residuals start(OneEquation& equation) const override {
    const Vector counts = equation.codes();
    const double mean = equation.mean(counts);
    equation.regress(Vector::Constant(counts.size(), std::log(std::max(mean, least_mean))));
    Residuals residuals = equation.centred(counts);
    const double excess =
        std::max(residuals.sd * residuals.sd - mean, std::numeric_limits<double>::min());
    equation.start.suggest(equation.outcome.own[0],
                           std::clamp(mean * mean / excess, least_dispersion, largest_dispersion));
    return residuals;
  }

  void keep_constants(OutcomeSpec& outcome, const Observed& /*observed*/,
                      Spec& /*plain*/) const override {
    outcome.on.emplace();
    outcome.type = std::make_shared<Count>(0);
  }

  void simulate(const Outcome& outcome, LatentValues latent, Table& data) const override {
    const Vector own = latent.natural(outcome.own);
    for (Index row = 0; row < latent.direct.size(); ++row) {
      double& value = latent.values[row];
      if (!std::isnan(value)) value = count_at(value, latent.direct[row], own[0], shifts_of(own));
    }
    data.set({outcome.name, std::move(latent.values)});
  }

  [[nodiscard]] Names predicted_levels(const Outcome& /*outcome*/) const override {
    Names levels;
    for (int k = 0; k < listed_counts; ++k) levels.push_back(std::to_string(k));
    return levels;
  }

  [[nodiscard]] std::string remainder(const Outcome& outcome) const override {
    return fmt::format("{}>={}", outcome.name, listed_counts);
  }

  [[nodiscard]] bool has_log_mean() const override { return true; }

  [[nodiscard]] RowValues mean_from_log(const Outcome& outcome, const Predicted& log_mean,
                                        const Vector& natural, bool with_slopes) const override {
    const Vector own = natural(outcome.own);
    const Index rows = log_mean.value.size();
    RowValues mean{Vector(rows)};
    Matrix slopes(1 + own.size(), rows);
    for (Index row = 0; row < rows; ++row) {
      mean.values[row] =
          count_mean(log_mean.value[row], own[0], shifts_of(own),
                     {slopes.col(row).data(), static_cast<std::size_t>(slopes.rows())});
    }
    if (!with_slopes) return mean;
    mean.slopes.setZero(rows, natural.size());
    log_mean.jacobian->add_scores(slopes.row(0).transpose(), mean.slopes);
    for (Index k = 0; k < own.size(); ++k)
      mean.slopes.col(outcome.own[k]) += slopes.row(1 + k).transpose();
    return mean;
  }

  /// A code is the count itself, however large.
  void write(const Outcome& outcome, const std::vector<int>& codes, Table& data) const override {
    Column column{outcome.name};
    for (const int code : codes) column.values.push_back(code < 0 ? missing : code);
    data.set(std::move(column));
  }

 private:
  int shifts_;
};

void read_count(const json::Section& section, OutcomeSpec& outcome) {
  read_mean(section, outcome);
  outcome.type =
      std::make_shared<Count>(static_cast<int>(section.integer("shifts", {0, most_shifts}, 0)));
}

}  // namespace

TypeReader count_type() { return {"count", {"mean", "on", "shifts"}, read_count}; }

}  // namespace covlab::systems
