#include "models/system/heterogeneous_start.hpp"

#include <cmath>

#include "covlab/random.hpp"
#include "models/system/better_starts.hpp"
#include "models/system/error_model.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

using Kind = Parameter::Kind;

// In a coefficient's units: a first standard deviation, and how far the outer classes lie from the
// pooled estimate.
constexpr double first_sd = 0.5;
constexpr double first_gap = 0.5;
// A positive parameter moves by this share of that, in its logarithm.
constexpr double in_logs = 0.5;
constexpr int starts_for_each_class = 4;

/// Adds the squares of an outcome's slopes. Only differences between utilities count.
void add_squared_slopes(const Layout& layout, const Outcome& outcome, const Table& table,
                        const Observed& observed, const Vector& natural, double scale,
                        Vector& squares) {
  const auto rows = static_cast<Index>(table.rows());
  Matrix sums = Matrix::Zero(rows, std::ssize(layout.coefficients));
  Vector available = Vector::Zero(rows);
  Vector own = Vector::Zero(sums.cols());
  for (int k = 0; k < outcome.equation_count(); ++k) {
    const Equation& equation = layout.equations[outcome.equation + k];
    const bool sets_limits = outcome.type->traits().formula_sets_limits;
    const auto slopes =
        Predictor(sets_limits ? equation.direct : equation.mean, table, observed.used[k])
            .at(natural)
            .jacobian;
    slopes->add_scores(Vector::Ones(rows), sums);
    own(slopes->parameters) += slopes->values.colwise().squaredNorm().transpose();
    available += to_vector({observed.used[k].begin(), observed.used[k].end()});
  }
  if (outcome.is_choice())
    own -=
        cross_product(sums.cwiseAbs2(), available.cwiseMax(1).cwiseInverse(), Vector::Ones(rows));
  squares.head(own.size()) += own / (static_cast<double>(rows) * scale * scale);
}

/// Each split parameter of class c moves from the first's by its row of column c. Cuts move
/// together.
void set_apart(const Layout& layout, const Matrix& gaps, const Vector& units, Start& start) {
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
      if (parameter.kind == Kind::coefficient) value += gaps(k, c) * units[p];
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

void start_spreads(const Layout& layout, const Vector& units, Start& start) {
  for (const CorrelatedGroup& group : (layout.between + layout.within).groups) {
    for (int k = 0; k < group.size() && !layout.is_residual(group.members[k]); ++k)
      start.suggest(group.sd[k], first_sd * units[group.members[k]]);
  }
}

/// Correlations that the user gave may rule out the others' starts.
void complete_correlations(const Layout& layout, Start& start) {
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

void spread_out(const Layout& layout, const Vector& units, int attempt, Start& start) {
  start_spreads(layout, units, start);
  if (layout.classes) {
    set_apart(layout, gaps_for(*layout.classes, start.values, attempt), units, start);
    start_shares(*layout.classes, attempt, start);
  }
  complete_correlations(layout, start);
}

bool are_increasing(const Layout& layout, const Vector& natural) {
  return std::all_of(
      layout.parameters.cut_sets.begin(), layout.parameters.cut_sets.end(), [&](const auto& cuts) {
        return std::is_sorted(cuts.begin(), cuts.end(),
                              [&](int a, int b) { return natural[a] <= natural[b]; });
      });
}

}  // namespace

Vector coefficient_units(const Layout& layout, const Table& table,
                         const std::vector<Observed>& observed, const Vector& natural) {
  const Vector scales = layout.errors->scales(natural);
  Vector squares = Vector::Zero(natural.size());
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    add_squared_slopes(layout, outcome, table, observed[o], natural, scales[outcome.equation],
                       squares);
    for (const Differentiated& loading : layout.equations[outcome.equation].loadings) {
      if (loading.columns.empty()) continue;
      const Matrix slopes =
          Predictor(loading, table, observed[o].used[0]).at(natural).jacobian->values;
      squares(loading.parameters) =
          slopes.cwiseAbs2().colwise().mean().transpose() / std::pow(scales[outcome.equation], 2);
    }
  }
  squares(layout.nonlinear_coefficients()).setOnes();
  return squares.unaryExpr([](double square) {
    return square > 1e-200 && square < infinity ? 1 / std::sqrt(square) : 1;
  });
}

void start_heterogeneity(const Layout& layout, const UnitsOf& units_of, Start& start) {
  const Vector units = units_of(start.values);
  for (const Equation& equation : layout.equations) {
    for (const Differentiated& loading : equation.loadings) {
      for (const int p : loading.columns.empty() ? std::vector<int>() : loading.parameters)
        start.suggest(p, first_sd * units[p]);
    }
  }
  spread_out(layout, units, 0, start);
}

Pooled pooled_problem(const std::shared_ptr<const Layout>& layout, const Problem& whole,
                      const std::shared_ptr<const std::vector<Observed>>& observed,
                      const LikelihoodOptions& options) {
  Pooled pooled{whole, {}};
  Problem& problem = pooled.problem;
  ParameterSet& parameters = problem.parameters;
  for (int p = 0; p < std::ssize(layout->coefficients); ++p) {
    if (!layout->is_held(p)) parameters.set_fixed(p, {});
  }
  parameters.hold_all_but(first_integers(layout->row_parameters), whole.start);
  problem.transform = parameters.transform({}, whole.typical);
  problem.likelihood = pooled_likelihood(layout, whole.sample.table(), whole.sample.units(),
                                         layout->spec->all_outcomes(), options);
  problem.pooled = nullptr;
  problem.better_starts = [layout, observed](const Problem& bound) {
    std::vector<Vector> starts = better_starts(*layout, bound, *observed);
    for (Vector& one : starts) one = bound.parameters.with_ties(one);
    return starts;
  };
  pooled.spread_out = [layout, observed, &whole](const Vector& estimates) {
    const Vector units = coefficient_units(*layout, whole.sample.table(), *observed, estimates);
    std::vector<Vector> starts;
    for (int attempt = 0;
         attempt < (layout->classes ? starts_for_each_class * layout->classes->count() : 1);
         ++attempt) {
      Start start = stated_start(*layout);
      start.values = estimates;
      start.typical = whole.typical;
      spread_out(*layout, units, attempt, start);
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

}  // namespace covlab::systems
