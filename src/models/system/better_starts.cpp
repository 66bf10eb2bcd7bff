#include "models/system/better_starts.hpp"

#include <array>

#include "models/system/error_model.hpp"
#include "models/system/least_squares.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

using Held = std::map<int, double>;
using Solution = LeastSquares::Solution;

// Values for a nonlinear coefficient that the user did not start, the likeliest first.
constexpr std::array trial_values{0.0,  1.0,   -1.0,  0.3,  -0.3,  0.1,  -0.1,  3.0,
                                  -3.0, 0.03,  -0.03, 0.01, -0.01, 10.0, 30.0,  100.0,
                                  1e-3, -1e-3, 1e3,   1e-4, -1e-4, 1e-5, -1e-5, 1e-6};
constexpr std::size_t most_starts = 3;
constexpr int scoring_steps = 2;
// Sums of squares this close, as a share, are those of one solution.
constexpr double same_squares = 1e-6;

/// The best few points of a grid, which is searched one coefficient at a time.
std::vector<Solution> best_of_grid(const LeastSquares& regression, const Vector& natural,
                                   const std::vector<int>& open) {
  std::vector<Solution> tried;
  for (const double value : trial_values) {
    Vector point = natural;
    // Equal rates would make two terms of one form collinear.
    for (std::size_t k = 0; k < open.size(); ++k)
      point[open[k]] = value * (1 + 0.5 * static_cast<double>(k));
    tried.push_back(regression.projected(point));
  }
  const auto is_better = [](const Solution& a, const Solution& b) { return a.squares < b.squares; };
  for (std::size_t turn = 0; open.size() > 1 && turn < 2 * open.size(); ++turn) {
    Vector point = std::min_element(tried.begin(), tried.end(), is_better)->natural;
    for (const double value : trial_values) {
      point[open[turn % open.size()]] = value;
      tried.push_back(regression.projected(point));
    }
  }
  std::stable_sort(tried.begin(), tried.end(), is_better);
  const auto is_same = [](const Solution& a, const Solution& b) { return a.squares == b.squares; };
  tried.erase(std::unique(tried.begin(), tried.end(), is_same), tried.end());
  tried.resize(std::min(tried.size(), most_starts));
  return tried;
}

/// Adds the least-squares coefficients of an exact outcome, if its mean is nonlinear.
void fit_exact_outcome(const Layout& layout, const Problem& problem, const Outcome& outcome,
                       const Observed& observed, const Start& stated, Held& held) {
  const Differentiated& mean = layout.equations[outcome.equation].direct;
  std::vector<int> linear;
  std::vector<int> nonlinear;
  std::vector<int> open;
  for (const int p : mean.parameters) {
    if (layout.parameters[p].fixed || held.contains(p)) continue;
    (contains(problem.nonlinear, p) ? nonlinear : linear).push_back(p);
    if (contains(problem.nonlinear, p) && !stated.given[p]) open.push_back(p);
  }
  if (nonlinear.empty()) return;
  Vector start = problem.start;
  for (const auto& [p, value] : held) start[p] = value;
  const Predictor formula(mean, problem.sample.table(), observed.seen);
  const LeastSquares regression(formula, to_vector(observed.lower),
                                weights_where_seen(problem.sample, observed), linear, nonlinear);
  Solution best = regression.descend(start, false);
  const auto consider = [&](const Vector& from) {
    const Solution other = regression.descend(from, true);
    if (other.squares < (1 - same_squares) * best.squares) best = other;
  };
  consider(start);
  if (!open.empty()) {
    for (const Solution& point : best_of_grid(regression, start, open)) consider(point.natural);
  }
  if (best.squares == infinity) return;
  for (const int p : joined(linear, nonlinear)) held[p] = best.natural[p];
}

