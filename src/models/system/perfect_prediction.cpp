// Separation (Albert and Anderson 1984): some direction of the parameters widens a margin, narrows
// none and moves no residual. The likelihood then rises along it for ever. Only parameters in which
// the margins are linear take part, so that what holds at one point holds all the way.
#include "linalg/inequalities.hpp"
#include "models/system/margins.hpp"

namespace covlab::systems {
namespace {

// Lengths and cosines below this are 0 but for rounding.
constexpr double rounding = 1e-7;
constexpr double unmoved = 10 * rounding;  // the same for a sum over many rows

struct Stack {
  Matrix rows;
  std::vector<int> outcomes;  // of each row
};

Stack stacked(const Layout& layout, const std::vector<Margin>& margins, bool exact,
              const std::vector<int>& parameters) {
  Stack stack;
  for (const Margin& margin : margins) {
    if (margin.is_exact != exact) continue;
    stack.outcomes.insert(stack.outcomes.end(), margin.slopes.values.rows(),
                          layout.equations[margin.equation].outcome);
  }
  stack.rows.setZero(std::ssize(stack.outcomes), std::ssize(parameters));
  Index next = 0;
  for (const auto& [equation, is_exact, slopes] : margins) {
    if (is_exact != exact) continue;
    for (Index k = 0; k < slopes.values.cols(); ++k) {
      const int column = index_of(parameters, layout.parameters.leader(slopes.parameters[k]));
      if (column >= 0)
        stack.rows.col(column).segment(next, slopes.values.rows()) += slopes.values.col(k);
    }
    next += slopes.values.rows();
  }
  return stack;
}

Matrix cross_products(const Matrix& rows) { return outer_product(rows, Vector::Ones(rows.rows())); }

/// The directions that move none of these rows, whose cross products are at most the identity.
Matrix unmoving(const Matrix& rows) {
  const auto [values, vectors] = eigensystem(cross_products(rows));
  return vectors.leftCols((values.array() < unmoved * unmoved).count());
}

}  // namespace

std::optional<Limit> find_separation(const Layout& layout, const std::vector<Margin>& margins) {
  std::vector<int> excluded = joined(layout.nonlinear_coefficients(), layout.loadings());
  for (int& p : excluded) p = layout.parameters.leader(p);
  const auto takes_part = [&](int p) {
    const Parameter::Kind kind = layout.parameters[p].kind;
    return !contains(excluded, p) &&
           (kind == Parameter::Kind::coefficient || kind == Parameter::Kind::cut ||
            kind == Parameter::Kind::shift);
  };
  std::vector<int> parameters;
  for (const Margin& margin : margins) {
    for (const int p : margin.slopes.parameters) {
      const int leader = layout.parameters.leader(p);
      if (!margin.is_exact && takes_part(leader)) add_once(parameters, leader);
    }
  }
  if (parameters.empty()) return {};
  // A coefficient of an exact outcome can undo what a shared one does to its residuals.
  for (const Margin& margin : margins) {
    for (const int p : margin.slopes.parameters) {
      if (const int leader = layout.parameters.leader(p); takes_part(leader))
        add_once(parameters, leader);
    }
  }
  std::sort(parameters.begin(), parameters.end());
  const Matrix exact = stacked(layout, margins, true, parameters).rows;
  const Stack open = stacked(layout, margins, false, parameters);
  const Matrix all = cross_products(exact) + cross_products(open.rows);
  if (!all.allFinite()) return {};
  const Matrix whitening = whiten(all).factor;
  const Matrix basis = product(whitening, unmoving(product(exact, whitening)));
  Matrix left = product(open.rows, basis);
  const Vector whole = product(open.rows, whitening).rowwise().norm();
  Matrix unit = left;
  for (Index n = 0; n < unit.rows(); ++n) {
    const double length = unit.row(n).norm();
    unit.row(n) *= length > rounding * whole[n] ? 1 / length : 0;
  }

  Names outcomes;
  for (bool found = true; found;) {
    const std::optional<Vector> direction = direction_raising(unit);
    const Vector gains = direction ? Vector(product(unit, *direction)) : Vector();
    found = false;
    for (Index n = 0; n < gains.size(); ++n) {
      if (!(gains[n] > rounding)) continue;
      found = true;
      add_once(outcomes, layout.outcomes[open.outcomes[n]].name);
      unit.row(n).setZero();
      left.row(n).setZero();
    }
  }
  if (outcomes.empty()) return {};
  Limit result{.meaning = "perfect prediction of " + join_some(outcomes), .parameters = {}};
  const Matrix diverging = product(basis, unmoving(left));
  for (Index k = 0; k < diverging.rows(); ++k) {
    if (diverging.row(k).norm() > unmoved * whitening.row(k).norm())
      result.parameters.push_back(parameters[k]);
  }
  return result;
}

}  // namespace covlab::systems
