#include "models/common/start.hpp"

#include <cmath>
#include <utility>

#include "covlab/random.hpp"
#include "models/common/shapes.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

// How far the outer classes lie from the pooled estimate, in a coefficient's units.
constexpr double first_gap = 0.5;
// A positive parameter moves by this share of that, in its logarithm.
constexpr double in_logs = 0.5;

/// Each split parameter of class c moves from the first's by its row of column c. Cuts move
/// together.
void set_apart(const CommonLayout& layout, const Matrix& gaps, const Vector& units, Start& start) {
  const Classes& classes = *layout.classes;
  const Vector pooled = start.values;
  const Vector typical = start.typical;
  for (int c = 0; c < classes.count(); ++c) {
    double cuts_gap = missing;
    for (Index k = 0; k < gaps.rows(); ++k) {
      const int p = classes.split()[k];
      const Parameter& parameter = layout.parameters[p];
      if (parameter.kind == Kind::cut && std::isnan(cuts_gap)) cuts_gap = gaps(k, c);
      double value = pooled[p];
      if (parameter.kind == Kind::coefficient)
        value = parameter.bounds.moved(value, gaps(k, c) * units[p]);
      if (parameter.kind == Kind::cut) value += cuts_gap;
      if (parameter.is_positive())
        value = (value > 0 ? value : typical[p]) * std::exp(in_logs * gaps(k, c));
      start.suggest(classes.positions(c)[p], value);
      start.typical[classes.positions(c)[p]] = typical[p];
    }
  }
}

/// The classes in a row, by the size of every parameter or by one alone; or else at random.
Matrix gaps_for(const Classes& classes, const Vector& pooled, int attempt) {
  const auto size = std::ssize(classes.split());
  Matrix gaps =
      Vector::LinSpaced(classes.count(), -first_gap, first_gap).transpose().replicate(size, 1);
  for (Index k = 0; k < size; ++k) gaps.row(k) *= pooled[classes.split()[k]] < 0 ? -1 : 1;
  if (attempt == 0) return gaps / std::sqrt(size);
  if (attempt <= std::min<Index>(size, classes.count() + 1))
    return 2 * Vector::Unit(size, attempt - 1).asDiagonal() * gaps;
  Random random(fmt::format("classes apart/{}", attempt));
  return gaps.unaryExpr([&](double) { return 3 * first_gap * random.normal() / std::sqrt(size); });
}

void start_spreads(const CommonLayout& layout, const Vector& units, Start& start) {
  for (const CorrelatedGroup& group : (layout.between + layout.within).groups) {
    for (int k = 0; k < group.size() && !layout.is_residual(group.members[k]); ++k)
      start.suggest(group.sd[k], first_sd * units[group.members[k]]);
  }
  for (const auto& [name, shape] : layout.common->shapes) {
    if (shape.mentions(spread_name(name)))
      start.suggest(layout.parameters.position(spread_name(name)),
                    2 * first_sd * units[index_of(layout.coefficients, name)]);
  }
}

/// Correlations that the user gave may rule out the others' starts.
void complete_correlations(const CommonLayout& layout, Start& start) {
  for (const CorrelatedGroup& group : layout.parameters.correlated) {
    if (group.correlation.empty() || group.correlation[0] >= layout.row_parameters)
      start_correlations(layout, group, group.correlation_at(start.values), start);
  }
}

/// The free shares divide what the given ones leave, at first equally.
void start_shares(const Classes& classes, int attempt, Start& start) {
  if (classes.has_regressors()) return;
  Random random(fmt::format("shares of classes/{}", attempt));
  std::map<int, double> parts;
  double left = 1;
  double total = 0;
  for (const int p : classes.membership()) {
    left -= start.given[p].value_or(0);
    if (!start.given[p])
      total += parts[p] = attempt > classes.count() + 1 ? std::exp(random.normal() / 2) : 1;
  }
  for (const auto& [p, part] : parts) start.suggest(p, left * part / total);
}

/// The s of b + s*z is a standard deviation too. It has no effect in the pooled model.
void start_scales_of_draws(const CommonLayout& layout, const Likelihood& pooled, Start& start) {
  if (layout.between.empty()) return;
  const Vector alone = pooled.metric(start.values).diagonal();
  std::vector<int> idle = first_integers(static_cast<int>(layout.coefficients.size()));
  std::erase_if(idle,
                [&](int p) { return alone[p] > 0 || start.given[p] || start.values[p] != 0; });
  if (idle.empty()) return;
  const Vector beside = (layout.between + layout.within).one_sd_above(start.values);
  const Vector squares = pooled.metric(beside).diagonal();
  for (const int p : idle) start.suggest(p, first_sd / std::sqrt(squares[p]));
}