/// Whether the likelihood has a value there, and a small move of the linear coefficients lets the
/// scores tell all the coefficients apart.
bool is_informative(const Layout& layout, const Problem& problem, Vector natural) {
  const auto information = [&] {
    const Evaluation at = problem.likelihood->evaluate(natural, Want::opg, {Effort::rough});
    return std::isfinite(at.value) && at.opg.allFinite() ? at.opg : Matrix();
  };
  const Matrix before = information();
  if (before.size() == 0) return false;
  std::vector<int> free;
  Random random("a point in general position");
  for (int p = 0; p < std::ssize(layout.coefficients); ++p) {
    if (layout.parameters[p].fixed) continue;
    free.push_back(p);
    if (contains(problem.nonlinear, p) || !(before(p, p) > 0)) continue;
    natural[p] += (1 + random.uniform()) / std::sqrt(before(p, p));
  }
  const Matrix after = information();
  return after.size() > 0 && whiten(submatrix(after, free)).undetermined.empty();
}

/// Moves the linear coefficients toward their best with all else held, by scoring, and returns the
/// log-likelihood. A discrete outcome's start at 0, where a in a·exp(bx) leaves b no information.
double fit_linear_part(const Layout& layout, const Problem& problem, Start& start) {
  std::vector<int> linear = first_integers(static_cast<int>(layout.coefficients.size()));
  std::erase_if(linear, [&](int p) { return start.given[p] || contains(problem.nonlinear, p); });
  const auto evaluated = [&](const Vector& natural) {
    return problem.likelihood->evaluate(natural, Want::opg, {Effort::rough});
  };
  Evaluation here = evaluated(start.values);
  for (int step = 0; step < scoring_steps && !linear.empty(); ++step) {
    if (!std::isfinite(here.value) || !here.opg.allFinite()) break;
    Vector moved = start.values;
    moved(linear) +=
        product(whiten(submatrix(here.opg, linear)).inverse(), here.gradient(linear));
    Evaluation there = evaluated(moved);
    if (!(there.value > here.value)) break;
    start.values = moved;
    here = std::move(there);
  }
  return here.value;
}

}  // namespace

std::vector<Vector> better_starts(const Layout& layout, const Problem& problem,
                                  const std::vector<Observed>& observed) {
  const Start stated = stated_start(layout);
  Held held;
  for (std::size_t o = 0; o < observed.size(); ++o) {
    if (layout.outcomes[o].type->traits().is_exact)
      fit_exact_outcome(layout, problem, layout.outcomes[o], observed[o], stated, held);
  }
  // The user's values are those of the user's coefficients, which may have been recentred.
  for (int p = 0; p < problem.start.size(); ++p) {
    if (stated.given[p]) held.try_emplace(p, problem.start[p]);
  }
  std::vector<int> open = problem.nonlinear;
  std::erase_if(open, [&](int p) { return held.contains(p); });
  const auto completed = [&] {
    return starting_values(layout, problem.sample, observed, held).first;
  };

  // The first few values that have information, and the best of the rest if it beats those: a
  // column in millions needs one of the last.
  std::vector<Start> starts;
  double highest = -infinity;
  for (std::size_t k = 0; !open.empty() && k < trial_values.size(); ++k) {
    for (const int p : open) held[p] = trial_values[k];
    Start start = completed();
    const double value = fit_linear_part(layout, problem, start);
    const bool is_wanted = starts.size() < most_starts || value > highest;
    if (!is_wanted || !is_informative(layout, problem, start.values)) continue;
    highest = std::max(highest, value);
    starts.resize(std::min(starts.size(), most_starts));
    starts.push_back(std::move(start));
  }
  if (starts.empty() && problem.nonlinear.empty())
    starts.push_back({.values = problem.start, .typical = problem.typical, .given = stated.given});
  for (const int p : open) held.erase(p);
  if (starts.empty()) fit_linear_part(layout, problem, starts.emplace_back(completed()));

  std::vector<Vector> points;
  for (Start& start : starts) {
    layout.errors->refine(problem.sample, observed, start);
    points.push_back(start.values);
  }
  if (points.size() == 1 && points[0] == problem.start) return {};
  return points;
}

}  // namespace covlab::systems
