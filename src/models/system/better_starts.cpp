#include "models/system/better_starts.hpp"

#include "models/common/start_search.hpp"
#include "models/system/error_model.hpp"
#include "models/system/least_squares.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

using Held = std::map<int, double>;

constexpr std::size_t most_starts = 3;
// Sums of squares this close, as a share, are those of one solution.
constexpr double same_squares = 1e-6;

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
  std::vector<Candidate> points;
  if (!open.empty())
    points = search_grid(std::bind_front(&LeastSquares::projected, &regression), start, open, 2);
  points.resize(std::min(points.size(), most_starts));
  points.insert(points.begin(), {start});
  Candidate best = regression.descend(start);
  for (const Candidate& point : points) {
    const Candidate other = regression.descend_projected(point.natural);
    if (other.value > (1 - same_squares) * best.value) best = other;
  }
  if (best.value == -infinity) return;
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
    if (layout.parameters[p].fixed || layout.parameters[p].may_vanish) continue;
    free.push_back(p);
    if (contains(problem.nonlinear, p) || !(before(p, p) > 0)) continue;
    natural[p] += (1 + random.uniform()) / std::sqrt(before(p, p));
  }
  const Matrix after = information();
  return after.size() > 0 && whiten(submatrix(after, free)).undetermined.empty();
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
  std::vector<int> linear = first_integers(static_cast<int>(layout.coefficients.size()));
  std::erase_if(linear, [&](int p) { return contains(problem.nonlinear, p); });
  // A discrete outcome starts at 0, where a in a·exp(bx) leaves b no information.
  const auto completed = [&](const Held& values) {
    Start start = starting_values(layout, problem.sample, observed, values).first;
    const double value =
        improve(*problem.likelihood, problem.sample, problem.parameters, linear, start);
    return std::pair(start, value);
  };
  const auto with_open = [&](const Vector& natural) {
    Held values = held;
    for (const int p : open) values[p] = natural[p];
    return values;
  };
  const Assess assess = [&](const Vector& natural) {
    const auto [start, value] = completed(with_open(natural));
    return Candidate{start.values, value};
  };

  std::vector<Start> starts;
  for (const Candidate& point :
       open.empty() ? std::vector<Candidate>() : search_grid(assess, problem.start, open)) {
    if (starts.size() < most_starts && is_informative(layout, problem, point.natural))
      starts.push_back(completed(with_open(point.natural)).first);
  }
  if (problem.nonlinear.empty())
    starts.push_back({.values = problem.start, .typical = problem.typical, .given = stated.given});
  if (starts.empty()) starts.push_back(completed(held).first);

  std::vector<Vector> points;
  for (Start& start : starts) {
    layout.errors->refine(problem.sample, observed, start);
    points.push_back(start.values);
  }
  if (points.size() == 1 && points[0] == problem.start) return {};
  return points;
}

}  // namespace covlab::systems
