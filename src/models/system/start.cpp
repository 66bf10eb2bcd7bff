#include "models/system/start.hpp"

#include "models/system/error_model.hpp"
#include "models/system/latent.hpp"
#include "normal/scalar.hpp"

namespace covlab::systems {
namespace {

/// Values, and which of them the user gave.
struct Start {
  Vector values;
  Vector typical;
  std::vector<Fixed> given;

  void suggest(int parameter, double value) {
    if (!std::isfinite(value)) return;
    typical[parameter] = value;
    if (!given[parameter]) values[parameter] = value;
  }
};

Start stated_start(const Layout& layout) {
  const Index size = std::ssize(layout.parameters);
  Start start{Vector::Zero(size), Vector::Ones(size), std::vector<Fixed>(size)};
  for (const Assignment& assignment : layout.spec->start) {
    const int p = layout.knows(assignment.name) ? layout.find(assignment) : -1;
    if (p >= 0) start.given[p] = assignment.value;
  }
  for (int p = 0; p < start.values.size(); ++p) {
    if (layout.parameters[p].fixed) start.given[p] = layout.parameters[p].fixed;
    start.values[p] = start.given[p].value_or(0);
  }
  for (const Equation& equation : layout.equations) {
    for (const int p : equation.scale) start.suggest(p, 1);
  }
  for (const Outcome& outcome : layout.outcomes) {
    for (int k = 0; k < std::ssize(outcome.own); ++k) {
      if (outcome.type == Type::ordinal || k == 0) start.suggest(outcome.own[k], k + 1);
    }
  }
  auto next = layout.error_parameters.begin();
  for (const ErrorPart& part : layout.spec->errors->parts()) {
    for (const double value : part.start) start.suggest(*next++, value);
  }
  return start;
}

/// Moves the suggested cuts so that they increase around the given ones.
void fit_cuts_around_given(const std::vector<int>& cuts, const Vector& suggested, Start& start) {
  const Index size = std::ssize(cuts);
  for (Index k = 0; k < size; ++k) {
    Index below = k;
    Index above = k;
    while (below >= 0 && !start.given[cuts[below]]) --below;
    while (above < size && !start.given[cuts[above]]) ++above;
    double value = suggested[k];
    if (below >= 0 && above < size && below < above) {
      const double share =
          (suggested[k] - suggested[below]) / (suggested[above] - suggested[below]);
      value = std::lerp(start.values[cuts[below]], start.values[cuts[above]], share);
    } else if (below >= 0 || above < size) {
      const Index anchor = below >= 0 ? below : above;
      value += start.values[cuts[anchor]] - suggested[anchor];
    }
    start.suggest(cuts[k], value);
  }
}

void start_correlations(const Layout& layout, Start& start) {
  for (const Group& group : layout.groups) {
    const int size = static_cast<int>(group.members.size());
    // Independent utilities make differences from the first alternative correlate at one half.
    Matrix preferred = Matrix::Identity(size, size);
    for (int j = 0; !group.latent && j < size; ++j) {
      for (int i = 0; i < j; ++i) {
        if (layout.equations[group.members[i]].outcome ==
            layout.equations[group.members[j]].outcome) {
          preferred(i, j) = 0.5;
        }
      }
    }
    std::vector<Fixed> held;
    for (const int p : group.correlation) held.push_back(start.given[p]);
    const auto matrix = complete_correlation(held, preferred);
    if (!matrix) {
      reject(
          "{}: no positive definite correlation matrix of {} has the values under \"fixed\" and "
          "\"start\". Bring some of them nearer to 0.",
          layout.spec->place, join_some(group.names));
    }
    for (int j = 0; j < size; ++j) {
      for (int i = 0; i < j; ++i)
        start.suggest(group.correlation[pair_index(i, j)], (*matrix)(i, j));
    }
  }
}

/// A number on the latent scale for each observed row, such that a regression gives a fair start.
Vector working_response(const Outcome& outcome, const Observed& observed, const Vector& weights) {
  const Index rows = weights.size();
  Vector response = Vector::Zero(rows);
  double lowest = infinity;
  double highest = -infinity;
  for (const std::size_t row : marked(observed.seen)) {
    for (const double limit : {observed.lower[row], observed.upper[row]}) {
      if (!std::isfinite(limit)) continue;
      lowest = std::min(lowest, limit);
      highest = std::max(highest, limit);
    }
  }
  const double overhang = highest > lowest ? (highest - lowest) / 2 : 1;
  for (Index row = 0; row < rows; ++row) {
    if (observed.seen[row] == 0) continue;
    const double lower = observed.lower[row];
    const double upper = observed.upper[row];
    if (outcome.type == Type::binary || outcome.type == Type::ordinal) {
      response[row] = observed.code[row];
    } else if (std::isfinite(lower) && std::isfinite(upper)) {
      response[row] = (lower + upper) / 2;
    } else {
      response[row] = std::isfinite(lower) ? lower + overhang : upper - overhang;
    }
  }
  return response;
}

/// One Gauss-Newton step on the coefficients that nothing has set yet. Returns the residuals.
Vector regress(Predictor predictor, const Vector& response, const Vector& weights, Start& start) {
  Vector residuals = response - predictor.evaluate(start.values);
  Matrix design = predictor.jacobian();
  const std::vector<int>& parameters = predictor.parameters();
  for (Index k = 0; k < design.cols(); ++k) {
    if (start.given[parameters[k]] || start.values[parameters[k]] != 0) design.col(k).setZero();
  }
  if (!design.allFinite() || !residuals.allFinite()) return response;
  const Vector step = product(whiten(outer_product(design, weights)).inverse(),
                              product(design.transpose(), weights.cwiseProduct(residuals)));
  Vector moved = start.values;
  moved(parameters) += step;
  Vector after = response - predictor.evaluate(moved);
  if (!(weights.dot(after.cwiseAbs2()) <= weights.dot(residuals.cwiseAbs2()))) return residuals;
  start.values = moved;
  return after;
}

/// Starts one outcome's own parameters and returns its residuals, which sign the loadings.
Vector start_outcome(const Layout& layout, const Outcome& outcome, const Observed& observed,
                     const Sample& sample, Start& start) {
  Vector weights = to_vector(sample.weights());
  for (Index row = 0; row < weights.size(); ++row) weights[row] *= observed.seen[row];
  const double total = weights.sum();
  if (outcome.type == Type::nominal || total == 0) return Vector::Zero(weights.size());
  const Equation& equation = layout.equations[outcome.equation];
  const Vector response = working_response(outcome, observed, weights);
  const double mean = weights.dot(response) / total;
  Vector centred = (weights.array() > 0).select(response.array() - mean, 0);
  const auto fit = [&](const Vector& target) {
    return regress(Predictor(equation.direct, sample.table(), observed.seen), target, weights,
                   start);
  };
  if (outcome.type == Type::ordinal) {
    Vector cuts(outcome.own.size());
    for (Index k = 0; k < cuts.size(); ++k) {
      const auto level = static_cast<double>(k);
      const double below = (response.array() <= level).select(weights, 0).sum();
      // A trace of weight in every level keeps the cuts apart when one is empty.
      const auto levels = static_cast<double>(outcome.levels.size());
      cuts[k] = normal::quantile((below + 0.01 * (level + 1)) / (total + 0.01 * levels));
    }
    fit_cuts_around_given(outcome.own, cuts, start);
  } else if (outcome.type == Type::binary) {
    fit(Vector::Constant(weights.size(), normal::quantile(std::clamp(mean, 0.001, 0.999))));
  } else if (outcome.type == Type::count) {
    fit(Vector::Constant(weights.size(), std::log(std::max(mean, 0.001))));
    const double excess = weights.dot(centred.cwiseAbs2()) / total - mean;
    start.suggest(outcome.own[0], std::clamp(mean * mean / std::max(excess, 1e-9), 0.05, 20.0));
  } else {
    centred = fit(response);
    const double sd = std::sqrt(weights.dot(centred.cwiseAbs2()) / total);
    for (const int p : equation.scale) start.suggest(p, sd > 0 ? sd : 1);
  }
  return centred;
}

/// A loading of 0 is a saddle point, so each starts at a share of its equation's scale, with the
/// sign of the covariance between that equation's residuals and the first indicator's.
void start_loadings(const Layout& layout, const std::vector<Vector>& residuals, Start& start) {
  for (int e = 0; e < std::ssize(layout.equations); ++e) {
    const Equation& equation = layout.equations[e];
    const Type type = layout.outcomes[equation.outcome].type;
    const double scale = equation.scale.empty() ? 1 : start.typical[equation.scale[0]];
    const double share = type == Type::nominal || type == Type::count ? 0.1 : 0.7;
    bool loaded = false;
    for (int z = 0; z < std::ssize(equation.loadings); ++z) {
      const int first = std::max(0, first_indicator(layout, z));
      const bool opposed =
          !residuals.empty() &&
          residuals[equation.outcome].dot(residuals[layout.equations[first].outcome]) < 0;
      for (const int p : equation.loadings[z].parameters) {
        start.suggest(p, (opposed ? -share : share) * scale);
        loaded = true;
      }
    }
    if (!loaded || (type != Type::continuous && type != Type::grouped)) continue;
    for (const int p : equation.scale) start.suggest(p, share * scale);
  }
}

StartingValues finish(const Layout& layout, const std::vector<Vector>& residuals, Start& start) {
  require_valid_errors(layout, start.given, layout.spec->place, false);
  start_loadings(layout, residuals, start);
  start_correlations(layout, start);
  require_valid(layout, start.values, layout.spec->place, "under \"fixed\" and \"start\"");
  return {start.values, start.typical};
}

}  // namespace

StartingValues starting_values(const Layout& layout, const Sample& sample,
                               const std::vector<Observed>& observed) {
  Start start = stated_start(layout);
  std::vector<Vector> residuals;
  for (std::size_t o = 0; o < observed.size(); ++o) {
    residuals.push_back(start_outcome(layout, layout.outcomes[o], observed[o], sample, start));
  }
  return finish(layout, residuals, start);
}

StartingValues starting_values(const Layout& layout) {
  Start start = stated_start(layout);
  for (const Outcome& outcome : layout.outcomes) {
    if (outcome.type != Type::ordinal) continue;
    const auto size = static_cast<double>(outcome.own.size());
    fit_cuts_around_given(outcome.own, Vector::LinSpaced(std::ssize(outcome.own), 1, size), start);
  }
  return finish(layout, {}, start);
}

void require_valid_errors(const Layout& layout, const std::vector<Fixed>& values,
                          const std::string& place, bool to_simulate) {
  auto next = layout.error_parameters.begin();
  for (const ErrorPart& part : layout.spec->errors->parts()) {
    std::vector<Fixed> own(part.parameters.size());
    for (Fixed& value : own) value = values[*next++];
    if (const std::string fault = part.fault(own, to_simulate); !fault.empty())
      reject("{}: {}.", place, fault);
  }
}

void require_valid(const Layout& layout, const Vector& natural, const std::string& place,
                   std::string_view what) {
  for (const Outcome& outcome : layout.outcomes) {
    for (std::size_t k = 1; outcome.type == Type::ordinal && k < outcome.own.size(); ++k) {
      const int below = outcome.own[k - 1];
      const int above = outcome.own[k];
      if (natural[below] < natural[above]) continue;
      reject("{}: the cuts {} must increase, but {} is {} and {} is {}.", place, what,
             layout.parameters[below].name, natural[below], layout.parameters[above].name,
             natural[above]);
    }
  }
  for (const Group& group : layout.groups) {
    const Matrix matrix =
        correlation_matrix(natural(group.correlation), static_cast<int>(group.names.size()));
    if (cholesky_factor(matrix)) continue;
    reject(
        "{}: the correlations of {} {} are not positive definite (the smallest eigenvalue is "
        "{:.3g}). Bring some of them nearer to 0.",
        place, join_some(group.names), what, smallest_eigenvalue(matrix));
  }
}

}  // namespace covlab::systems