bool are_increasing(const CommonLayout& layout, const Vector& natural) {
  return std::all_of(
      layout.parameters.cut_sets.begin(), layout.parameters.cut_sets.end(), [&](const auto& cuts) {
        return std::is_sorted(cuts.begin(), cuts.end(),
                              [&](int a, int b) { return natural[a] <= natural[b]; });
      });
}

}  // namespace

void Start::suggest(int parameter, double value) {
  if (!std::isfinite(value)) return;
  typical[parameter] = value;
  if (!given[parameter]) values[parameter] = value;
}

Start stated_start(const CommonLayout& layout) {
  const ParameterSet& parameters = layout.parameters;
  Start start{.values = Vector(parameters.size()),
              .typical = Vector::Ones(parameters.size()),
              .given = std::vector<Fixed>(parameters.size())};
  for (const Assignment& assignment : layout.common->start) {
    if (const int p = parameters.position(assignment.name); p >= 0)
      start.given[p] = assignment.value;
  }
  for (int p = 0; p < parameters.size(); ++p) {
    if (parameters[p].fixed) start.given[p] = parameters[p].fixed;
    start.values[p] = start.given[p].value_or(parameters[p].neutral);
  }
  parameters.require_valid_shares(start.given, layout.common->place);
  return start;
}

void start_correlations(const CommonLayout& layout, const CorrelatedGroup& group,
                        const Matrix& preferred, Start& start) {
  std::vector<Fixed> held;
  for (const int p : group.correlation) held.push_back(start.given[p]);
  const auto matrix = complete_correlation(held, preferred);
  if (!matrix) {
    reject(
        "{}: no positive definite correlation matrix of {} has the values under \"fixed\" and "
        "\"start\". Bring some of them nearer to 0.",
        layout.common->place, join_some(group.names));
  }
  for (int j = 0; j < group.size(); ++j) {
    for (int i = 0; i < j; ++i) start.suggest(group.correlation[pair_index(i, j)], (*matrix)(i, j));
  }
}

void spread_out(const CommonLayout& layout, const Vector& units, int attempt, Start& start) {
  start_spreads(layout, units, start);
  if (layout.classes) {
    set_apart(layout, gaps_for(*layout.classes, start.values, attempt), units, start);
    start_shares(*layout.classes, attempt, start);
  }
  complete_correlations(layout, start);
}

Pooled pooled_problem(const std::shared_ptr<const CommonLayout>& layout, const Problem& whole,
                      std::shared_ptr<const Likelihood> likelihood, const UnitsOf& units_of) {
  Pooled pooled{whole, {}};
  Problem& problem = pooled.problem;
  ParameterSet& parameters = problem.parameters;
  for (int p = 0; p < std::ssize(layout->coefficients); ++p) {
    if (!layout->is_held(p)) parameters.set_fixed(p, {});
  }
  std::vector<int> free = first_integers(layout->row_parameters);
  std::erase_if(free, [&](int p) { return parameters[p].may_vanish; });  // a spread
  problem.hold_all_but(free);
  problem.likelihood = likelihood;
  problem.pooled = nullptr;
  problem.mixture = {};
  pooled.spread_out = [layout, likelihood = std::move(likelihood), units_of,
                       &whole](const Vector& estimates) {
    const Vector units = units_of(estimates);
    std::vector<Vector> starts;
    for (int attempt = 0;
         attempt < (layout->classes ? starts_for_each_class * layout->classes->count() : 1);
         ++attempt) {
      Start start = stated_start(*layout);
      start.values = estimates;
      start.typical = whole.typical;
      spread_out(*layout, units, attempt, start);
      start_scales_of_draws(*layout, *likelihood, start);
      for (int p = 0; p < start.values.size(); ++p) {
        if (start.given[p]) start.values[p] = whole.start[p];
      }
      if (are_increasing(*layout, start.values) && !contains(starts, start.values))
        starts.push_back(whole.parameters.with_ties(start.values));
    }
    return starts;
  };
  return pooled;
}

}  // namespace covlab
